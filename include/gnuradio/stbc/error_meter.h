// SPDX-License-Identifier: GPL-3.0-or-later
// The block that counts a link's bit errors, and sets them beside its fading.
#ifndef INCLUDED_GR_STBC_ERROR_METER_H
#define INCLUDED_GR_STBC_ERROR_METER_H

#include <gnuradio/block.h>
#include <gnuradio/stbc/code.h>
#include <stbc/settings.h>

namespace gr::stbc {

/*!
 * \brief The sent bits, the decoded bits and the decoder's n_rx inputs in; floats out.
 *
 * The outputs are the received power in dB; the same where a bit was wrong, and 1000 dB
 * less elsewhere; the bit error rate; and, if connected, the frames lost so far. The rate
 * is NaN where the decoded bits cannot be found among the sent ones.
 */
class GR_STBC_API error_meter : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<error_meter>;

    /*!
     * \param blocks the space-time blocks that make one output value
     * \param average the bits over which the rate is averaged
     * \param fingers PPM: each antenna's input is a vector of this many floats
     * \param user on an uplink, the user whose bits these are
     */
    static sptr make(const stbc::code& code,
                     int n_rx = 1,
                     int blocks = STBC_METER_BLOCKS,
                     int average = STBC_METER_AVERAGE,
                     int fingers = STBC_METER_FINGERS,
                     int user = 0);

    //! The frames of this run that did not arrive, up to the last that did.
    virtual uint64_t frames_lost() const = 0;
};

} // namespace gr::stbc

#endif

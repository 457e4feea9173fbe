// SPDX-License-Identifier: GPL-3.0-or-later
// The block that finds and decodes bursts.
#ifndef INCLUDED_GR_STBC_RECEIVER_H
#define INCLUDED_GR_STBC_RECEIVER_H

#include <gnuradio/block.h>
#include <gnuradio/stbc/options.h>
#include <stbc/modem.h>

namespace gr::stbc {

/*!
 * \brief One stream of samples per antenna in, PDUs on the port "pdus" out.
 *
 * Only packets that pass their CRC leave, whether or not they have error correction.
 * Their metadata holds code, fec, user, snr_db, cfo, ppm, position, delay and csi, as in
 * stbc_burst_sender, and rx_time if the stream has it. A jump in rx_time counts as a gap.
 *
 * The port "status" has a dictionary for every detected burst, from its stbc_diagnostics.
 */
class GR_STBC_API receiver : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<receiver>;

    using options = receiver_options;

    static sptr make(const stbc::code& code, const options& settings);
    static sptr make(const stbc::code& code) { return make(code, options()); }

    //! Since the block was made.
    virtual stbc_receiver_stats stats() = 0;

    /*!
     * \brief Changes the code after the burst at hand. One of its `modes` needs no
     * change.
     *
     * A stbc_code tag changes it too, and a receiver that has seen a transmitter's waits
     * for the next. If the other settings do not suit, it logs why and returns false.
     */
    virtual bool set_code(const stbc::code& code) = 0;
};

} // namespace gr::stbc

#endif

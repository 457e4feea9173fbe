// SPDX-License-Identifier: GPL-3.0-or-later
// The block that finds and decodes bursts.
#ifndef INCLUDED_GR_STBC_RECEIVER_H
#define INCLUDED_GR_STBC_RECEIVER_H

#include <gnuradio/block.h>
#include <gnuradio/stbc/code.h>
#include <gnuradio/stbc/slots.h>
#include <stbc/modem.h>

namespace gr::stbc {

/*!
 * \brief One stream of samples per antenna in, PDUs on the port "pdus" out.
 *
 * Only packets that pass their CRC leave, whether or not they have error correction.
 * Their metadata holds user, snr_db, cfo, ppm, position, delay and csi, as in
 * stbc_packet, and rx_time if the stream has it. A jump in rx_time counts as a gap.
 *
 * The port "status" has a dictionary for every sighted burst, from its stbc_burst_status.
 */
class GR_STBC_API receiver : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<receiver>;

    struct options {
        stbc_link link = stbc_receiver_defaults().link;
        int n_rx = 1;
        std::string detector; //!< empty for the default
        bool symbols = false; //!< whether to put out symbols for plots, on "symbols"
        bool only_failures =
            false; //!< "status" leaves out the bursts that were delivered
        std::string waveform = "single"; //!< or such as "ofdm:fft=64,prefix=16"
        slots grid = {}; //!< a base station's, so that it does not listen to its own
                         //!< beacons
        //! "llr", "samples" or "bytes": these leave on "soft" for every payload, good or
        //! not
        std::string soft = "none";
        int threads = 1;   //!< that decode bursts side by side; the output is the same
        double budget = 1; //!< of work for a failing burst; INFINITY for no limit
    };

    static sptr make(const stbc::code& code, const options& settings);
    static sptr make(const stbc::code& code) { return make(code, options()); }

    //! Since the block was made.
    virtual stbc_receiver_stats stats() = 0;

    /*!
     * \brief Changes the code after the burst at hand.
     *
     * A stbc_code tag changes it too, and a receiver that has seen a transmitter's waits
     * for the next. If the other settings do not suit, it logs why and returns false.
     */
    virtual bool set_code(const stbc::code& code) = 0;
};

} // namespace gr::stbc

#endif

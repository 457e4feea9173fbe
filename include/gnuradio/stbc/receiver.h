// The block that finds and decodes bursts.
#ifndef INCLUDED_GR_STBC_RECEIVER_H
#define INCLUDED_GR_STBC_RECEIVER_H

#include <gnuradio/block.h>
#include <gnuradio/stbc/code.h>
#include <stbc/modem.h>

namespace gr::stbc {

/*!
 * \brief One stream of samples per antenna in, PDUs on the port "pdus" out.
 *
 * Only packets that pass their CRC leave. Their metadata holds snr_db, cfo, ppm and
 * position, as in stbc_packet.
 */
class GR_STBC_API receiver : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<receiver>;

    static sptr make(const stbc::code& code,
                     int n_rx = 1,
                     int sps = 2,
                     const std::string& detector = "");

    virtual stbc_receiver_stats stats() = 0;
};

} // namespace gr::stbc

#endif

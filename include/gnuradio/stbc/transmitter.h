// The block that turns packets into bursts.
#ifndef INCLUDED_GR_STBC_TRANSMITTER_H
#define INCLUDED_GR_STBC_TRANSMITTER_H

#include <gnuradio/block.h>
#include <gnuradio/stbc/code.h>

namespace gr::stbc {

/*!
 * \brief PDUs of bytes on the port "pdus" in, one stream of samples per antenna out.
 *
 * Each burst carries a packet_len tag, and the entries of its PDU's metadata as tags.
 */
class GR_STBC_API transmitter : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<transmitter>;

    /*!
     * \param sps samples per symbol
     * \param peak no sample is larger in magnitude
     * \param padding symbols of silence at each end of a burst
     */
    static sptr
    make(const stbc::code& code, int sps = 2, double peak = 0.7, int padding = 16);

    //! In bytes. A longer PDU is dropped with an error in the log.
    virtual size_t max_payload() const = 0;
    //! Samples per antenna in the burst of a payload.
    virtual size_t burst_len(size_t payload_len) const = 0;
    //! The mean power of a payload sample, summed over the antennas.
    virtual double signal_power() const = 0;
    //! PDUs that wait to be sent. Messages have no back-pressure, so a sender polls this.
    virtual size_t backlog() = 0;
};

} // namespace gr::stbc

#endif

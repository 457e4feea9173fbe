// The encoder block of every code.
#ifndef INCLUDED_GR_STBC_ENCODER_H
#define INCLUDED_GR_STBC_ENCODER_H

#include <gnuradio/block.h>
#include <gnuradio/stbc/code.h>

namespace gr::stbc {

/*!
 * \brief One stream of data in, one stream of samples per antenna out.
 *
 * A packet_len tag starts a burst, which a differential code opens with its reference
 * block. A burst or stream that ends within a block is filled up with zeros.
 */
class GR_STBC_API encoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<encoder>;

    //! \param input "bits" (unpacked bytes) or "symbols"
    static sptr make(const stbc::code& code, const std::string& input = "bits");
};

} // namespace gr::stbc

#endif

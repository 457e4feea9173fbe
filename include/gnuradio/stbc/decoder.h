// The decoder block of every code.
#ifndef INCLUDED_GR_STBC_DECODER_H
#define INCLUDED_GR_STBC_DECODER_H

#include <gnuradio/block.h>
#include <gnuradio/stbc/code.h>

namespace gr::stbc {

/*!
 * \brief One stream of symbol-spaced samples per antenna in, one stream per user out.
 *
 * Blocks are counted from the start of the stream and from each packet_len tag. The noise
 * power comes from the tag, the message or the setter, whichever came last.
 */
class GR_STBC_API decoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<decoder>;

    /*!
     * \param detector a name with options, as "feedback:a=0.5"; empty for the default
     * \param output "bits", "symbols" or "llr"
     */
    static sptr make(const stbc::code& code,
                     int n_rx = 1,
                     int users = 1,
                     const std::string& detector = "",
                     const std::string& output = "bits");

    //! The noise power per sample; 0 has it estimated.
    virtual void set_noise_var(double noise_var) = 0;
};

} // namespace gr::stbc

#endif

// SPDX-License-Identifier: GPL-3.0-or-later
// The decoder block of every code.
#ifndef INCLUDED_GR_STBC_DECODER_H
#define INCLUDED_GR_STBC_DECODER_H

#include <gnuradio/block.h>
#include <gnuradio/stbc/code.h>

namespace gr::stbc {

/*!
 * \brief One stream of symbol-spaced samples per antenna in, one stream per user out.
 *
 * Blocks are counted from the start of the stream and from each packet_len tag. The
 * channel and the noise power come from the tags csi and noise_var, a message on the port
 * csi or a setter, whichever came last. A tag takes effect at the block that holds it,
 * and so does a message whose entry `offset` names a sample of this run. Without that, a
 * message is not synchronised with the samples.
 */
class GR_STBC_API decoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<decoder>;

    /*!
     * \param detector a name with options, as "feedback:a=0.5"; empty for the default
     * \param output "bits", "bytes" (packed), "symbols" or "llr"
     * \param fingers PPM: each input is a vector of this many floats
     * \param packet_len above 0, the output items to keep of each burst; otherwise a
     *        stbc_bits tag says how many, or all are kept
     * \param csi "stream" for a last input with one vector for each block,
     *        [n_rx][users * n_tx][memory + 1]; "tags" for none; or "auto" for one that
     * may be connected
     */
    static sptr make(const stbc::code& code,
                     int n_rx = 1,
                     int users = 1,
                     const std::string& detector = "",
                     const std::string& output = "bits",
                     int fingers = 1,
                     int packet_len = 0,
                     const std::string& csi = "auto");

    //! The noise power per sample; 0 has it estimated.
    virtual void set_noise_var(double noise_var) = 0;
    //! [n_rx][users * n_tx][taps], flattened.
    virtual void set_channel(const std::vector<gr_complex>& taps) = 0;
    //! How many blocks a sphere search has cut short at its budget of nodes.
    virtual uint64_t exhausted() = 0;

    /*!
     * \brief Changes the code after the burst at hand, or outside bursts after the block.
     *
     * A stbc_code tag changes it too, and a decoder that has seen an encoder's waits for
     * the next.
     * If the ports or the detector do not suit, it logs why and returns false.
     */
    virtual bool set_code(const stbc::code& code) = 0;
};

} // namespace gr::stbc

#endif

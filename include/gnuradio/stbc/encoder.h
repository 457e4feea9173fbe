// SPDX-License-Identifier: GPL-3.0-or-later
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
 * block. A burst or stream that ends within a block is padded.
 */
class GR_STBC_API encoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<encoder>;

    /*!
     * \param input "bits" (one in a byte), "bytes" (packed) or "symbols"
     * \param tag_length adds the stbc_bits tags by which a decoder leaves out the
     *        padding
     */
    static sptr make(const stbc::code& code,
                     const std::string& input = "bits",
                     bool tag_length = true);

    /*!
     * \brief Changes the code after the burst at hand, or outside bursts after the block.
     *
     * The first sample in the new code gets a stbc_code tag. If the ports would have to
     * change, it logs that and returns false.
     */
    virtual bool set_code(const stbc::code& code) = 0;
};

} // namespace gr::stbc

#endif

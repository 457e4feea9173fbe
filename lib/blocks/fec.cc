// SPDX-License-Identifier: GPL-3.0-or-later
// Lends gr-fec's convolutional code to libstbc.
#include "fec.h"

#include <gnuradio/fec/cc_decoder.h>
#include <gnuradio/fec/cc_encoder.h>

#include <mutex>

namespace gr::stbc {

struct fec_lender::coders {
    static constexpr int max_bits = 8 * (STBC_MAX_PAYLOAD + 4);
    fec::generic_encoder::sptr encoder =
        fec::code::cc_encoder::make(max_bits, 7, 2, { 109, 79 }, 0, CC_TERMINATED);

    // There are as many decoders as threads have wanted at once.
    std::mutex lock;
    std::vector<fec::generic_decoder::sptr> idle;

    fec::generic_decoder::sptr take()
    {
        const std::scoped_lock held(lock);
        if (idle.empty())
            return fec::code::cc_decoder::make(
                max_bits, 7, 2, { 109, 79 }, 0, 0, CC_TERMINATED);
        auto decoder = std::move(idle.back());
        idle.pop_back();
        return decoder;
    }

    void give_back(fec::generic_decoder::sptr decoder)
    {
        const std::scoped_lock held(lock);
        idle.push_back(std::move(decoder));
    }
};

fec_lender::fec_lender() : d_coders(std::make_shared<coders>()) {}

stbc_fec fec_lender::hooks() const
{
    const auto encode = [](void* context, const uint8_t* bits, size_t n, uint8_t* coded) {
        const auto& coder = static_cast<coders*>(context)->encoder;
        coder->set_frame_size(n);
        coder->generic_work(const_cast<uint8_t*>(bits), coded);
    };
    const auto decode = [](void* context, const uint8_t* soft, size_t n, uint8_t* bits) {
        auto* all = static_cast<coders*>(context);
        auto coder = all->take();
        coder->set_frame_size(n);
        coder->generic_work(const_cast<uint8_t*>(soft), bits);
        all->give_back(std::move(coder));
    };
    return { encode, decode, d_coders.get() };
}

} // namespace gr::stbc

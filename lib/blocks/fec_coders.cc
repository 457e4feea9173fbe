// SPDX-License-Identifier: GPL-3.0-or-later
// Gives libstbc's error correction the interface of gr-fec's coders.
#include "c_api.h"

#include <gnuradio/stbc/fec.h>
#include <stbc/fec.h>
#include <stbc/modem.h>

#include <algorithm>

namespace gr::stbc {
namespace {

// Later releases of GNU Radio 3.10 have made the input const.
template <typename Base, typename Input>
Input input_of(void (Base::*)(Input, void*));
using encoder_input = decltype(input_of(&fec::generic_encoder::generic_work));
using decoder_input = decltype(input_of(&fec::generic_decoder::generic_work));

template <typename Base>
class coder : public Base
{
public:
    coder(int frame_bits, const std::string& spec)
        : Base("stbc_ldpc"),
          d_coder(create(stbc_fec_coder_create, stbc_fec_coder_destroy, c_text(spec))),
          d_bits(frame_bits)
    {
        if (!coded_bits())
            throw std::invalid_argument("frame_bits=" + std::to_string(frame_bits) +
                                        " is not allowed: use " +
                                        std::to_string(STBC_FEC_MIN_BITS) + " to " +
                                        std::to_string(STBC_FEC_MAX_BITS));
    }

    // The tagged blocks set each frame's size. One that is refused becomes the nearest.
    bool set_frame_size(unsigned bits) override
    {
        d_bits = static_cast<int>(
            std::clamp<unsigned>(bits, STBC_FEC_MIN_BITS, STBC_FEC_MAX_BITS));
        const bool fits = d_bits == static_cast<int>(bits);
        if (!fits)
            this->d_logger->error(
                "a frame cannot have {:d} bits: it gets {:d}", bits, d_bits);
        return fits;
    }

protected:
    int coded_bits() const
    {
        return static_cast<int>(stbc_fec_coded_len(d_coder.get(), d_bits));
    }

    const handle<stbc_fec_coder> d_coder;
    int d_bits;
};

class frame_encoder : public coder<fec::generic_encoder>
{
public:
    using coder::coder;

    double rate() override { return static_cast<double>(coded_bits()) / d_bits; }
    int get_input_size() override { return d_bits; }
    int get_output_size() override { return coded_bits(); }

    void generic_work(encoder_input in, void* out) override
    {
        stbc_fec_encode(d_coder.get(),
                        static_cast<const uint8_t*>(in),
                        d_bits,
                        static_cast<uint8_t*>(out));
    }
};

class frame_decoder : public coder<fec::generic_decoder>
{
public:
    frame_decoder(int frame_bits, const std::string& spec) : coder(frame_bits, spec)
    {
        stbc_fec_info info;
        checked(stbc_fec_describe, c_text(spec), &info);
        d_rate = info.rate;
    }

    // The tagged decoder finds a frame's size by multiplying its coded bits by this.
    double rate() override { return d_rate; }
    int get_input_size() override { return coded_bits(); }
    int get_output_size() override { return d_bits; }

    void generic_work(decoder_input in, void* out) override
    {
        stbc_fec_decode(d_coder.get(),
                        static_cast<const float*>(in),
                        d_bits,
                        static_cast<uint8_t*>(out));
    }

private:
    double d_rate;
};

} // namespace

fec::generic_encoder::sptr fec_encoder(int frame_bits, const std::string& fec)
{
    return std::make_shared<frame_encoder>(frame_bits, fec);
}

fec::generic_decoder::sptr fec_decoder(int frame_bits, const std::string& fec)
{
    return std::make_shared<frame_decoder>(frame_bits, fec);
}

} // namespace gr::stbc

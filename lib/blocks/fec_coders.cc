// SPDX-License-Identifier: GPL-3.0-or-later
// Gives libstbc's error correction the interface of gr-fec's coders.
#include "c_api.h"

#include <gnuradio/stbc/fec.h>
#include <stbc/fec.h>
#include <stbc/modem.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>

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
        checked(stbc_fec_describe, c_text(spec), &d_info);
        if (!coded_bits())
            throw std::invalid_argument("frame_bits=" + std::to_string(frame_bits) +
                                        " is not allowed: use " + range());
    }

    // The tagged and async blocks set each frame's size, and go on whatever this returns.
    // The tagged ones also set their MTU, which may be too long. So the size becomes the
    // nearest, and only a frame of it is refused.
    bool set_frame_size(unsigned bits) override
    {
        d_bits = static_cast<int>(
            std::clamp<unsigned>(bits, STBC_FEC_MIN_BITS, STBC_FEC_MAX_BITS));
        d_refused.reset();
        if (d_bits != static_cast<int>(bits))
            d_refused = bits;
        return true;
    }

protected:
    static std::string range()
    {
        return std::to_string(STBC_FEC_MIN_BITS) + " to " +
               std::to_string(STBC_FEC_MAX_BITS);
    }

    // An exception is the one way in which a coder can keep gr-fec from sending its
    // output on. The block logs it and stops, as it does for a frame over its MTU.
    void check_size() const
    {
        if (d_refused)
            throw std::invalid_argument("an LDPC frame cannot have " +
                                        std::to_string(*d_refused) + " bits: use " +
                                        range());
    }

    int coded_bits() const
    {
        return static_cast<int>(stbc_fec_coded_len(d_coder.get(), d_bits));
    }

    const handle<stbc_fec_coder> d_coder;
    stbc_fec_info d_info = {};
    int d_bits;
    std::optional<unsigned> d_refused;
};

// gr-fec's async blocks cannot carry every length. Their decoder takes the coded bits
// times the rate, rounded down, for the data's length; and when Packed, their encoder
// drops the coded bits that fill no byte. No coder is told which block it serves, but the
// order of the calls shows it.
class frame_encoder : public coder<fec::generic_encoder>
{
public:
    using coder::coder;

    // When Packed, the Async Encoder asks this before any frame, and makes its buffer so
    // many times its MTU. So it must not be under the ratio of a frame that is rounded
    // up.
    double rate() override
    {
        constexpr double rounding = 1e-3; // half a bit, in an MTU of 63 bytes or more
        d_is_packed |= !d_has_frames;
        const double ratio = 1 / d_info.rate;
        return std::fmod(8 * ratio, 1) == 0 ? ratio : ratio + rounding;
    }

    int get_input_size() override { return d_bits; }
    int get_output_size() override { return coded_bits(); }

    bool set_frame_size(unsigned bits) override
    {
        d_has_frames = true;
        d_is_async = false;
        return coder::set_frame_size(bits);
    }

    // Only the Async Encoder asks this between setting a frame's size and encoding it.
    const char* get_input_conversion() override
    {
        d_is_async = d_has_frames;
        return coder::get_input_conversion();
    }

    void generic_work(encoder_input in, void* out) override
    {
        check_size();
        if (d_is_async)
            check_async();
        stbc_fec_encode(d_coder.get(),
                        static_cast<const uint8_t*>(in),
                        d_bits,
                        static_cast<uint8_t*>(out));
    }

private:
    void check_async() const
    {
        const bool is_packed = d_is_packed && d_bits % 8 == 0;
        const int carried = is_packed ? coded_bits() / 8 * 8 : coded_bits();
        if (carried == coded_bits() && static_cast<int>(carried * d_info.rate) == d_bits)
            return;
        const long twelfths = std::lround(12 * d_info.rate),
                   multiple = twelfths / std::gcd(twelfths, 12);
        throw std::invalid_argument("gr-fec's async blocks cannot carry " +
                                    std::to_string(d_bits) + " bits with " + d_info.spec +
                                    ": use a multiple of " + std::to_string(multiple) +
                                    (is_packed ? " bytes" : " bits") +
                                    ", the rate 1/2 or 1/3, or its tagged blocks");
    }

    bool d_has_frames = false, d_is_async = false, d_is_packed = false;
};

class frame_decoder : public coder<fec::generic_decoder>
{
public:
    using coder::coder;

    // gr-fec finds a frame's size by multiplying its coded bits by this.
    double rate() override { return d_info.rate; }
    int get_input_size() override { return coded_bits(); }
    int get_output_size() override { return d_bits; }

    void generic_work(decoder_input in, void* out) override
    {
        check_size();
        stbc_fec_decode(d_coder.get(),
                        static_cast<const float*>(in),
                        d_bits,
                        static_cast<uint8_t*>(out));
    }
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

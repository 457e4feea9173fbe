// The encoder block.
#include "c_api.h"
#include "framed_block.h"

#include <gnuradio/stbc/encoder.h>

namespace gr::stbc {
namespace {

class encoder_impl : public encoder, public framed_block
{
public:
    encoder_impl(const stbc::code& code, stbc_format input)
        : gr::block("stbc_encoder",
                    ports(1, stbc_format_item_size(code.get(), input)),
                    ports(code.n_tx(), stbc_sample_size(code.get()))),
          framed_block({ stbc_format_items(code.get(), input),
                         static_cast<size_t>(code.block_len()),
                         code.differential(),
                         true }),
          d_code(code),
          d_encoder(create(stbc_encoder_create, stbc_encoder_destroy, code.get(), input))
    {
    }

private:
    size_t process(const void* const* in, size_t n_frames, void* const* out) override
    {
        size_t written = 0;
        checked(stbc_encoder_execute, d_encoder.get(), in[0], n_frames, out, &written);
        return written;
    }

    void restart() override { stbc_encoder_reset(d_encoder.get()); }

    const stbc::code d_code;
    const handle<stbc_encoder> d_encoder;
};

} // namespace

encoder::sptr encoder::make(const stbc::code& code, const std::string& input)
{
    return gnuradio::make_block_sptr<encoder_impl>(code, parse_format(input));
}

} // namespace gr::stbc

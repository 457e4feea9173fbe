// The decoder block.
#include "c_api.h"
#include "framed_block.h"

#include <gnuradio/stbc/decoder.h>

namespace gr::stbc {
namespace {

class decoder_impl : public decoder, public framed_block
{
public:
    decoder_impl(const stbc::code& code,
                 handle<stbc_decoder> core,
                 int n_rx,
                 int users,
                 stbc_format output)
        : gr::block("stbc_decoder",
                    ports(n_rx, stbc_sample_size(code.get())),
                    ports(users, stbc_format_item_size(code.get(), output))),
          framed_block({ static_cast<size_t>(code.block_len()),
                         stbc_format_items(code.get(), output),
                         -code.differential(),
                         false }),
          d_code(code),
          d_decoder(std::move(core))
    {
        message_port_register_in(key().csi);
        set_msg_handler(key().csi,
                        [this](const pmt::pmt_t& message) { take_message(message); });
    }

    void set_noise_var(double noise_var) override
    {
        const gr::thread::scoped_lock lock(d_setlock);
        checked(stbc_decoder_set_noise_var, d_decoder.get(), noise_var);
    }

private:
    size_t process(const void* const* in, size_t n_frames, void* const* out) override
    {
        return stbc_decoder_execute(d_decoder.get(), in, n_frames, out);
    }

    void restart() override { stbc_decoder_reset(d_decoder.get()); }

    bool observe(const tag_t& tag) override { return !apply(tag.key, tag.value); }

    // A dictionary or one pair, with the keys of the tags.
    void take_message(const pmt::pmt_t& message)
    {
        const gr::thread::scoped_lock lock(d_setlock);
        bool understood = false;
        const bool single = pmt::is_pair(message) && pmt::is_symbol(pmt::car(message));
        for (auto rest = single ? pmt::list1(message) : message;
             pmt::is_pair(rest) && pmt::is_pair(pmt::car(rest));
             rest = pmt::cdr(rest))
            understood |= apply(pmt::caar(rest), pmt::cdar(rest));
        if (!understood)
            d_logger->warn("ignoring a message with neither csi nor noise_var");
    }

    // Returns whether the key is one of ours.
    bool apply(const pmt::pmt_t& name, const pmt::pmt_t& value)
    {
        try {
            if (!pmt::eqv(name, key().noise_var))
                return pmt::eqv(name, key().csi);
            if (!pmt::is_real(value) && !pmt::is_integer(value))
                throw std::invalid_argument("noise_var must be a real number");
            checked(stbc_decoder_set_noise_var, d_decoder.get(), pmt::to_double(value));
        } catch (const std::invalid_argument& error) {
            if (d_last_refusal != error.what())
                d_logger->error("{:s}; keeping the last value", error.what());
            d_last_refusal = error.what();
        }
        return true;
    }

    const stbc::code d_code;
    const handle<stbc_decoder> d_decoder;
    std::string d_last_refusal;
};

} // namespace

decoder::sptr decoder::make(const stbc::code& code,
                            int n_rx,
                            int users,
                            const std::string& detector,
                            const std::string& output)
{
    const stbc_format format = parse_format(output);
    return gnuradio::make_block_sptr<decoder_impl>(
        code,
        create_decoder(code.get(), n_rx, users, detector, format),
        n_rx,
        users,
        format);
}

} // namespace gr::stbc

// The decoder block.
#include "c_api.h"
#include "framed_block.h"

#include <gnuradio/stbc/decoder.h>

#include <utility>

namespace gr::stbc {
namespace {

class decoder_impl : public decoder, public framed_block
{
public:
    decoder_impl(const stbc::code& code,
                 handle<stbc_decoder> core,
                 int n_rx,
                 int users,
                 stbc_format output,
                 int fingers)
        : gr::block("stbc_decoder",
                    ports(n_rx, stbc_sample_size(code.get()) * std::max(fingers, 1)),
                    ports(users, stbc_format_item_size(code.get(), output))),
          framed_block({ static_cast<size_t>(code.block_len()),
                         stbc_format_items(code.get(), output),
                         -code.differential(),
                         false }),
          d_code(code),
          d_decoder(std::move(core)),
          d_n_links(static_cast<size_t>(n_rx) * users * code.n_tx()),
          d_awaits_channel(!code.differential())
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

    void set_channel(const std::vector<gr_complex>& taps) override
    {
        const gr::thread::scoped_lock lock(d_setlock);
        take_channel(taps.data(), taps.size());
    }

    uint64_t exhausted() override
    {
        const gr::thread::scoped_lock lock(d_setlock);
        return stbc_decoder_exhausted(d_decoder.get());
    }

private:
    void take_channel(const gr_complex* taps, size_t n)
    {
        if (d_code.differential())
            return;
        if (n % d_n_links)
            throw std::invalid_argument("the channel has " + std::to_string(n) +
                                        " values, and n_rx * users * n_tx is " +
                                        std::to_string(d_n_links));
        checked(stbc_decoder_set_channel,
                d_decoder.get(),
                taps,
                static_cast<int>(n / d_n_links));
        d_awaits_channel = false;
    }

    size_t process(const void* const* in, size_t n_frames, void* const* out) override
    {
        if (std::exchange(d_awaits_channel, false))
            d_logger->warn(
                "no channel is known yet, so the output means nothing until one comes "
                "as a csi tag, as a message or from set_channel()");
        return stbc_decoder_execute(d_decoder.get(), in, n_frames, out);
    }

    void restart() override { stbc_decoder_reset(d_decoder.get()); }

    bool observe(tag_t& tag) override { return !apply(tag.key, tag.value); }

    // A dictionary or one pair with the keys of the tags, or a channel, bare or as a PDU.
    void take_message(const pmt::pmt_t& message)
    {
        const gr::thread::scoped_lock lock(d_setlock);
        const pmt::pmt_t bare = pmt::is_pair(message) ? pmt::cdr(message) : message;
        const bool understood = pmt::is_c32vector(bare) && apply(key().csi, bare);
        if (understood && pmt::is_pair(message))
            apply_all(pmt::car(message));
        else if (!understood && !apply_all(message))
            d_logger->warn("ignoring a message with neither csi nor noise_var");
    }

    bool apply_all(const pmt::pmt_t& message)
    {
        bool understood = false;
        const bool single = pmt::is_pair(message) && pmt::is_symbol(pmt::car(message));
        for_each_entry(single ? pmt::list1(message) : message,
                       [&](const pmt::pmt_t& name, const pmt::pmt_t& value) {
                           understood |= apply(name, value);
                       });
        return understood;
    }

    // Returns whether the key is one of ours.
    bool apply(const pmt::pmt_t& name, const pmt::pmt_t& value)
    {
        const bool is_csi = pmt::eqv(name, key().csi);
        if (!is_csi && !pmt::eqv(name, key().noise_var))
            return false;
        try {
            size_t n = 0;
            if (is_csi && pmt::is_c32vector(value)) {
                const gr_complex* taps = pmt::c32vector_elements(value, n);
                take_channel(taps, n);
            } else if (!is_csi && (pmt::is_real(value) || pmt::is_integer(value))) {
                checked(
                    stbc_decoder_set_noise_var, d_decoder.get(), pmt::to_double(value));
            } else {
                throw std::invalid_argument(
                    "csi must be a c32vector, and noise_var a real number");
            }
        } catch (const std::invalid_argument& error) {
            if (d_last_refusal != error.what())
                d_logger->error("{:s}; keeping the last value", error.what());
            d_last_refusal = error.what();
        }
        return true;
    }

    const stbc::code d_code;
    const handle<stbc_decoder> d_decoder;
    const size_t d_n_links;
    bool d_awaits_channel;
    std::string d_last_refusal;
};

} // namespace

decoder::sptr decoder::make(const stbc::code& code,
                            int n_rx,
                            int users,
                            const std::string& detector,
                            const std::string& output,
                            int fingers)
{
    const stbc_format format = parse_format(output);
    return gnuradio::make_block_sptr<decoder_impl>(
        code,
        create_decoder(code.get(), n_rx, users, detector, format, fingers),
        n_rx,
        users,
        format,
        fingers);
}

} // namespace gr::stbc

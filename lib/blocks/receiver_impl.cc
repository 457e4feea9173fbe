// The receiver block.
#include "c_api.h"
#include "device_time.h"
#include "fec.h"
#include "streams.h"

#include <gnuradio/stbc/receiver.h>

#include <algorithm>

namespace gr::stbc {
namespace {

// The scheduler never calls a sink whose input has ended and is empty. So one item that
// has been processed stays unconsumed, and earns the call in which to flush.
class receiver_impl : public receiver
{
public:
    receiver_impl(const stbc::code& code, const options& settings)
        : gr::block(
              "stbc_receiver", ports(settings.n_rx, sizeof(gr_complex)), ports(0, 0)),
          d_code(code),
          d_fec("conv"),
          d_receiver(create_core(settings)),
          d_in(settings.n_rx)
    {
        message_port_register_out(key().pdus);
        message_port_register_out(key().symbols);
    }

    stbc_receiver_stats stats() override
    {
        const gr::thread::scoped_lock lock(d_setlock);
        return *stbc_receiver_get_stats(d_receiver.get());
    }

    bool start() override
    {
        d_held = 0;
        return true;
    }

    void forecast(int, gr_vector_int& ninput_items_required) override
    {
        const int required = input_ends_within(*this, 1) ? 1 : 1 + d_held;
        std::fill(ninput_items_required.begin(), ninput_items_required.end(), required);
    }

    int general_work(int,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star&) override
    {
        const gr::thread::scoped_lock lock(d_setlock);
        const size_t available = common_items(ninput_items);
        const uint64_t start = nitems_read(0);
        size_t done = d_held;
        const auto run_to = [&](size_t end) {
            point(d_in, input_items, done);
            stbc_receiver_execute(d_receiver.get(), d_in.data(), end - done);
            d_n_samples += end - done;
            done = end;
        };
        get_tags_in_range(d_tags, 0, start + done, start + available);
        for (const tag_t& tag : d_tags) {
            run_to(tag.offset - start);
            follow_clock(tag);
        }
        run_to(available);
        const bool ended = available == 1 && input_ends_within(*this, 1);
        if (ended)
            stbc_receiver_flush(d_receiver.get());
        report_unknown_format();
        d_held = !ended;
        consume_each(static_cast<int>(available) - d_held);
        return 0;
    }

private:
    handle<stbc_receiver> create_core(const options& settings)
    {
        stbc_receiver_config config = {
            settings.link, settings.n_rx, c_text(settings.detector),
            d_fec.hooks(), nullptr,       nullptr,
            this
        };
        config.on_packet = [](const stbc_packet* packet, void* self) {
            static_cast<receiver_impl*>(self)->publish(*packet);
        };
        if (settings.symbols)
            config.on_symbols =
                [](const stbc_cf* symbols, size_t n, int user, void* self) {
                    const pmt::pmt_t meta =
                        pmt::dict_add(pmt::make_dict(), key().user, pmt::from_long(user));
                    static_cast<receiver_impl*>(self)->message_port_pub(
                        key().symbols, pmt::cons(meta, pmt::init_c32vector(n, symbols)));
                };
        return create(stbc_receiver_create, stbc_receiver_destroy, d_code.get(), &config);
    }

    device_time time_at(double sample) const
    {
        return *d_time + (sample - static_cast<double>(d_timed_sample)) / d_rate;
    }

    // A retune brings the same tags as an overflow; only a jump in time proves a gap.
    void follow_clock(const tag_t& tag)
    {
        if (pmt::eqv(tag.key, key().rx_rate) && pmt::is_real(tag.value) &&
            pmt::to_double(tag.value) >= 1) {
            if (d_time && d_rate > 0)
                d_time = time_at(static_cast<double>(d_n_samples));
            d_timed_sample = d_n_samples;
            d_rate = pmt::to_double(tag.value);
        }
        const auto time = pmt::eqv(tag.key, key().rx_time) ? device_time::from(tag.value)
                                                           : std::nullopt;
        if (!time)
            return;
        if (d_time && d_rate > 0 &&
            std::abs(*time - time_at(static_cast<double>(d_n_samples))) * d_rate > 0.5)
            stbc_receiver_gap(d_receiver.get());
        d_time = time;
        d_timed_sample = d_n_samples;
    }

    void publish(const stbc_packet& packet)
    {
        pmt::pmt_t meta = pmt::make_dict();
        const auto add = [&](const pmt::pmt_t& name, const pmt::pmt_t& value) {
            meta = pmt::dict_add(meta, name, value);
        };
        add(key().user, pmt::from_long(packet.user));
        add(key().snr_db, pmt::from_double(packet.snr_db));
        add(key().cfo, pmt::from_double(packet.cfo));
        add(key().ppm, pmt::from_double(packet.ppm));
        add(key().position, pmt::from_double(packet.position));
        add(key().csi, pmt::init_c32vector(packet.n_paths, packet.channel));
        if (d_time && d_rate > 0)
            add(key().rx_time, time_at(packet.position).to_pmt());
        message_port_pub(key().pdus,
                         pmt::cons(meta, pmt::init_u8vector(packet.len, packet.payload)));
    }

    void report_unknown_format()
    {
        // One such header can be chance: its check has 16 bits.
        const stbc_receiver_stats* stats = stbc_receiver_get_stats(d_receiver.get());
        if (d_warned || stats->unknown_formats < 2)
            return;
        d_logger->warn(
            "skipping bursts of format version {:d}; this release reads version {:d}",
            stats->unknown_version,
            static_cast<int>(STBC_BURST_VERSION));
        d_warned = true;
    }

    const stbc::code d_code;
    const fec_lender d_fec;
    const handle<stbc_receiver> d_receiver;
    std::vector<const gr_complex*> d_in;
    std::vector<tag_t> d_tags;
    int d_held = 0;
    bool d_warned = false;
    uint64_t d_n_samples = 0, d_timed_sample = 0;
    std::optional<device_time> d_time;
    double d_rate = 0;
};

} // namespace

receiver::sptr receiver::make(const stbc::code& code, const options& settings)
{
    check_antennas("n_rx", settings.n_rx);
    return gnuradio::make_block_sptr<receiver_impl>(code, settings);
}

} // namespace gr::stbc

// The receiver block.
#include "c_api.h"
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
    receiver_impl(const stbc::code& code, stbc_receiver_config config)
        : gr::block("stbc_receiver", ports(0, 0), ports(0, 0)),
          d_code(code),
          d_receiver(nullptr, nullptr)
    {
        config.context = this;
        config.on_packet = [](const stbc_packet* packet, void* self) {
            static_cast<receiver_impl*>(self)->publish(*packet);
        };
        d_receiver =
            create(stbc_receiver_create, stbc_receiver_destroy, code.get(), &config);
        d_in.resize(config.n_rx);
        set_input_signature(ports(config.n_rx, sizeof(gr_complex)));
        message_port_register_out(key().pdus);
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
        point(d_in, input_items, d_held);
        stbc_receiver_execute(d_receiver.get(), d_in.data(), available - d_held);
        const bool ended = available == 1 && input_ends_within(*this, 1);
        if (ended)
            stbc_receiver_flush(d_receiver.get());
        report_unknown_format();
        d_held = !ended;
        consume_each(static_cast<int>(available) - d_held);
        return 0;
    }

private:
    void publish(const stbc_packet& packet)
    {
        pmt::pmt_t meta = pmt::make_dict();
        meta = pmt::dict_add(meta, d_snr_db, pmt::from_double(packet.snr_db));
        meta = pmt::dict_add(meta, d_cfo, pmt::from_double(packet.cfo));
        meta = pmt::dict_add(meta, d_ppm, pmt::from_double(packet.ppm));
        meta = pmt::dict_add(meta, d_position, pmt::from_double(packet.position));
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
    handle<stbc_receiver> d_receiver;
    std::vector<const gr_complex*> d_in;
    int d_held = 0;
    bool d_warned = false;
    const pmt::pmt_t d_snr_db = pmt::mp("snr_db"), d_cfo = pmt::mp("cfo"),
                     d_ppm = pmt::mp("ppm"), d_position = pmt::mp("position");
};

} // namespace

receiver::sptr
receiver::make(const stbc::code& code, int n_rx, int sps, const std::string& detector)
{
    stbc_receiver_config config = stbc_receiver_defaults();
    config.n_rx = n_rx;
    config.sps = sps;
    config.detector = c_text(detector);
    return gnuradio::make_block_sptr<receiver_impl>(code, config);
}

} // namespace gr::stbc

// SPDX-License-Identifier: GPL-3.0-or-later
// The link layer's block: it gives a link_end its messages and the time.
#include "c_api.h"
#include "code_change.h"
#include "mac/link/link_end.h"
#include "status.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/stbc/link_layer.h>

#include <atomic>
#include <chrono>
#include <mutex>
#include <random>
#include <thread>

namespace gr::stbc {
namespace {

constexpr auto TICK = std::chrono::milliseconds(2);
constexpr double PLOT_STEP = 0.1; // seconds
constexpr size_t PLOT_LEN = 300;

double seconds_now()
{
    return std::chrono::duration<double>(
               std::chrono::steady_clock::now().time_since_epoch())
        .count();
}

mac::mode_table table_for(const code& first, const link_layer::options& settings)
{
    if (!(settings.rate >= 1 && std::isfinite(settings.rate)))
        throw std::invalid_argument("rate must be the link's sample rate, from 1");
    if (!(settings.lifetime > 0 && settings.lifetime <= mac::LONGEST_LIFETIME))
        throw std::invalid_argument(
            "lifetime is out of range: use above 0 to 10 seconds");
    if (!(settings.queue_time > 0))
        throw std::invalid_argument("queue_time must be a number of seconds above 0");
    if (settings.end < 0 || settings.end > 2)
        throw std::invalid_argument("end must be 1 or 2, or 0 to pass any packet");
    const auto modes = pointers_to(settings.modes);
    stbc_transmitter_config config = stbc_transmitter_defaults();
    config.link = settings.link;
    config.waveform = c_text(settings.waveform);
    config.modes = modes.data();
    config.n_modes = modes.size();
    return { first.get(), config, settings.rate };
}

uint32_t new_session()
{
    std::random_device source;
    return std::uniform_int_distribution<uint32_t>(1)(source);
}

// Empty unless it is a PDU of bytes, or text.
mac::bytes bytes_of(const pmt::pmt_t& message)
{
    if (pmt::is_pair(message) && pmt::is_u8vector(pmt::cdr(message)))
        return pmt::u8vector_elements(pmt::cdr(message));
    const std::string text =
        pmt::is_symbol(message) ? pmt::symbol_to_string(message) : "";
    return { text.begin(), text.end() };
}

class link_layer_impl : public link_layer
{
public:
    link_layer_impl(const stbc::code& code, const options& settings)
        : gr::block("stbc_link_layer",
                    io_signature::make(0, 0, 0),
                    io_signature::make(0, 0, 0)),
          d_code(code),
          d_settings(settings),
          d_table(table_for(d_code, d_settings)),
          d_end(d_table,
                { settings.lifetime, settings.queue_time, settings.end },
                new_session())
    {
        for (const pmt::pmt_t& port : { d_network, d_transmitter, d_plot })
            message_port_register_out(port);
        message_port_register_in(d_network);
        message_port_register_in(d_receiver);
        set_msg_handler(d_network, [this](const pmt::pmt_t& pdu) { take_packet(pdu); });
        set_msg_handler(d_receiver, [this](const pmt::pmt_t& pdu) { take_frame(pdu); });
        set_msg_handler(d_system, [this](const pmt::pmt_t& word) { take_ending(word); });
    }

    ~link_layer_impl() override { stop_ticking(); }

    bool start() override
    {
        stop_ticking();
        d_is_running = true;
        d_ticker = std::thread([this] {
            for (; d_is_running; std::this_thread::sleep_for(TICK)) {
                const std::lock_guard lock(d_mutex);
                act(seconds_now());
            }
        });
        return true;
    }

    bool stop() override
    {
        stop_ticking();
        return true;
    }

    link_layer_stats stats() override
    {
        const std::lock_guard lock(d_mutex);
        const mac::link_counts counts = d_end.counts();
        link_layer_stats s;
        s.has_peer = d_end.has_peer(seconds_now());
        s.code = stbc_code_get_info(d_end.current_mode().code)->spec;
        s.fec = d_end.current_mode().fec.spec;
        s.snr_db = d_end.peer_snr_db();
        s.round_trip = d_end.round_trip();
        s.total_delay = counts.delay;
        s.taken = counts.taken;
        s.acknowledged = counts.acknowledged;
        s.acknowledged_bytes = counts.acknowledged_bytes;
        s.dropped = counts.dropped;
        s.backlog = d_end.backlog();
        s.retries = counts.retries;
        s.delivered = counts.delivered;
        s.delivered_bytes = counts.delivered_bytes;
        s.filtered = counts.filtered;
        s.malformed = counts.malformed;
        s.foreign = counts.foreign;
        s.restarts = counts.restarts;
        return s;
    }

    size_t max_packet() const override { return d_end.max_packet(); }
    stbc::code first_code() const override { return d_code; }
    options settings() const override { return d_settings; }

private:
    void stop_ticking()
    {
        d_is_running = false;
        if (d_ticker.joinable())
            d_ticker.join();
    }

    // The ticker sends it, so that packets that come together share a burst.
    void take_packet(const pmt::pmt_t& pdu)
    {
        mac::bytes packet = bytes_of(pdu);
        if ((packet.empty() || packet.size() > max_packet()) &&
            !std::exchange(d_said_size, true))
            d_logger->error(
                "dropping and counting messages that are not PDUs of 1 to {:d} bytes",
                max_packet());
        const std::lock_guard lock(d_mutex);
        d_end.send(std::move(packet), seconds_now());
    }

    void take_frame(const pmt::pmt_t& pdu)
    {
        const pmt::pmt_t metadata = pmt::is_pair(pdu) ? pmt::car(pdu) : pmt::PMT_NIL,
                         csi = entry_of(metadata, key().csi),
                         snr_db = entry_of(metadata, key().snr_db);
        const std::lock_guard lock(d_mutex);
        std::vector<double> snrs_db;
        if (csi && pmt::is_c32vector(csi) && snr_db && pmt::is_real(snr_db)) {
            size_t n_paths = 0;
            const gr_complex* channel = pmt::c32vector_elements(csi, n_paths);
            snrs_db = d_table.assess(channel, n_paths, pmt::to_double(snr_db));
        }
        d_end.hear(bytes_of(pdu), std::move(snrs_db), seconds_now());
        deliver();
    }

    // A source that has ended would end this block at once, with its packets undelivered.
    void take_ending(const pmt::pmt_t& word)
    {
        const std::lock_guard lock(d_mutex);
        if (d_end.backlog() || !empty_p(d_network))
            d_ending = word;
        else
            system_handler(word);
    }

    void deliver()
    {
        for (const mac::bytes& packet : d_end.take_delivered())
            message_port_pub(
                d_network,
                pmt::cons(pmt::PMT_NIL, pmt::init_u8vector(packet.size(), packet)));
    }

    void act(double now)
    {
        while (const std::optional<mac::burst> next = d_end.next_burst(now)) {
            dictionary mode;
            mode.add(key().burst_code,
                     pmt::mp(stbc_code_get_info(next->used->code)->spec));
            mode.add(key().burst_fec, pmt::mp(next->used->fec.spec));
            message_port_pub(
                d_transmitter,
                pmt::cons(mode.value,
                          pmt::init_u8vector(next->payload.size(), next->payload)));
        }
        deliver();
        if (d_ending && !d_end.backlog())
            _post(d_system, std::exchange(d_ending, nullptr));
        if (now < d_plotted_at + PLOT_STEP)
            return;
        d_plotted_at = now;
        const double kbit_per_second = d_end.current_mode().bytes_per_second * 8e-3;
        d_rates.erase(d_rates.begin());
        d_rates.push_back(d_end.has_peer(now) ? static_cast<float>(kbit_per_second) : 0);
        message_port_pub(d_plot,
                         pmt::cons(pmt::PMT_NIL, pmt::init_f32vector(PLOT_LEN, d_rates)));
    }

    const pmt::pmt_t d_network = pmt::mp("network"),
                     d_transmitter = pmt::mp("transmitter"),
                     d_receiver = pmt::mp("receiver"), d_plot = pmt::mp("plot"),
                     d_system = pmt::mp("system");
    const stbc::code d_code;
    const options d_settings;
    std::mutex d_mutex; // guards the table, the end and the ending
    mac::mode_table d_table;
    mac::link_end d_end;
    pmt::pmt_t d_ending; // the scheduler's word, while packets are under way
    std::vector<float> d_rates = std::vector<float>(PLOT_LEN);
    double d_plotted_at = 0;
    bool d_said_size = false;
    std::atomic<bool> d_is_running = false;
    std::thread d_ticker;
};

} // namespace

link_layer::sptr link_layer::make(const stbc::code& code, const options& settings)
{
    return gnuradio::make_block_sptr<link_layer_impl>(code, settings);
}

} // namespace gr::stbc

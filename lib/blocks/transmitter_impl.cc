// The transmitter block.
#include "burst_timer.h"
#include "c_api.h"
#include "code_change.h"
#include "fec.h"
#include "link_settings.h"
#include "packet_queue.h"
#include "stream_block.h"

#include <gnuradio/stbc/transmitter.h>

#include <mutex>

namespace gr::stbc {
namespace {

struct core {
    // One code for all users, or with `each` one for every user of a downlink.
    core(std::vector<stbc::code> given,
         bool each,
         const transmitter::options& settings,
         const fec_lender& fec)
        : codes(std::move(given))
    {
        if (each && (!settings.link.downlink ||
                     static_cast<int>(codes.size()) != settings.link.users))
            throw std::invalid_argument(
                "several codes need a downlink with as many users");
        std::vector<const stbc_code*> own;
        own.reserve(codes.size());
        for (const auto& code : codes)
            own.push_back(code.get());
        const stbc_transmitter_config config = { settings.link,
                                                 settings.peak,
                                                 settings.padding,
                                                 fec.hooks(),
                                                 each ? own.data() : nullptr,
                                                 c_text(settings.waveform) };
        modem =
            create(stbc_transmitter_create, stbc_transmitter_destroy, own[0], &config);
    }

    const std::vector<stbc::code> codes;
    handle<stbc_transmitter> modem = { nullptr, stbc_transmitter_destroy };
};

pmt::pmt_t entry(const pmt::pmt_t& pdu, const pmt::pmt_t& name)
{
    pmt::pmt_t found;
    if (pmt::is_pair(pdu))
        for_each_entry(pmt::car(pdu),
                       [&](const pmt::pmt_t& own, const pmt::pmt_t& value) {
                           if (pmt::eqv(own, name))
                               found = value;
                       });
    return found;
}

class transmitter_impl : public transmitter, public stream_block
{
public:
    transmitter_impl(const stbc::code& code, const options& settings)
        : gr::block("stbc_transmitter",
                    io_signature::make(0, 1, sizeof(uint8_t)),
                    ports(code.n_tx(), sizeof(gr_complex))),
          d_settings(settings),
          d_fec(settings.fec),
          d_out(code.n_tx()),
          d_cutter(settings.packet_size),
          d_core(std::make_shared<core>(settings.codes.empty() ? std::vector{ code }
                                                               : settings.codes,
                                        !settings.codes.empty(),
                                        settings,
                                        d_fec)),
          d_newest(d_core),
          d_queue(settings.queue_limit)
    {
        if (settings.packet_size < 1 || settings.packet_size > STBC_MAX_PAYLOAD)
            throw std::invalid_argument("packet_size is out of range: use 1 to " +
                                        std::to_string(STBC_MAX_PAYLOAD));
        warn_of_unused(*d_logger, code, settings.link, true);
        message_port_register_in(key().pdus);
        set_msg_handler(key().pdus, [this](const pmt::pmt_t& pdu) {
            const lock_guard lock(d_mutex);
            enqueue(pdu);
        });
    }

    bool set_code(const std::vector<stbc::code>& codes) override
    {
        return try_change(*d_logger, [&] {
            if (codes.empty())
                throw std::invalid_argument("none was given");
            require_same("antennas", d_out.size(), codes[0].n_tx());
            auto next =
                std::make_shared<core>(codes, codes.size() > 1, d_settings, d_fec);
            const lock_guard lock(d_mutex);
            d_newest =
                pmt::equal(code_tag(codes), code_tag(d_core->codes)) ? d_core : next;
        });
    }

    void set_time(double now, double samp_rate, double lead) override
    {
        const lock_guard lock(d_mutex);
        d_timer.set(now, samp_rate, lead);
    }

    size_t max_payload() const override
    {
        return stbc_transmitter_max_payload(newest()->modem.get());
    }
    size_t burst_len(size_t payload_len) const override
    {
        return stbc_transmitter_burst_len(newest()->modem.get(), payload_len);
    }
    double signal_power() const override
    {
        return stbc_transmitter_signal_power(newest()->modem.get());
    }

    size_t backlog() override
    {
        const lock_guard lock(d_mutex);
        return d_queue.size();
    }

    uint64_t dropped() override
    {
        const lock_guard lock(d_mutex);
        return d_dropped;
    }

    double end_time() override
    {
        const lock_guard lock(d_mutex);
        return d_timer.end();
    }

    // The scheduler asks only if the stream is connected.
    void forecast(int, gr_vector_int& ninput_items_required) override
    {
        const bool has_work = !d_idle || backlog() || input_ends_within(*this, 0);
        std::fill(ninput_items_required.begin(), ninput_items_required.end(), !has_work);
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const size_t room = noutput_items;
        d_stream = {};
        if (!input_items.empty()) {
            // A byte makes at least this many samples, so more would not be used.
            constexpr size_t least = 2;
            const size_t n = std::min<size_t>(ninput_items[0], room / least + 1);
            d_stream = { static_cast<const uint8_t*>(input_items[0]),
                         n,
                         n_read(),
                         &input_tags(n),
                         !n && input_ends_within(*this, 0) };
        }
        const size_t offered = d_stream.n;
        size_t written = 0;
        do {
            point(d_out, output_items, written);
            written +=
                stbc_transmitter_read(d_core->modem.get(), d_out.data(), room - written);
        } while (written < room && begin_burst(n_written() + written));
        // Bytes that wait in the buffer are no pause.
        if (d_idle && !input_items.empty() &&
            static_cast<size_t>(ninput_items[0]) > offered)
            d_idle = d_was_idle;
        if (d_stream.is_last && !written)
            return WORK_DONE;
        return advance(offered - d_stream.n, written);
    }

private:
    using lock_guard = std::lock_guard<std::mutex>;

    std::shared_ptr<core> newest() const
    {
        const lock_guard lock(d_mutex);
        return d_newest;
    }

    // The rest of a burst whose start went with the last run is of no use. PDUs still
    // wait.
    void begin_stream() override
    {
        const lock_guard lock(d_mutex);
        d_cutter.reset();
        d_idle = true;
        if (d_gathered.empty()) {
            stbc_transmitter_begin(d_core->modem.get());
            d_core = d_newest;
        }
    }

    void enqueue(const pmt::pmt_t& pdu)
    {
        if (d_queue.push(pdu))
            return;
        d_dropped++;
        if (!std::exchange(d_said_full, true))
            d_logger->warn(
                "PDUs come faster than they are sent, and the queue of {:d} bytes "
                "is full: dropping and counting those that do not fit. The stream "
                "input holds its source back instead",
                d_settings.queue_limit);
    }

    long user_of(const pmt::pmt_t& pdu) const
    {
        const pmt::pmt_t user = entry(pdu, key().user);
        if (!d_settings.link.downlink || !user)
            return 0;
        return pmt::is_integer(user) ? std::clamp(pmt::to_long(user), -1L, 99L) : -1;
    }

    // The port is asked too: the scheduler may see "done" before the last PDU.
    bool has_packet()
    {
        if (d_queue.size())
            return true;
        pmt::pmt_t pdu = delete_head_nowait(key().pdus);
        if (!pdu && d_stream.tags)
            pdu = d_cutter.cut(d_stream,
                               stbc_transmitter_max_payload(d_newest->modem.get()));
        return pdu && d_queue.push(pdu);
    }

    // Moves PDUs into the next burst. Returns whether that is ready.
    bool gather()
    {
        for (; has_packet(); d_queue.pop()) {
            const long user = user_of(d_queue.front());
            for (const auto& pdu : d_gathered)
                if (user_of(pdu) == user)
                    return true;
            if (d_gathered.empty() && d_core != d_newest) {
                d_core = d_newest;
                d_changed = true;
            }
            add(d_queue.front(), static_cast<int>(user));
        }
        return !d_gathered.empty() &&
               (!entry(d_gathered.back(), key().more) || finished() || d_stream.is_last);
    }

    void add(const pmt::pmt_t& pdu, int user)
    {
        try {
            if (!pmt::is_pair(pdu) || !pmt::is_u8vector(pmt::cdr(pdu)))
                throw std::invalid_argument(
                    "it is not a pair of metadata and a vector of bytes");
            size_t len = 0;
            const uint8_t* payload = pmt::u8vector_elements(pmt::cdr(pdu), len);
            checked(stbc_transmitter_add, d_core->modem.get(), user, payload, len);
            d_gathered.push_back(pdu);
        } catch (const std::invalid_argument& error) {
            d_dropped++;
            d_logger->error("dropping a PDU: {:s}", error.what());
        }
    }

    bool begin_burst(uint64_t offset)
    {
        const lock_guard lock(d_mutex);
        d_was_idle = std::exchange(d_idle, !gather());
        if (d_idle)
            return false;
        const size_t len = stbc_transmitter_begin(d_core->modem.get());
        tag_outputs(offset, key().packet_len, pmt::from_long(static_cast<long>(len)));
        if (std::exchange(d_changed, false))
            tag_outputs(offset, key().code, code_tag(d_core->codes));
        std::optional<device_time> time;
        for_each_entry(pmt::car(d_gathered.front()),
                       [&](const pmt::pmt_t& name, const pmt::pmt_t& value) {
                           if (pmt::eqv(name, key().tx_time))
                               time = device_time::from(value);
                           else if (!pmt::eqv(name, key().packet_len) &&
                                    !pmt::eqv(name, key().more))
                               tag_outputs(offset, name, value);
                       });
        d_gathered.clear();
        if (!time && d_timer.is_set())
            time = d_timer.next(d_was_idle, detail()->output(0)->bufsize());
        if (time) {
            tag_outputs(offset, key().tx_time, time->to_pmt());
            d_timer.book(*time, len);
        }
        return true;
    }

    const options d_settings;
    const fec_lender d_fec;
    std::vector<gr_complex*> d_out;
    packet_cutter d_cutter;
    packet_cutter::piece d_stream = {}; // what is left of this call's input
    std::vector<pmt::pmt_t> d_gathered;
    bool d_idle = true,
         d_was_idle = true; // the last look, and the one before, found nothing
    bool d_changed = false, d_said_full = false;

    mutable std::mutex d_mutex; // guards all below; only work changes d_core
    std::shared_ptr<core> d_core, d_newest;
    packet_queue d_queue;
    uint64_t d_dropped = 0;
    burst_timer d_timer;
};

} // namespace

transmitter::sptr transmitter::make(const stbc::code& code, const options& settings)
{
    return gnuradio::make_block_sptr<transmitter_impl>(code, settings);
}

} // namespace gr::stbc

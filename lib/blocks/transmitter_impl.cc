// The transmitter block.
#include "c_api.h"
#include "device_time.h"
#include "fec.h"
#include "streams.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/stbc/transmitter.h>

#include <chrono>
#include <deque>
#include <mutex>

namespace gr::stbc {
namespace {

handle<stbc_transmitter> create_core(const stbc::code& code,
                                     const transmitter::options& settings,
                                     const fec_lender& fec)
{
    std::vector<const stbc_code*> codes;
    codes.reserve(settings.codes.size());
    for (const auto& own : settings.codes)
        codes.push_back(own.get());
    if (!codes.empty() && (!settings.link.downlink ||
                           static_cast<int>(codes.size()) != settings.link.users))
        throw std::invalid_argument("several codes need a downlink with as many users");
    const stbc_transmitter_config config = { settings.link,
                                             settings.peak,
                                             settings.padding,
                                             fec.hooks(),
                                             codes.empty() ? nullptr : codes.data() };
    return create(stbc_transmitter_create, stbc_transmitter_destroy, code.get(), &config);
}

class transmitter_impl : public transmitter
{
public:
    transmitter_impl(const stbc::code& code, const options& settings)
        : gr::block(
              "stbc_transmitter", ports(0, 0), ports(code.n_tx(), sizeof(gr_complex))),
          d_code(code),
          d_settings(settings),
          d_fec(settings.fec),
          d_transmitter(create_core(code, settings, d_fec)),
          d_out(code.n_tx())
    {
        message_port_register_in(key().pdus);
        set_msg_handler(key().pdus, [this](const pmt::pmt_t& pdu) {
            const std::lock_guard<std::mutex> lock(d_mutex);
            d_queue.push_back(pdu);
        });
    }

    void set_time(double now, double samp_rate, double lead) override
    {
        if (!(now >= 0 && now < 1e15 && samp_rate > 0 && lead >= 0 && lead < 1e6))
            throw std::invalid_argument(
                "set_time needs a time and a lead from 0 up, and a sample rate above 0");
        const std::lock_guard<std::mutex> lock(d_mutex);
        // A small correction leaves the bursts that are on their way in their places.
        const device_time given = device_time() + now;
        if (samp_rate != d_samp_rate || std::abs(given - device_now()) > d_lead)
            d_end = given;
        d_set_at = clock::now();
        d_time_then = given;
        d_samp_rate = samp_rate;
        d_lead = lead;
    }

    size_t max_payload() const override
    {
        return stbc_transmitter_max_payload(d_transmitter.get());
    }
    size_t burst_len(size_t payload_len) const override
    {
        return stbc_transmitter_burst_len(d_transmitter.get(), payload_len);
    }
    double signal_power() const override
    {
        return stbc_transmitter_signal_power(d_transmitter.get());
    }

    size_t backlog() override
    {
        const std::lock_guard<std::mutex> lock(d_mutex);
        return d_queue.size();
    }

    double end_time() override
    {
        const std::lock_guard<std::mutex> lock(d_mutex);
        return d_end - device_time();
    }

    int general_work(int noutput_items,
                     gr_vector_int&,
                     gr_vector_const_void_star&,
                     gr_vector_void_star& output_items) override
    {
        const size_t room = noutput_items;
        size_t written = 0;
        do {
            point(d_out, output_items, written);
            written +=
                stbc_transmitter_read(d_transmitter.get(), d_out.data(), room - written);
        } while (written < room && begin_burst(nitems_written(0) + written));
        return static_cast<int>(written);
    }

private:
    using clock = std::chrono::steady_clock;

    static pmt::pmt_t entry(const pmt::pmt_t& pdu, const pmt::pmt_t& name)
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

    long user_of(const pmt::pmt_t& pdu) const
    {
        const pmt::pmt_t user = entry(pdu, key().user);
        if (!d_settings.link.downlink || !user)
            return 0;
        return pmt::is_integer(user) ? std::clamp(pmt::to_long(user), -1L, 99L) : -1;
    }

    // Moves PDUs into the next burst. Returns whether that is ready.
    bool gather()
    {
        for (;;) {
            // The port is asked too: the scheduler may see "done" before the last PDU.
            if (d_queue.empty())
                if (const pmt::pmt_t pdu = delete_head_nowait(key().pdus))
                    d_queue.push_back(pdu);
            if (d_queue.empty())
                return !d_gathered.empty() &&
                       (!entry(d_gathered.back(), key().more) || finished());
            const long user = user_of(d_queue.front());
            for (const auto& pdu : d_gathered)
                if (user_of(pdu) == user)
                    return true;
            add(d_queue.front(), static_cast<int>(user));
            d_queue.pop_front();
        }
    }

    void add(const pmt::pmt_t& pdu, int user)
    {
        try {
            if (!pmt::is_pair(pdu) || !pmt::is_u8vector(pmt::cdr(pdu)))
                throw std::invalid_argument(
                    "it is not a pair of metadata and a vector of bytes");
            size_t len = 0;
            const uint8_t* payload = pmt::u8vector_elements(pmt::cdr(pdu), len);
            checked(stbc_transmitter_add, d_transmitter.get(), user, payload, len);
            d_gathered.push_back(pdu);
        } catch (const std::invalid_argument& error) {
            d_logger->error("dropping a PDU: {:s}", error.what());
        }
    }

    bool begin_burst(uint64_t offset)
    {
        const std::lock_guard<std::mutex> lock(d_mutex);
        const bool was_idle = std::exchange(d_idle, !gather());
        if (d_idle)
            return false;
        const size_t len = stbc_transmitter_begin(d_transmitter.get());
        tag_outputs(
            *this, offset, key().packet_len, pmt::from_long(static_cast<long>(len)));
        std::optional<device_time> time;
        for_each_entry(pmt::car(d_gathered.front()),
                       [&](const pmt::pmt_t& name, const pmt::pmt_t& value) {
                           if (pmt::eqv(name, key().tx_time))
                               time = device_time::from(value);
                           else if (!pmt::eqv(name, key().packet_len) &&
                                    !pmt::eqv(name, key().more))
                               tag_outputs(*this, offset, name, value);
                       });
        d_gathered.clear();
        if (!time && d_samp_rate > 0)
            time = next_time(was_idle);
        if (time)
            tag_outputs(*this, offset, key().tx_time, time->to_pmt());
        if (time && d_samp_rate > 0)
            d_end = *time + static_cast<double>(len) / d_samp_rate;
        return true;
    }

    device_time device_now() const
    {
        return d_time_then +
               std::chrono::duration<double>(clock::now() - d_set_at).count();
    }

    // Right after the last burst, if that leaves a margin to reach the device. While
    // packets wait, a burst is made when the output buffer is half empty, so no more than
    // a part of that buffer can be asked for.
    device_time next_time(bool was_idle) const
    {
        // Samples in which a device ends one burst and takes up the next.
        constexpr double pause = 32;
        const double buffer = detail()->output(0)->bufsize() / d_samp_rate;
        const double lead = was_idle ? d_lead : std::min(d_lead, buffer / 2);
        const device_time now = device_now(), following = d_end + pause / d_samp_rate;
        if (following - now > lead / 2)
            return following;
        // A whole number of samples later, so that every burst begins on one.
        return d_end +
               std::ceil((now - d_end + lead) * d_samp_rate + pause) / d_samp_rate;
    }

    const stbc::code d_code;
    const options d_settings;
    const fec_lender d_fec;
    const handle<stbc_transmitter> d_transmitter;
    std::vector<gr_complex*> d_out;

    std::mutex d_mutex; // guards all below
    std::deque<pmt::pmt_t> d_queue;
    std::vector<pmt::pmt_t> d_gathered;
    clock::time_point d_set_at;
    device_time d_time_then, d_end;
    double d_samp_rate = 0, d_lead = 0;
    bool d_idle = true; // the last look found no packet waiting
};

} // namespace

transmitter::sptr transmitter::make(const stbc::code& code, const options& settings)
{
    return gnuradio::make_block_sptr<transmitter_impl>(code, settings);
}

} // namespace gr::stbc

// SPDX-License-Identifier: GPL-3.0-or-later
// The receiver block.
#include "block_recorder.h"
#include "c_api.h"
#include "code_change.h"
#include "device_time.h"
#include "fec.h"
#include "link_settings.h"
#include "mac/tdma.h"
#include "status.h"
#include "stream_block.h"

#include <gnuradio/stbc/receiver.h>
#include <gnuradio/stbc/transmitter.h>

#include <algorithm>

namespace gr::stbc {
namespace {

// The scheduler never calls a sink whose input has ended and is empty. So one item that
// has been processed stays unconsumed, and earns the call in which to flush.
class receiver_impl : public receiver, public stream_block
{
public:
    receiver_impl(const stbc::code& code, const options& settings)
        : gr::block(
              "stbc_receiver", ports(settings.n_rx, sizeof(gr_complex)), ports(0, 0)),
          d_settings(settings),
          d_core(core_for(code)),
          d_in(settings.n_rx)
    {
        warn_of(*d_logger, stbc_receiver_warning(modem()));
        warn_of_unused(*d_logger, code, settings.link, false);
        checked(stbc_waveform_describe, c_text(settings.waveform), &d_waveform);
        check_slots(settings.grid);
        if (settings.grid.slot && !settings.grid.beacon)
            d_logger->warn(
                "slot has no effect without a beacon: bursts are found anywhere");
        message_port_register_out(key().pdus);
        message_port_register_out(key().symbols);
        message_port_register_out(key().status);
        message_port_register_out(pmt::mp("soft"));
    }

    stbc_receiver_stats stats() override
    {
        const gr::thread::scoped_lock lock(d_setlock);
        return totals();
    }

    bool set_code(const stbc::code& code) override
    {
        return try_change(*d_logger, [&] {
            core next = core_for(code);
            const gr::thread::scoped_lock lock(d_setlock);
            d_wanted.reset();
            if (code.spec() != d_core.code.spec())
                d_wanted = std::move(next);
            if (d_wanted && d_follows_transmitter)
                d_logger->info("the code changes when the transmitter's does");
        });
    }

    // Buffers are sized just after this, to twice the multiple. The usual ones hold less
    // than a burst, so its source would stall while one is decoded, and its many
    // wakings would take a tenth of the time.
    bool check_topology(int n_inputs, int n_outputs) override
    {
        set_output_multiple(1 << 15);
        return stream_block::check_topology(n_inputs, n_outputs);
    }

    bool start() override
    {
        set_output_multiple(1);
        d_follows_transmitter = !feeders<transmitter>(*this).empty();
        return stream_block::start();
    }

    bool stop() override
    {
        const gr::thread::scoped_lock lock(d_setlock);
        stbc_receiver_collect(modem(), INFINITY);
        d_awaits = false;
        return true;
    }

    void forecast(int, gr_vector_int& ninput_items_required) override
    {
        const int required =
            d_awaits || input_ends_within(*this, 1) ? 1 : 1 + static_cast<int>(d_held);
        std::fill(ninput_items_required.begin(), ninput_items_required.end(), required);
    }

    int general_work(int,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star&) override
    {
        const gr::thread::scoped_lock lock(d_setlock);
        const size_t available = common_items(ninput_items);
        size_t done = d_held;
        const auto run_to = [&](size_t end) {
            while (done < end) {
                const auto [in_slot, is_deaf] = within_slot(end - done);
                const size_t n = step(in_slot);
                point(d_in, input_items, done);
                if (is_deaf && !d_was_deaf)
                    stbc_receiver_flush(modem());
                if (is_deaf)
                    d_first_sample += n;
                else
                    stbc_receiver_execute(modem(), d_in.data(), n);
                d_was_deaf = is_deaf;
                d_n_samples += n;
                done += n;
            }
        };
        for (const tag_t& tag : input_tags(available, 1)) {
            if (tag.offset < n_read() + d_held)
                continue;
            run_to(tag.offset - n_read());
            follow_clock(tag);
            follow_code(tag);
        }
        run_to(available);
        const bool ended = available == 1 && input_ends_within(*this, 1);
        if (ended)
            stbc_receiver_flush(modem());
        // Without new samples it waits a moment, and is called again while threads are
        // busy.
        d_awaits = stbc_receiver_collect(modem(), available > d_held ? 0 : 2e-4) > 0;
        report_unknown_format();
        d_held = !ended;
        return advance(available - d_held, 0);
    }

private:
    struct core {
        stbc::code code;
        handle<stbc_receiver> modem;
    };

    stbc_receiver* modem() const { return d_core.modem.get(); }

    stbc_receiver_stats totals() const
    {
        stbc_receiver_stats all = *stbc_receiver_get_stats(modem());
        all.bursts += d_earlier.bursts;
        all.packets += d_earlier.packets;
        all.header_failures += d_earlier.header_failures;
        all.crc_failures += d_earlier.crc_failures;
        all.exhausted += d_earlier.exhausted;
        all.gaps += d_earlier.gaps;
        if (!all.unknown_formats)
            all.unknown_version = d_earlier.unknown_version;
        all.unknown_formats += d_earlier.unknown_formats;
        all.users_heard |= d_earlier.users_heard;
        return all;
    }

    void replace(core next)
    {
        d_earlier = totals();
        d_core = std::move(next);
        d_first_sample = d_n_samples;
        if (d_wanted && (!d_wanted->modem || d_wanted->code.spec() == d_core.code.spec()))
            d_wanted.reset();
    }

    void begin_stream() override
    {
        const bool is_used = std::exchange(d_n_samples, 0) > 0;
        if (d_wanted || is_used)
            replace(d_wanted ? std::move(*d_wanted) : core_for(d_core.code));
        d_timed_sample = 0;
        d_time.reset();
        d_rate = 0;
    }

    // How many of the next n samples lie on one side of a beacon's slot's edge, and
    // whether that is inside.
    std::pair<size_t, bool> within_slot(size_t n) const
    {
        const slots& grid = d_settings.grid;
        if (!grid.beacon)
            return { n, false };
        const auto sample = static_cast<double>(d_n_samples);
        const instant now = d_time && d_rate > 0
                                ? std::round(time_at(sample).in_samples(d_rate))
                                : sample;
        const int64_t period = grid.slot * grid.beacon,
                      into = static_cast<int64_t>(std::fmod(std::abs(now), period));
        const bool is_inside = into < grid.slot;
        return { std::min<size_t>(n, (is_inside ? grid.slot : period) - into),
                 is_inside };
    }

    // How many of n samples to pass on at once. A change of code waits for the end of the
    // burst at hand, in steps short enough to stop within its padding.
    size_t step(size_t n)
    {
        if (!d_wanted || d_follows_transmitter)
            return n;
        if (stbc_receiver_busy(modem()))
            return std::min<size_t>(n, 4 * d_settings.link.sps);
        stbc_receiver_flush(modem());
        replace(std::move(*d_wanted));
        return n;
    }

    void follow_code(const tag_t& tag)
    {
        if (pmt::eqv(tag.key, key().code))
            try_change(*d_logger, [&] {
                const std::string spec = spec_in_tag(tag.value, d_settings.link.user);
                if (spec == d_core.code.spec())
                    return;
                core next = core_for(spec);
                stbc_receiver_flush(modem());
                replace(std::move(next));
            });
    }

    core core_for(const stbc::code& code)
    {
        const options& settings = d_settings;
        stbc_receiver_config config = stbc_receiver_defaults();
        config.link = settings.link;
        config.n_rx = settings.n_rx;
        config.detector = c_text(settings.detector);
        config.waveform = c_text(settings.waveform);
        config.fec = d_fec.hooks();
        config.threads = settings.threads;
        config.context = this;
        config.wants_status = [](stbc_burst_stage stage, void* context) {
            auto* self = static_cast<receiver_impl*>(context);
            return !(self->d_settings.only_failures && stage == STBC_DELIVERED) &&
                   !pmt::is_null(self->message_subscribers(key().status));
        };
        config.on_status = [](const stbc_burst_status* status, void* self) {
            static_cast<receiver_impl*>(self)->publish(*status);
        };
        config.on_packet = [](const stbc_packet* packet, void* self) {
            static_cast<receiver_impl*>(self)->publish(*packet);
        };
        if (settings.soft != "none")
            config.on_soft = [](const stbc_soft_packet* packet, void* self) {
                static_cast<receiver_impl*>(self)->publish(*packet);
            };
        if (settings.soft == "samples")
            config.on_blocks = [](const stbc_received_blocks* blocks, void* context) {
                auto* self = static_cast<receiver_impl*>(context);
                if (std::exchange(self->d_has_published, false))
                    self->d_blocks.clear();
                self->d_blocks.add(*blocks);
            };
        if (settings.symbols)
            config.on_symbols =
                [](const stbc_cf* symbols, size_t n, int user, void* self) {
                    const pmt::pmt_t meta =
                        pmt::dict_add(pmt::make_dict(), key().user, pmt::from_long(user));
                    static_cast<receiver_impl*>(self)->message_port_pub(
                        key().symbols, pmt::cons(meta, pmt::init_c32vector(n, symbols)));
                };
        return {
            code, create(stbc_receiver_create, stbc_receiver_destroy, code.get(), &config)
        };
    }

    device_time time_at(double sample) const
    {
        return *d_time + (sample - static_cast<double>(d_timed_sample)) / d_rate;
    }

    // A retune brings the same tags as an overflow; only a jump in time proves a gap.
    void follow_clock(const tag_t& tag)
    {
        if (pmt::eqv(tag.key, key().rx_rate) || pmt::eqv(tag.key, key().rx_time))
            stbc_receiver_collect(modem(), INFINITY); // they are timed by the tags before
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
            stbc_receiver_gap(modem());
        d_time = time;
        d_timed_sample = d_n_samples;
    }

    // What packets and reports both say.
    dictionary placed(double own_position, double cfo, double ppm, double snr_db) const
    {
        const double position = static_cast<double>(d_first_sample) + own_position;
        dictionary facts;
        facts.add(key().snr_db, snr_db).add(key().cfo, cfo).add(key().ppm, ppm);
        facts.add(key().position, position);
        if (d_time && d_rate > 0)
            facts.add(key().rx_time, time_at(position).to_pmt());
        return facts;
    }

    // Without a `csi` it has the packet's.
    dictionary metadata(const stbc_packet& packet, const pmt::pmt_t& csi = {}) const
    {
        dictionary meta = placed(packet.position, packet.cfo, packet.ppm, packet.snr_db);
        meta.add(key().user, pmt::from_long(packet.user));
        meta.add(key().delay, packet.delay);
        meta.add(key().csi,
                 csi ? csi : pmt::init_c32vector(packet.n_paths, packet.channel));
        return meta;
    }

    void publish(const stbc_soft_packet& soft)
    {
        const bool gives_llrs = d_settings.soft == "llr";
        dictionary meta =
            metadata(soft.packet, gives_llrs ? pmt::pmt_t() : d_blocks.channels());
        meta.add(pmt::mp("crc_ok"), pmt::from_bool(soft.passed));
        if (!gives_llrs)
            meta.add(key().noise_var, d_blocks.noise_var);
        d_has_published = true;
        message_port_pub(pmt::mp("soft"),
                         pmt::cons(meta.value,
                                   gives_llrs
                                       ? pmt::init_f32vector(soft.n_llrs, soft.llrs)
                                       : d_blocks.samples()));
    }

    void publish(const stbc_packet& packet)
    {
        const dictionary meta = metadata(packet);
        d_beacon = read_beacon(packet.payload, packet.len);
        message_port_pub(
            key().pdus,
            pmt::cons(meta.value, pmt::init_u8vector(packet.len, packet.payload)));
    }

    void publish(const stbc_burst_status& status)
    {
        dictionary facts = placed(status.position, status.cfo, status.ppm, status.snr_db);
        facts.add(pmt::mp("sps"),
                  pmt::from_long(d_waveform.sps ? d_waveform.sps : d_settings.link.sps));
        if (d_beacon && status.stage == STBC_DELIVERED)
            facts.add(pmt::mp("slot"), pmt::from_long(d_beacon->slot))
                .add(pmt::mp("beacon"), pmt::from_long(d_beacon->beacon));
        message_port_pub(key().status, describe(status, facts));
    }

    void report_unknown_format()
    {
        // One such header can be chance: its check has 16 bits.
        const stbc_receiver_stats* stats = stbc_receiver_get_stats(modem());
        if (d_warned || stats->unknown_formats < 2)
            return;
        d_logger->warn(
            "skipping bursts of format version {:d}; this release reads version {:d}",
            stats->unknown_version,
            d_waveform.version);
        d_warned = true;
    }

    const options d_settings;
    const fec_lender d_fec;
    core d_core;
    std::optional<core> d_wanted;
    bool d_follows_transmitter = false;
    stbc_receiver_stats d_earlier = {}; // of the cores before this one
    uint64_t d_first_sample = 0; // that this one saw, and those that it did not since
    std::vector<const gr_complex*> d_in;
    stbc_waveform_info d_waveform = {};
    std::optional<slots> d_beacon; // that the last packet told
    bool d_awaits = false;         // bursts that are with the threads
    bool d_warned = false, d_was_deaf = false;
    block_recorder d_blocks;
    bool d_has_published = false; // those blocks
    uint64_t d_n_samples = 0, d_timed_sample = 0;
    std::optional<device_time> d_time;
    double d_rate = 0;
};

} // namespace

receiver::sptr receiver::make(const stbc::code& code, const options& settings)
{
    check_antennas("n_rx", settings.n_rx);
    if (settings.threads < 1)
        throw std::invalid_argument("threads=" + std::to_string(settings.threads) +
                                    " is out of range: use 1 to " +
                                    std::to_string(STBC_MAX_THREADS));
    if (settings.soft != "none" && settings.soft != "llr" && settings.soft != "samples")
        throw std::invalid_argument("soft=" + settings.soft +
                                    " is not allowed: use none, llr or samples");
    return gnuradio::make_block_sptr<receiver_impl>(code, settings);
}

} // namespace gr::stbc

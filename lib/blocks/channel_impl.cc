// SPDX-License-Identifier: GPL-3.0-or-later
// The MIMO channel block.
#include "c_api.h"
#include "channel_sender.h"
#include "channel_settings.h"
#include "device_time.h"
#include "stream_block.h"

#include <gnuradio/stbc/channel.h>

#include <algorithm>

namespace gr::stbc {
namespace {

// A stream without bursts gets a new block fade after about so many symbols. The usual
// lengths of space-time blocks, also after spreading, divide the number.
constexpr uint64_t FADE_SYMBOLS = 1920;
// A differential code loses a block at each new fade, and so gets few of them.
constexpr uint64_t DIFFERENTIAL_FADE_BLOCKS = 1000;
// In a real waveform, that many PPM slots of the Pulse Shaper's usual length.
constexpr uint64_t WAVEFORM_SLOT = 1600;
// A receiver that is not told the channel could not follow such jumps. It gets Jakes'
// fading that is about as fast, where the model has that.
constexpr double SLOW_DOPPLER = 2e-4;

struct choices {
    std::optional<bool> tag_csi;
    int csi_interval;
    bool follows_tags, fades_by_itself;
};

class channel_impl : public channel, public stream_block
{
public:
    channel_impl(handle<stbc_channel> core,
                 const stbc_channel_config& config,
                 choices chosen)
        : gr::block("stbc_channel",
                    ports(config.n_tx, stbc_channel_input_size(core.get())),
                    ports(config.n_rx, stbc_channel_output_size(core.get()))),
          d_channel(std::move(core)),
          d_config(config),
          d_chosen(chosen),
          d_taps(stbc_channel_paths(d_channel.get())),
          d_in(config.n_tx),
          d_out(config.n_rx)
    {
        if (chosen.tag_csi == true && !stbc_channel_has_taps(d_channel.get()))
            throw std::invalid_argument("tag_csi gives taps a symbol apart, which cannot "
                                        "describe multipath at any "
                                        "delay, skew, transmitters' own carriers, phase "
                                        "noise or IQ imbalance: use "
                                        "the Receiver");
    }

    void set_snr_db(double snr_db) override
    {
        set(stbc_channel_set_snr, d_config.snr_db, snr_db);
    }
    void set_doppler(double doppler) override
    {
        if (doppler != 0 || !d_drifts_slowly)
            set(stbc_channel_set_doppler, d_doppler, doppler);
    }
    void set_cfo(double cfo) override { set(stbc_channel_set_cfo, d_config.cfo, cfo); }

    double noise_var() override
    {
        const gr::thread::scoped_lock lock(d_setlock);
        return stbc_channel_noise_var(d_channel.get());
    }

    void forecast(int, gr_vector_int& ninput_items_required) override
    {
        for (size_t port = 0; port < d_in.size(); port++)
            ninput_items_required[port] =
                !d_was_full && !input_ends_within(*this, 0, static_cast<int>(port));
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const gr::thread::scoped_lock lock(d_setlock);
        d_inputs = input_items;
        const size_t room = noutput_items,
                     available = read_ended_as_zeros(ninput_items, d_inputs, room);
        if (std::count(d_is_apart.begin(), d_is_apart.end(), false) == 0)
            return flush(output_items, room);

        const uint64_t start = n_read();
        const std::vector<tag_t>& tags = input_tags(available);
        auto tag = tags.cbegin();
        size_t taken = 0, written = 0;
        do {
            const uint64_t now = start + taken;
            const bool is_tagged = tag != tags.cend() && tag->offset == now;
            if (taken < available && now >= d_first_unseen && (is_tagged || !now))
                follow_sender(now - start, n_written() + written);
            if (taken < available && !d_first_unseen)
                tag_delay(tags);
            for (; tag != tags.cend() && tag->offset == now; ++tag)
                if (now >= d_first_unseen)
                    pass_on(*tag);
            if (taken < available && now >= d_first_unseen) {
                d_first_unseen = now + 1;
                if (now >= d_fade_due)
                    next_fade(now + d_fade_len);
                if (d_csi_symbols && now >= d_csi_due)
                    tag_csi(now);
            }
            size_t n_in = (tag == tags.cend() ? available : tag->offset - start) - taken;
            n_in = std::min<uint64_t>(n_in, std::max(d_fade_due, now + 1) - now);
            size_t n_out = room - written;
            if (d_csi_symbols)
                n_in = std::min<uint64_t>(n_in, std::max(d_csi_due, now + 1) - now);
            point(d_in, d_inputs, taken, stbc_channel_input_size(d_channel.get()));
            point(
                d_out, output_items, written, stbc_channel_output_size(d_channel.get()));
            stbc_channel_execute(
                d_channel.get(), d_in.data(), &n_in, d_out.data(), &n_out);
            taken += n_in;
            written += n_out;
        } while (taken < available && written < room);
        d_was_full = written == room;
        return advance(taken, written);
    }

private:
    void begin_stream() override
    {
        stbc_channel_reset(d_channel.get());
        d_fade_due = UINT64_MAX;
        d_has_bursts = false;
        d_first_unseen = d_csi_due = d_first_in = d_first_out = 0;
        d_was_full = d_is_flushing = false;
        d_senders.emplace(d_in.size());
    }

    template <typename Setter>
    void set(Setter setter, double& kept, double value)
    {
        const gr::thread::scoped_lock lock(d_setlock);
        checked(setter, d_channel.get(), value);
        kept = value;
        d_csi_due = 0;
    }

    uint64_t arrival(uint64_t offset) const
    {
        return d_first_out + stbc_channel_arrival(d_channel.get(), offset - d_first_in);
    }

    // The silence before an Encoder's first sample arrives is no data.
    void tag_delay(const std::vector<tag_t>& tags)
    {
        if (!d_senders->has_encoder() || !arrival(0))
            return;
        tag_outputs(0, key().bits, bits_value(0));
        const auto is_limit = [](const tag_t& tag) {
            return tag.offset == 0 && pmt::eqv(tag.key, key().bits);
        };
        if (std::none_of(tags.begin(), tags.end(), is_limit))
            tag_outputs(arrival(0), key().bits, bits_value(NO_LIMIT));
    }

    // Nor is what rings on after its last.
    int flush(const gr_vector_void_star& output_items, size_t room)
    {
        if (d_senders->has_encoder() && !std::exchange(d_is_flushing, true))
            tag_outputs(arrival(n_read()), key().bits, bits_value(0));
        const size_t n = stbc_channel_flush(d_channel.get(), output_items.data(), room);
        return n ? advance(0, n) : WORK_DONE;
    }

    // Acts on the first input's tags on this item of the call.
    void follow_sender(size_t item, uint64_t n_out)
    {
        std::vector<tag_t> tags;
        get_tags_in_window(tags, 0, item, item + 1);
        const uint64_t now = n_read() + item;
        try {
            const channel_sender sender(tags);
            if (!now || sender.code)
                choose_csi_tags(sender, now);
            int sps = d_config.sps;
            if (d_chosen.follows_tags && sender.sps)
                sps = static_cast<int>(std::min<uint64_t>(*sender.sps, INT_MAX));
            d_has_bursts |= sender.starts_burst || sender.sps;
            const bool is_told =
                d_csi_symbols && (!sender.code || sender.needs_channel());
            const bool drifts =
                !d_has_bursts && (now ? d_drifts_slowly : !is_told && can_drift());
            if (sps != d_config.sps || drifts != d_drifts_slowly)
                remake(sps, drifts, now, n_out);
            if (d_has_bursts || drifts)
                d_fade_due = UINT64_MAX;
            else if (d_chosen.fades_by_itself && (!now || sender.code))
                plan_fades(sender, now);
            if (d_chosen.follows_tags && sender.power) {
                checked(stbc_channel_set_signal_power, d_channel.get(), *sender.power);
                d_config.signal_power = *sender.power;
                d_csi_due = 0;
            }
        } catch (const std::invalid_argument& error) {
            d_logger->error("ignoring the sender's tags: {:s}", error.what());
        }
    }

    void choose_csi_tags(const channel_sender& sender, uint64_t now)
    {
        const bool is_needed =
            sender.needs_channel() && stbc_channel_has_taps(d_channel.get());
        const bool tags_csi =
            d_chosen.tag_csi.value_or(is_needed || (now && d_csi_symbols));
        d_csi_symbols = tags_csi ? d_chosen.csi_interval : 0;
        if (!now && !tags_csi && d_chosen.csi_interval != STBC_CHANNEL_CSI_INTERVAL)
            d_logger->warn("csi_interval has no effect, as the channel is not tagged");
    }

    bool can_drift() const
    {
        const std::set<std::string> models = {
            "rayleigh", "rician", "epa", "eva", "etu"
        };
        constexpr size_t most_paths =
            256; // beyond these, Jakes' fading is slow to compute
        return d_chosen.fades_by_itself && models.count(d_config.model) &&
               !d_config.real && !d_config.fingers && d_config.doppler == 0 &&
               d_taps.size() <= most_paths;
    }

    // The input item `now` is the new channel's first, and it leaves as item n_out.
    void remake(int sps, bool drifts_slowly, uint64_t now, uint64_t n_out)
    {
        stbc_channel_config next = static_cast<const stbc_channel_config&>(d_config);
        next.sps = sps;
        next.doppler = drifts_slowly ? SLOW_DOPPLER : d_config.doppler;
        d_channel = create(stbc_channel_create, stbc_channel_destroy, &next);
        d_taps.resize(stbc_channel_paths(d_channel.get()));
        if (d_doppler != d_config.doppler && d_config.doppler > 0)
            checked(stbc_channel_set_doppler, d_channel.get(), d_doppler);
        d_config.sps = sps;
        d_drifts_slowly = drifts_slowly;
        d_first_in = now;
        d_first_out = n_out;
        d_csi_due = 0;
    }

    // A fade is whole space-time blocks, counted from the sender's tag.
    void plan_fades(const channel_sender& sender, uint64_t now)
    {
        const uint64_t block_len = sender.code ? sender.code->block_len() : 1;
        uint64_t n_blocks = (FADE_SYMBOLS + block_len - 1) / block_len;
        if (sender.code && sender.code->differential())
            n_blocks = DIFFERENTIAL_FADE_BLOCKS;
        const bool is_waveform = d_config.real && !d_config.fingers &&
                                 std::string(d_config.model).rfind("cm", 0) == 0;
        d_fade_len = n_blocks * block_len * (is_waveform ? WAVEFORM_SLOT : d_config.sps);
        d_fade_due = now + d_fade_len;
    }

    void next_fade(uint64_t due_after)
    {
        stbc_channel_next_fade(d_channel.get());
        d_csi_due = 0;
        d_fade_due = due_after;
    }

    void pass_on(const tag_t& tag)
    {
        pmt::pmt_t value = tag.value;
        if (!d_chosen.follows_tags && d_config.signal_power == 1 &&
            pmt::eqv(tag.key, key().sps) &&
            to_count(value).value_or(d_config.sps) !=
                static_cast<uint64_t>(d_config.sps) &&
            !std::exchange(d_said_sps, true))
            d_logger->warn(
                "its input comes from a transmitter with other samples per symbol, so "
                "its SNR is not the one that was set: leave signal_power out, or in "
                "Companion set Signal Power to From the sender");
        if (const auto length = burst_length(tag)) {
            value = pmt::from_long(
                static_cast<long>(arrival(tag.offset + *length) - arrival(tag.offset)));
            d_has_bursts = true;
            next_fade(UINT64_MAX);
        }
        if (pmt::eqv(tag.key, key().rx_rate) && pmt::is_real(value))
            d_rate = pmt::to_double(value);
        const auto time =
            pmt::eqv(tag.key, key().rx_time) ? device_time::from(value) : std::nullopt;
        tag_outputs(arrival(tag.offset),
                    tag.key,
                    time ? retimed(*time, tag.offset) : value,
                    tag.srcid);
    }

    // The output's clock counts the samples that `ppm` has added, or a later tag would
    // show a gap.
    pmt::pmt_t retimed(const device_time& time, uint64_t offset)
    {
        const auto added =
            static_cast<double>(static_cast<int64_t>(arrival(offset) - offset));
        if (!offset || !(d_rate > 0))
            d_added_at_first = added;
        return (time + (d_rate > 0 ? (added - d_added_at_first) / d_rate : 0)).to_pmt();
    }

    void tag_csi(uint64_t now)
    {
        uint64_t valid = stbc_channel_taps(d_channel.get(), d_taps.data());
        if (stbc_channel_drifts(d_channel.get()))
            valid = std::min(valid, d_csi_symbols * d_config.sps);
        d_csi_due = now + std::min(valid, UINT64_MAX - now);
        tag_outputs(arrival(now), key().csi, pmt::init_c32vector(d_taps.size(), d_taps));
        tag_outputs(arrival(now),
                    key().noise_var,
                    pmt::from_double(stbc_channel_noise_var(d_channel.get())));
    }

    handle<stbc_channel> d_channel;
    channel_settings d_config;
    double d_doppler =
        d_config.doppler; // the config's says whether the fading can take any
    const choices d_chosen;
    uint64_t d_csi_symbols = 0; // between those tags; 0 for none
    bool d_has_bursts = false, d_drifts_slowly = false;
    uint64_t d_fade_len = 0, d_fade_due = UINT64_MAX; // in input items, without bursts
    uint64_t d_first_in = 0, d_first_out = 0;         // of this channel, in the streams
    gr_vector_const_void_star d_inputs;
    std::vector<gr_complex> d_taps;
    std::vector<const void*> d_in;
    std::vector<void*> d_out;
    uint64_t d_first_unseen = 0; // a full output may leave an item whose tags are done
    uint64_t d_csi_due = 0;
    bool d_said_sps = false, d_is_flushing = false;
    double d_rate = 0, d_added_at_first = 0;
    bool d_was_full = false; // so more may wait inside
};

} // namespace

channel::sptr channel::make(const stbc_channel_config& given,
                            std::optional<bool> tag_csi,
                            int csi_interval)
{
    if (csi_interval < 1)
        throw std::invalid_argument("csi_interval must be 1 or more");
    const choices chosen = {
        tag_csi, csi_interval, given.signal_power == 0, given.hold == AUTO_HOLD
    };
    stbc_channel_config config = given;
    if (chosen.follows_tags)
        config.signal_power = 1;
    if (chosen.fades_by_itself)
        config.hold = 0;
    return gnuradio::make_block_sptr<channel_impl>(
        create(stbc_channel_create, stbc_channel_destroy, &config), config, chosen);
}

} // namespace gr::stbc

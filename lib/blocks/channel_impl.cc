// SPDX-License-Identifier: GPL-3.0-or-later
// The MIMO channel block.
#include "c_api.h"
#include "channel_settings.h"
#include "device_time.h"
#include "stream_block.h"

#include <gnuradio/stbc/channel.h>

#include <algorithm>

namespace gr::stbc {
namespace {

class channel_impl : public channel, public stream_block
{
public:
    channel_impl(handle<stbc_channel> core,
                 const stbc_channel_config& config,
                 int csi_interval,
                 bool follows_tags)
        : gr::block("stbc_channel",
                    ports(config.n_tx, stbc_channel_input_size(core.get())),
                    ports(config.n_rx, stbc_channel_output_size(core.get()))),
          d_channel(std::move(core)),
          d_config(config),
          d_follows_tags(follows_tags),
          d_csi_symbols(csi_interval),
          d_taps(stbc_channel_paths(d_channel.get())),
          d_in(config.n_tx),
          d_out(config.n_rx)
    {
        if (csi_interval && !stbc_channel_has_taps(d_channel.get()))
            throw std::invalid_argument("tag_csi gives taps a symbol apart, which cannot "
                                        "describe multipath at any "
                                        "delay, skew, transmitters' own carriers, phase "
                                        "noise or IQ imbalance: use "
                                        "the "
                                        "Receiver");
    }

    void set_snr_db(double snr_db) override
    {
        set(stbc_channel_set_snr, d_config.snr_db, snr_db);
    }
    void set_doppler(double doppler) override
    {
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
        if (available && !d_first_unseen)
            tag_delay(tags);
        auto tag = tags.cbegin();
        size_t taken = 0, written = 0;
        do {
            const uint64_t now = start + taken;
            if (d_follows_tags && now >= d_first_unseen && tag != tags.cend() &&
                tag->offset == now)
                follow_sender(now - start, n_written() + written);
            for (; tag != tags.cend() && tag->offset == now; ++tag)
                if (now >= d_first_unseen)
                    pass_on(*tag);
            if (taken < available && now >= d_first_unseen) {
                d_first_unseen = now + 1;
                if (d_csi_symbols && now >= d_csi_due)
                    tag_csi(now);
            }
            size_t n_in = (tag == tags.cend() ? available : tag->offset - start) - taken;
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

    // Takes the level and the samples per symbol from the first input's tags on this item
    // of the call. Other samples per symbol need a new channel.
    void follow_sender(size_t item, uint64_t n_out)
    {
        std::vector<tag_t> tags;
        get_tags_in_window(tags, 0, item, item + 1);
        try {
            for (const tag_t& tag : tags) {
                const auto sps =
                    pmt::eqv(tag.key, key().sps) ? to_count(tag.value) : std::nullopt;
                if (pmt::eqv(tag.key, key().power) && pmt::is_real(tag.value)) {
                    checked(stbc_channel_set_signal_power,
                            d_channel.get(),
                            pmt::to_double(tag.value));
                    d_config.signal_power = pmt::to_double(tag.value);
                    d_csi_due = 0;
                } else if (sps && *sps != static_cast<uint64_t>(d_config.sps)) {
                    stbc_channel_config next =
                        static_cast<const stbc_channel_config&>(d_config);
                    next.sps = static_cast<int>(std::min<uint64_t>(*sps, INT_MAX));
                    d_channel = create(stbc_channel_create, stbc_channel_destroy, &next);
                    d_taps.resize(stbc_channel_paths(d_channel.get()));
                    if (d_doppler != d_config.doppler)
                        checked(stbc_channel_set_doppler, d_channel.get(), d_doppler);
                    d_config.sps = next.sps;
                    d_first_in = n_read() + item;
                    d_first_out = n_out;
                    d_csi_due = 0;
                }
            }
        } catch (const std::invalid_argument& error) {
            d_logger->error("ignoring the sender's tags: {:s}", error.what());
        }
    }

    void pass_on(const tag_t& tag)
    {
        pmt::pmt_t value = tag.value;
        if (!d_follows_tags && d_config.signal_power == 1 &&
            pmt::eqv(tag.key, key().sps) &&
            to_count(value).value_or(d_config.sps) !=
                static_cast<uint64_t>(d_config.sps) &&
            !std::exchange(d_said_sps, true))
            d_logger->warn(
                "its input comes from a transmitter with other samples per symbol, so "
                "its SNR is not the one that was set: give signal_power=\"auto\" (in "
                "Companion, Signal Power: From the transmitter)");
        if (const auto length = burst_length(tag)) {
            value = pmt::from_long(
                static_cast<long>(arrival(tag.offset + *length) - arrival(tag.offset)));
            stbc_channel_next_fade(d_channel.get());
            d_csi_due = 0;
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
    const bool d_follows_tags;
    const uint64_t d_csi_symbols;             // between those tags; 0 for none
    uint64_t d_first_in = 0, d_first_out = 0; // of this channel, in the streams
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

channel::sptr
channel::make(const stbc_channel_config& given, bool tag_csi, int csi_interval)
{
    if (csi_interval < 1)
        throw std::invalid_argument("csi_interval must be 1 or more");
    stbc_channel_config config = given;
    const bool follows_tags = given.signal_power == 0;
    config.signal_power = follows_tags ? 1 : given.signal_power;
    return gnuradio::make_block_sptr<channel_impl>(
        create(stbc_channel_create, stbc_channel_destroy, &config),
        config,
        tag_csi ? csi_interval : 0,
        follows_tags);
}

} // namespace gr::stbc

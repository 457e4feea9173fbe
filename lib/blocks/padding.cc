// SPDX-License-Identifier: GPL-3.0-or-later
// Reads and joins the tags that tell data from padding.
#include "padding.h"

#include <algorithm>

namespace gr::stbc {
namespace {

std::optional<uint64_t> count_in(const pmt::pmt_t& dictionary, const pmt::pmt_t& name)
{
    const pmt::pmt_t value = entry_of(dictionary, name);
    return value ? to_count(value) : std::nullopt;
}

bool is_bits(const tag_t& tag) { return pmt::eqv(tag.key, key().bits); }

} // namespace

user_data::user_data(tag_range tags, size_t user, size_t n_users, size_t n_tx)
{
    static const pmt::pmt_t bits_entry = pmt::mp("bits"),
                            number_entry = pmt::mp("number");
    std::optional<uint64_t> common;
    for (const tag_t* tag = tags.first; tag != tags.second; ++tag) {
        if (is_bits(*tag)) {
            common =
                std::max(common.value_or(0), to_count(tag->value).value_or(NO_LIMIT));
        } else if (pmt::eqv(tag->key, key().users) && pmt::is_tuple(tag->value)) {
            const size_t n = pmt::length(tag->value), own = n == 1 ? 0 : user;
            const pmt::pmt_t facts =
                own < n ? pmt::tuple_ref(tag->value, own) : pmt::PMT_NIL;
            is_frame = true;
            n_bits = count_in(facts, bits_entry);
            number = count_in(facts, number_entry);
        } else if (pmt::eqv(tag->key, key().sender)) {
            // With other inputs than these users' antennas, none is known to be this
            // user's.
            if (n_users && count_in(tag->value, key().inputs) != n_users * n_tx)
                continue;
            is_by_sender = true;
            if (count_in(tag->value, key().input) != user * n_tx)
                continue;
            n_bits = count_in(tag->value, key().bits).value_or(NO_LIMIT);
            packet_len = count_in(tag->value, key().packet_len);
        }
    }
    if (!n_bits)
        n_bits = common;
}

pmt::pmt_t bits_value(uint64_t n_bits)
{
    return n_bits == NO_LIMIT ? pmt::PMT_T : pmt::from_long(static_cast<long>(n_bits));
}

// A Transmitter or a Framer opens its stream as an Encoder does, but adds stbc_sps.
void sender_tags::take(size_t input, std::vector<tag_t>& tags)
{
    bool opens = false, is_waveform = false;
    const tag_t* last_length = nullptr;
    for (const tag_t& tag : tags) {
        opens |= pmt::eqv(tag.srcid, key().opening);
        is_waveform |= pmt::eqv(tag.key, key().sps);
        if (burst_length(tag))
            last_length = &tag;
        if (!is_bits(tag))
            continue;
        claim own = { input, to_count(tag.value).value_or(NO_LIMIT), std::nullopt };
        if (last_length && last_length->offset == tag.offset)
            own.packet_len = burst_length(*last_length);
        d_claims[tag.offset].push_back(own);
        d_is_encoder[input] = true;
    }
    if (opens && !is_waveform)
        d_is_encoder[input] = true;
    tags.erase(std::remove_if(tags.begin(), tags.end(), is_bits), tags.end());
}

std::vector<tag_t> sender_tags::joined()
{
    const auto n_encoders =
        static_cast<size_t>(std::count(d_is_encoder.begin(), d_is_encoder.end(), true));
    std::vector<tag_t> tags;
    for (const auto& [offset, claims] : std::exchange(d_claims, {})) {
        const claim& first = claims.front();
        const auto agrees = [&](const claim& other) {
            return other.n_bits == first.n_bits && other.packet_len == first.packet_len;
        };
        if (claims.size() == n_encoders &&
            std::all_of(claims.begin(), claims.end(), agrees)) {
            tags.push_back(make_tag(offset, key().bits, bits_value(first.n_bits)));
            continue;
        }
        for (const claim& own : claims)
            tags.push_back(tag_of(own, offset));
    }
    return tags;
}

tag_t sender_tags::ending(size_t input, uint64_t offset) const
{
    return tag_of({ input, 0, std::nullopt }, offset);
}

bool sender_tags::has_encoder() const
{
    return std::count(d_is_encoder.begin(), d_is_encoder.end(), true) > 0;
}

void sender_tags::set_all(bool are_encoders)
{
    d_is_encoder.assign(d_is_encoder.size(), are_encoders);
}

tag_t sender_tags::tag_of(const claim& own, uint64_t offset) const
{
    pmt::pmt_t facts = pmt::make_dict();
    facts = pmt::dict_add(facts, key().input, pmt::from_uint64(own.input));
    facts = pmt::dict_add(facts, key().inputs, pmt::from_uint64(d_is_encoder.size()));
    facts = pmt::dict_add(facts, key().bits, bits_value(own.n_bits));
    if (own.packet_len)
        facts = pmt::dict_add(facts, key().packet_len, pmt::from_uint64(*own.packet_len));
    return make_tag(offset, key().sender, facts);
}

} // namespace gr::stbc

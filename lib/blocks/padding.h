// SPDX-License-Identifier: GPL-3.0-or-later
// The tags that tell data from padding.
//
// stbc_bits says that so many bits from its block on are data. What follows them is
// padding, up to the next such tag or the end of the burst. The value #t sets no limit.
//
// Where the streams of several Encoders meet, and only some of them have that tag, it
// becomes a stbc_sender tag for each of their inputs. Its limit outlasts the bursts,
// which may be another sender's.
#pragma once

#include "streams.h"

#include <map>

namespace gr::stbc {

constexpr uint64_t NO_LIMIT = UINT64_MAX;

// What the tags on one item say of one user's data.
struct user_data {
    // n_users is 0 where it is not known.
    user_data(tag_range tags, size_t user, size_t n_users, size_t n_tx);

    std::optional<uint64_t> n_bits; // or NO_LIMIT
    bool is_frame = false;          // a Deframer's, in which this user may have no part
    std::optional<uint64_t> number; // of this user's frame
    // They are stbc_sender tags, so the item's packet_len tag may not be this user's.
    bool is_by_sender = false;
    std::optional<uint64_t> packet_len; // this user's own, if they are
};

// A limit as the value of a stbc_bits tag.
pmt::pmt_t bits_value(uint64_t n_bits);

// Joins the stbc_bits tags of a block's inputs, which may come from several Encoders.
class sender_tags
{
public:
    explicit sender_tags(size_t n_inputs) : d_is_encoder(n_inputs) {}

    // Moves the stbc_bits tags out of one input's tags.
    void take(size_t input, std::vector<tag_t>& tags);
    // The tags that stand for those that were taken since the last call.
    std::vector<tag_t> joined();
    // The tag that says that no more data comes from this input.
    tag_t ending(size_t input, uint64_t offset) const;

    bool is_encoder(size_t input) const { return d_is_encoder[input]; }
    bool has_encoder() const;
    void set_all(bool are_encoders);

private:
    struct claim {
        size_t input;
        uint64_t n_bits;
        std::optional<uint64_t> packet_len;
    };

    tag_t tag_of(const claim& own, uint64_t offset) const;

    std::vector<bool> d_is_encoder;
    std::map<uint64_t, std::vector<claim>> d_claims; // by item
};

} // namespace gr::stbc

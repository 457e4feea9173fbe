// SPDX-License-Identifier: GPL-3.0-or-later
// Measures the power of each space-time block.
#include "block_powers.h"

#include "code_change.h"

#include <numeric>

namespace gr::stbc {

block_powers::block_powers(const stbc::code& code,
                           size_t n_rx,
                           size_t floats_in_item,
                           size_t user)
    : d_code(code), d_n_rx(n_rx), d_floats_in_item(floats_in_item), d_user(user)
{
    restart();
}

void block_powers::restart()
{
    d_n_items = 0;
    d_energy = 0;
    d_is_reference = d_code.differential();
}

void block_powers::take_tags(tag_range tags)
{
    const user_data data(tags, d_user, 0, d_code.n_tx());
    if (data.n_bits > 0 && !d_bits_left)
        restart();
    for (const tag_t* tag = tags.first; tag != tags.second; ++tag) {
        if (const auto length = burst_length(*tag)) {
            restart();
            d_burst_left = *length;
            if (!d_outlasts_bursts)
                d_bits_left = NO_LIMIT;
        } else if (pmt::eqv(tag->key, key().restart)) {
            restart();
        } else if (pmt::eqv(tag->key, key().code) &&
                   spec_in_tag(tag->value) != d_code.spec()) {
            d_code = stbc::code(spec_in_tag(tag->value));
            restart();
        }
    }
    if (data.n_bits) {
        d_bits_left = *data.n_bits;
        d_outlasts_bursts = data.is_by_sender;
    }
}

void block_powers::add(const void* const* rows, size_t first, size_t n)
{
    const size_t block_len = d_code.block_len();
    for (size_t done = 0, count; done < n; done += count) {
        count = std::min(n - done, block_len - d_n_items);
        if (d_burst_left)
            count = std::min<uint64_t>(count, d_burst_left);
        for (size_t rx = 0; rx < d_n_rx; rx++) {
            const float* x =
                static_cast<const float*>(rows[rx]) + (first + done) * d_floats_in_item;
            d_energy = std::inner_product(x, x + count * d_floats_in_item, x, d_energy);
        }
        d_n_items += count;
        if (d_n_items == block_len)
            end_block();
        if (!d_burst_left)
            continue;
        d_burst_left -= count;
        if (d_burst_left)
            continue;
        restart();
        if (!d_outlasts_bursts)
            d_bits_left = NO_LIMIT;
    }
}

void block_powers::end_block()
{
    const uint64_t n_bits =
        d_is_reference ? 0 : std::min<uint64_t>(bits_per_block(), d_bits_left);
    if (n_bits)
        *blocks.extend(1) = { d_energy / static_cast<float>(d_n_rx * d_n_items),
                              static_cast<uint32_t>(n_bits) };
    if (d_bits_left != NO_LIMIT)
        d_bits_left -= n_bits;
    restart();
    d_is_reference = false;
}

} // namespace gr::stbc

// SPDX-License-Identifier: GPL-3.0-or-later
/* How header, payload and pilots follow one another. */
#include "modem/layout.h"

static stbc_field
field_at(const stbc_layout* l, size_t start, size_t first_pilot, size_t n_bits)
{
    const size_t n_needed = stbc_ceil_div(n_bits, l->code->info.bits_per_block);
    size_t n_blocks = stbc_ceil_div(n_needed, l->lanes) + l->code->info.differential;
    const size_t n_segments = l->pilot_len ? stbc_ceil_div(n_blocks, l->segment) : 0;
    if (n_segments && l->fills)
        n_blocks = n_segments * l->segment;
    return (stbc_field){ .code = l->code,
                         .block_len = l->block_len,
                         .segment = l->segment,
                         .pilot_len = l->pilot_len,
                         .start = start,
                         .end =
                             start + n_blocks * l->block_len + n_segments * l->pilot_len,
                         .n_blocks = n_blocks,
                         .n_needed = n_needed,
                         .first_pilot = first_pilot,
                         .n_segments = n_segments };
}

enum { CONV = 1 }; /* the id of the code whose shortest packet must fit */

static stbc_status find_longest(stbc_layout* l, stbc_error* error)
{
    const size_t enough = stbc_fec_longest(8 * (STBC_MAX_PAYLOAD + STBC_CRC_LEN));
    l->max_bits = 0;
    for (size_t step = (size_t)1 << stbc_floor_log2((int)enough); step; step /= 2)
        if (l->max_bits + step <= enough &&
            stbc_payload_field(l, l->max_bits + step, false).end <= l->most)
            l->max_bits += step;
    l->longest = stbc_payload_field(l, l->max_bits, false);
    if (stbc_max_payload(l, CONV))
        return STBC_OK;
    return STBC_REFUSE(error,
                       "blocks of %zu symbols leave no room for a packet in a burst of "
                       "%zu: use a smaller code or fewer fingers",
                       l->block_len,
                       l->most);
}

stbc_status stbc_layout_finish(stbc_layout* l, size_t start, stbc_error* error)
{
    l->header = field_at(l, start, 0, STBC_HEADER_CHIPS);
    l->header_chips = STBC_HEADER_CHIPS;
    if (l->lanes > 1) { /* so much room is left over that it repeats the header */
        l->header_chips = stbc_field_bits(l, &l->header);
        l->header.n_needed = l->header_chips / l->code->info.bits_per_block;
    }
    l->gain = 1;
    return find_longest(l, error);
}

stbc_status stbc_layout_further(stbc_layout* l,
                                const stbc_code* code,
                                size_t between,
                                size_t pilot_len,
                                stbc_error* error)
{
    l->code = code;
    l->block_len = code->info.block_len;
    l->segment =
        code->info.differential ? SIZE_MAX : stbc_ceil_div(between, l->block_len);
    l->pilot_len = code->info.differential ? 0 : pilot_len;
    return find_longest(l, error);
}

stbc_field stbc_payload_field(const stbc_layout* l, size_t n_bits, bool is_frame)
{
    stbc_field field = field_at(l, l->header.end + l->gap, l->header.n_segments, n_bits);
    field.is_frame = is_frame;
    return field;
}

size_t stbc_field_bits(const stbc_layout* l, const stbc_field* field)
{
    const stbc_code_info* info = &field->code->info;
    return (field->n_blocks - info->differential) * l->lanes * info->bits_per_block;
}

size_t stbc_block_start(const stbc_field* field, size_t block)
{
    return field->start + block * field->block_len +
           block / field->segment * field->pilot_len;
}

size_t stbc_pilot_start(const stbc_layout* l, const stbc_field* payload, size_t number)
{
    const bool is_headers = l->header.pilot_len && number <= l->header.n_segments;
    const stbc_field* field = is_headers ? &l->header : payload;
    const size_t segments = number - field->first_pilot;
    return (segments < field->n_segments
                ? stbc_block_start(field, segments * field->segment)
                : field->end) -
           field->pilot_len;
}

size_t stbc_max_payload(const stbc_layout* l, int fec)
{
    size_t len = 0;
    for (size_t step = STBC_MAX_PAYLOAD; step; step /= 2)
        if (len + step <= STBC_MAX_PAYLOAD &&
            stbc_payload_bits(len + step, fec) <= l->max_bits)
            len += step;
    return len;
}

// SPDX-License-Identifier: GPL-3.0-or-later
/* Counts the errors of simulated trials. */
#include "simulate/blocks.h"

/* The first n of 8 unpacked bits, from 1 to 8, in the bytes of a word. */
static inline uint64_t first_bits(const uint8_t* bits, size_t n)
{
    uint64_t word;
    memcpy(&word, bits, 8);
    return word << 8 * (8 - n);
}

static inline bool any_set(const uint8_t* bits, size_t n)
{
    uint64_t all = 0;
    for (; n > 8; n -= 8, bits += 8)
        all |= first_bits(bits, 8);
    return all | first_bits(bits, n);
}

/* The bytes of up to 31 words add up without a carry. */
static inline uint64_t count_set(const uint8_t* bits, size_t n)
{
    uint64_t count = 0;
    for (size_t run; n; n -= run, bits += run) {
        run = STBC_MIN(n, 8 * 31);
        const size_t last = (run - 1) / 8 * 8;
        uint64_t sums = first_bits(bits + last, run - last);
        for (size_t i = 0; i < last; i += 8)
            sums += first_bits(bits + i, 8);
        count += sums * UINT64_C(0x0101010101010101) >> 56;
    }
    return count;
}

/* Replaces each decision by whether it is wrong, bit by bit or for a whole index. */
static void mark_errors(stbc_simulator* s,
                        const uint8_t* const* data,
                        void* const* decided,
                        size_t n_blocks)
{
    const size_t n = n_blocks * stbc_format_items(s->code, s->format);
    for (int user = 0; user < s->n_counted; user++) {
        const uint8_t* restrict sent = data[user];
        uint8_t* restrict wrong = decided[user];
        if (!s->spreading && s->config->counts_one_user && user != s->config->link.user)
            memset(wrong, 0, n);
        else if (s->format == STBC_BITS)
            for (size_t i = 0; i < n; i++)
                wrong[i] ^= sent[i];
        else
            for (size_t i = 0; i < n; i++)
                wrong[i] = memcmp(wrong + 4 * i, sent + 4 * i, 4) != 0;
    }
}

typedef struct {
    uint64_t bits, symbols, blocks;
} errors;

static inline void
count_blocks(const uint8_t* wrong, size_t n, int n_symbols, size_t symbol_len, errors* e)
{
    const uint64_t bits = count_set(wrong, n * n_symbols * symbol_len);
    uint64_t symbols = 0, blocks = 0;
#pragma GCC unroll 4
    for (size_t block = 0; block < n; block++) {
        uint64_t count = 0;
        for (int k = 0; k < n_symbols; k++, wrong += symbol_len)
            count += any_set(wrong, symbol_len);
        symbols += count;
        blocks += count > 0;
    }
    *e = (errors){ e->bits + bits, e->symbols + symbols, e->blocks + blocks };
}

static void count_trial(stbc_simulator* s,
                        void* const* marks,
                        size_t trial,
                        size_t block_len,
                        size_t symbol_len)
{
    const int n_symbols = s->code->info.symbols_per_block;
    const size_t n = s->config->blocks_per_trial;
    errors e = { 0 };
    for (int user = 0; user < s->n_counted; user++) {
        const uint8_t* wrong = (const uint8_t*)marks[user] + trial * s->span * block_len;
        /* Constants rid the commonest cases of their inner loops. */
        if (n_symbols == 1 && symbol_len == 8)
            count_blocks(wrong, n, 1, 8, &e);
        else if (n_symbols == 1 && symbol_len < 8)
            count_blocks(wrong, n, 1, symbol_len & 7, &e);
        else
            count_blocks(wrong, n, n_symbols, symbol_len, &e);
    }
    stbc_tally_trial(&s->counts->bits, s->format == STBC_BITS ? e.bits : 0);
    stbc_tally_trial(&s->counts->symbols, e.symbols);
    stbc_tally_trial(&s->counts->blocks, e.blocks);
    stbc_tally_trial(&s->counts->trials, e.blocks > 0);
}

/* Errors are rare, so it goes from one to the next. */
void stbc_count_errors(stbc_simulator* s,
                       const uint8_t* const* sent,
                       void* const* decided,
                       size_t n)
{
    const size_t block_len = stbc_format_items(s->code, s->format),
                 symbol_len = block_len / s->code->info.symbols_per_block,
                 trial_len = s->span * block_len;
    mark_errors(s, sent, decided, n * s->span);
    for (size_t trial = 0; trial < n; trial++) {
        size_t next = n * trial_len;
        for (int user = 0; user < s->n_counted; user++) {
            const uint8_t* wrong = decided[user];
            const uint8_t* found =
                memchr(wrong + trial * trial_len, 1, next - trial * trial_len);
            next = found ? (size_t)(found - wrong) : next;
        }
        if (next >= (trial + 1) * trial_len)
            trial = next / trial_len;
        if (trial < n)
            count_trial(s, decided, trial, block_len, symbol_len);
    }
}

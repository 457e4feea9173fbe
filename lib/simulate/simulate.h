// SPDX-License-Identifier: GPL-3.0-or-later
/* What the two kinds of simulation share. */
#pragma once

#include "base/random.h"
#include "channel/channel.h"
#include "modem/layout.h"
#include "modem/link.h"

#include <stbc/simulate.h>

#include <string.h>

/* Apart from the channel's streams. */
enum { STBC_STREAM_DATA = 100 };

/* It writes whole words, so up to 7 bytes more. */
static inline void stbc_random_bytes(stbc_random* random, uint8_t* bytes, size_t n)
{
    for (size_t i = 0; i < n; i += 8) {
        const uint64_t word = stbc_random_next(random);
        memcpy(bytes + i, &word, 8);
    }
}

static inline void stbc_tally_trial(stbc_tally* tally, uint64_t errors)
{
    tally->errors += errors;
    tally->squares += (double)errors * (double)errors;
}

static inline const stbc_code*
stbc_code_of_user(const stbc_code* code, const stbc_simulation* s, int user)
{
    return s->link.downlink && s->codes ? s->codes[user] : code;
}

static inline bool stbc_is_coherent_receiver(const stbc_code* code,
                                             const stbc_simulation* s)
{
    return s->detector && strcmp(s->detector, "coherent") == 0 &&
           strcmp(code->info.family, "dustm") == 0;
}

static inline stbc_status stbc_call_detector(const stbc_own_detector* own,
                                             const stbc_blocks* blocks,
                                             stbc_format output,
                                             void* const* out,
                                             stbc_error* error)
{
    if (!own->detect(own->context, blocks, output, out))
        return STBC_REFUSE(error, "the detector failed");
    return STBC_OK;
}

stbc_status stbc_simulate_packets(const stbc_code* code,
                                  const stbc_simulation* simulation,
                                  stbc_counts* counts,
                                  stbc_error* error);

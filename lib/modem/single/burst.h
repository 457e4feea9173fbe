/* What is known of the burst at hand, and its symbols as that places them. */
#pragma once

#include "modem/front/tones.h"
#include "modem/front/whitener.h"
#include "modem/single/matched.h"

#include <string.h>

/* Symbols by which one antenna may lead or follow another; and a little for their echoes.
 */
enum { STBC_MAX_SKEW = 16 + 1 };

/* Its first symbol peaks at the sample `position`, and on each antenna its delay later.
 */
typedef struct {
    double position;
    double delays[STBC_MAX_ANTENNAS]; /* in samples, of either sign */
    double cfo;                       /* turns per symbol */
    double drift;  /* by which symbols are longer than sps samples, as a fraction */
    int strongest; /* symbols from the first path in reach to the strongest */
    stbc_whitener whitener;
    stbc_tones tones; /* their frequencies */
    bool blanks;      /* the cleaner's blanker holds its bursts of noise */
    unsigned muted;   /* a bit for each antenna that is left out */
} stbc_burst;

static inline double stbc_burst_sample(const stbc_burst* burst, int sps, double symbol)
{
    return burst->position + symbol * sps * (1 + burst->drift);
}

/* Whether each whitened row is still one antenna's, and so has a delay of its own. */
static inline bool stbc_burst_has_own_rows(const stbc_burst* burst)
{
    return burst->whitener.kind != STBC_NOISE_SHARED;
}

/* Writes n whitened symbols to rows[n_rx] + first. The first is at sample `start`. */
static inline void stbc_burst_filter(const stbc_burst* burst,
                                     const stbc_matched* matched,
                                     double start,
                                     size_t n,
                                     stbc_cf* const* rows,
                                     size_t first)
{
    for (int rx = 0; rx < matched->n_rx; rx++)
        if (burst->muted >> rx & 1)
            /* NOLINTNEXTLINE(clang-analyzer-core.NonNullParamChecker) */
            memset(rows[rx] + first, 0, sizeof(stbc_cf) * n);
        else
            stbc_matched_filter(
                matched, rx, start + burst->delays[rx], n, rows[rx] + first);
    stbc_whiten(&burst->whitener, rows, first, n);
}

// SPDX-License-Identifier: GPL-3.0-or-later
/* A burst's synchronisation parameters: its timing, frequency offset, noise and
 * interference. */
#pragma once

#include "modem/front/blanker.h"
#include "modem/front/preamble.h"
#include "modem/front/tones.h"

/* Periods by which one antenna may lead or follow another, with some for multipath. */
enum { STBC_MAX_SKEW = 16 + 1 };

/* Samples before this one are to be multiplied by the factor, unless that is 0. */
typedef struct {
    int64_t sample;
    float factor;
} stbc_gain_step;

/* Its time runs in periods of `sps` samples: the symbols of one carrier, or the samples
 * of many. Period 0 of the channel's first tap is at the sample `position`, and on each
 * antenna its delay later. */
typedef struct {
    double position;
    double delays[STBC_MAX_ANTENNAS]; /* in samples, of either sign */
    double cfo;                       /* cycles per period */
    double drift;  /* by which periods are longer than sps samples, as a fraction */
    int strongest; /* periods from the channel's first tap to the strongest */
    stbc_preamble preamble; /* all zero until it is measured */
    stbc_tones tones;       /* their frequencies */
    bool blanks;            /* the cleaner's blanker holds its bursts of noise */
    unsigned muted;         /* a bit for each antenna that is left out */
    stbc_gain_step steps[STBC_MAX_ANTENNAS];
} stbc_sync_params;

/* Where a burst may be, and how clearly. */
typedef struct {
    stbc_sync_params burst;
    double margin; /* 0 on average without an LTF, and above 1 if there is one */
} stbc_candidate;

/* Data can pass for an LTF, but not by this margin. A true LTF has it from -3 dB SNR. */
#define STBC_CLEAR_LTF 2.0

/* The STF leaves the frequency offset ambiguous by steps of one cycle in its period. The
 * LTF is tried at 0, 1, -1, 2 and -2 steps, and with `far` at all of them until it is
 * clear. */
static inline int stbc_cfo_step(int trial)
{
    return trial % 2 ? (trial + 1) / 2 : -trial / 2;
}

static inline int stbc_n_cfo_trials(bool far, double best_margin)
{
    enum { NEAR_TRIALS = 5 };
    return far && best_margin < STBC_CLEAR_LTF ? STBC_STF_PERIOD : NEAR_TRIALS;
}

static inline bool stbc_is_muted(const stbc_sync_params* burst, int rx)
{
    return burst->muted >> rx & 1;
}

static inline double
stbc_burst_sample(const stbc_sync_params* burst, int sps, double period)
{
    return burst->position + period * sps * (1 + burst->drift);
}

/* Where a waveform has the parts of its bursts. Times are in periods. */
typedef struct {
    int sps;                   /* samples in a period */
    int stf_sps, stf_margin;   /* as in stbc_stf_source */
    size_t origin, symbol_len; /* where its symbol 0 starts, and how long each is */
    size_t ltf, ltf_end;       /* where the LTF starts, and where its search ends */
    size_t noise_gap;          /* where the noise gap starts */
    size_t tone_look, blanking_interval; /* as the cleaner needs them */
    size_t spare; /* the most that a span takes beyond each end of a burst */
} stbc_geometry;

/* The period at which a symbol starts. */
static inline size_t stbc_period_of(const stbc_geometry* g, size_t symbol)
{
    return g->origin + symbol * g->symbol_len;
}

/* What the blanker has taken from a burst, if that `blanks`. */
typedef struct {
    const stbc_blanker* blanker;
    const stbc_sync_params* burst;
    const stbc_geometry* geometry;
} stbc_erasures;

/* The share of their amplitude that some symbols lost. */
double stbc_erased_share(stbc_erasures erasures, size_t first, size_t end);

/* A pilot that lost this share has an error 20 dB under the signal. */
#define STBC_SPOILED_SHARE 0.1

static inline bool stbc_is_spoiled(stbc_erasures erasures, size_t first, size_t end)
{
    return erasures.burst->blanks &&
           stbc_erased_share(erasures, first, end) > STBC_SPOILED_SHARE;
}

/* Whether each whitened row is still one antenna's, and so has a delay of its own. */
static inline bool stbc_burst_has_own_rows(const stbc_sync_params* burst)
{
    return burst->preamble.whitener.kind != STBC_NOISE_SHARED;
}

/* The samples of the periods from `first` up to `end` on all antennas, and `spare`
 * periods on each side. */
stbc_span stbc_burst_span(const stbc_sync_params* burst,
                          int n_rx,
                          int sps,
                          size_t first,
                          size_t end,
                          size_t spare);

/* One antenna's step, as in stbc_window_step(), from the STF's middle. */
double stbc_burst_step(const stbc_sync_params* burst,
                       const stbc_window* window,
                       int rx,
                       int stf_sps);

/* Writes the power of each antenna's rounding in a period of `sps` samples. */
void stbc_burst_rounding(const stbc_sync_params* burst,
                         const stbc_window* window,
                         int stf_sps,
                         int sps,
                         double* rounding);

/* The power in a burst's noise gap, over that in its STF. */
double stbc_burst_gap_share(const stbc_sync_params* burst,
                            const stbc_window* window,
                            const stbc_geometry* geometry);

typedef struct {
    stbc_cf value;
    double error; /* its variance; 0 without the noise gap */
} stbc_dc;

/* One antenna's DC, from a span of the burst and, unless it is empty, the span of its
 * noise gap. `dc_density` is the signal's spectrum at DC, over its mean. Unless `steady`
 * is 0, the data may stay the same for so many samples, and then has far more power near
 * DC. */
stbc_dc stbc_burst_dc(const stbc_sync_params* burst,
                      const stbc_window* window,
                      int rx,
                      stbc_span span,
                      stbc_span gap,
                      int sps,
                      double dc_density,
                      size_t steady);

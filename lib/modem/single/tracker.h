/* Follows a coherent code's channel through a burst, from its pilots. It takes out the
 * carrier's last turn, averages neighbouring pilots as far as the fading allows, and
 * interpolates between them (Cavers, 1991). */
#pragma once

#include "modem/single/pilots.h"

typedef struct {
    stbc_pilots* pilots;
    int per_user; /* paths */
    size_t n_pilots;
    double* times;         /* the middle of each pilot, in symbols */
    stbc_cf *raw, *smooth; /* [pilot][senders][n_tx][n_rx][taps] */
    stbc_cf* trial;
    bool* spoiled;                /* [pilot] */
    size_t lasts[STBC_MAX_USERS]; /* the number of pilots that each user sends */
    double noise_var;
    stbc_cf* channel; /* [n_rx][senders * n_tx][taps], by stbc_tracker_at */
} stbc_tracker;

void stbc_tracker_init(stbc_tracker* tracker, stbc_pilots* pilots, stbc_pool* pool);

/* Whether noise has spoiled the symbols from `first` up to `end`. */
typedef bool stbc_spoiled_test(const void* context, size_t first, size_t end);

/* Measures the pilots up to the end of a field, and turns the symbols to match. Returns
 * the carrier offset that it took out. Pilots that `is_spoiled` are bridged; it may be
 * NULL. */
double stbc_tracker_measure(stbc_tracker* tracker,
                            stbc_cf* const* symbols,
                            const stbc_field* field,
                            stbc_spoiled_test* is_spoiled,
                            const void* context);

/* Settles one user's channel over its first n_pilots; beyond them it is silent. Returns
 * its received power per antenna, or 0 if there is no more than noise. */
double stbc_tracker_follow(stbc_tracker* tracker, int user, size_t n_pilots);

/* Into how many steps to cut the segment after a pilot, so that holding the channel over
 * each adds little to the noise. */
size_t stbc_tracker_steps(const stbc_tracker* tracker, size_t pilot);

/* The channel at a time within the segment after a pilot. */
const stbc_cf* stbc_tracker_at(stbc_tracker* tracker, size_t pilot, double time);

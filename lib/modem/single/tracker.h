/* Follows each sender of a coherent code through a burst, from its pilots. */
#pragma once

#include "modem/receiver.h"
#include "modem/single/pilots.h"
#include "modem/track.h"

typedef struct {
    stbc_receiver* receiver;
    stbc_pilots* pilots;
    stbc_track tracks[STBC_MAX_USERS]; /* of [n_tx][n_rx][taps], in symbols */
    double ends[STBC_MAX_USERS];       /* from which each is silent */
    stbc_cf* values;                   /* of all senders, in that order */
    stbc_cf* channel;
} stbc_tracker;

void stbc_tracker_init(stbc_tracker* tracker,
                       stbc_pilots* pilots,
                       stbc_receiver* receiver);

/* Measures the senders and the noise up to the end of a field, and takes the carrier's
 * last turn out of the field's symbols. Returns that carrier offset. */
double stbc_tracker_follow(stbc_tracker* tracker,
                           stbc_cf* const* symbols,
                           const stbc_field* field);

/* Into how many steps to cut the segment at a time, so that holding the channel over each
 * adds little to the noise. */
size_t stbc_tracker_steps(const stbc_tracker* tracker, double time);

/* [n_rx][senders * n_tx][taps], until the next call. */
const stbc_cf* stbc_tracker_at(stbc_tracker* tracker, double time);

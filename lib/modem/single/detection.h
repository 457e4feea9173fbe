/* From a burst's symbols to each user's bits, LLRs or equalised symbols: despreading, the
 * Rake's signs, the tracked channel and the code's decoders. */
#pragma once

#include "modem/single/demodulate.h"
#include "modem/single/tracker.h"

typedef struct {
    const stbc_burst_format* format;
    const stbc_demodulator* demodulator;
    stbc_tracker tracker;
    stbc_spreading* spreading;
    stbc_decoder* decoders[STBC_LLR + 1]; /* by their output; NULL if there is none */
    stbc_cf* despread[STBC_MAX_ANTENNAS];
    size_t max_run; /* blocks that `despread` holds */
    void* out[STBC_MAX_USERS];

    /* Of the field at hand */
    double noise_var, power[STBC_MAX_USERS];
} stbc_detection;

stbc_status stbc_detection_init(stbc_detection* detection,
                                stbc_demodulator* demodulator,
                                const stbc_receiver_config* config,
                                stbc_pool* pool,
                                stbc_error* error);
void stbc_detection_release(stbc_detection* detection);

/* Measures channel and noise up to the end of a field whose symbols are filled in.
 * ends[senders] gives each user's last pilot, or is NULL if all last to the end. Returns
 * a correction to the carrier offset. */
double stbc_detection_prepare(stbc_detection* detection,
                              const stbc_burst* burst,
                              const stbc_field* field,
                              const size_t* ends);

/* Decodes the field into out[senders]. */
void stbc_detection_decode(stbc_detection* detection,
                           const stbc_burst* burst,
                           const stbc_field* field,
                           stbc_format output);

/* Leaves what stbc_receiver_config.on_symbols describes in out[senders]. Returns how many
 * symbols there are for each block of data. */
size_t stbc_detection_plot(stbc_detection* detection,
                           const stbc_burst* burst,
                           const stbc_field* field);

uint64_t stbc_detection_exhausted(const stbc_detection* detection);
const char* stbc_detection_warning(const stbc_detection* detection);

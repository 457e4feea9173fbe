// SPDX-License-Identifier: GPL-3.0-or-later
/* How well each code of a link's list would do on a channel that was measured. */
#ifndef STBC_QUALITY_H
#define STBC_QUALITY_H

#include <stbc/modem.h>

typedef struct stbc_assessor stbc_assessor;

/* It takes the link, the waveform and the modes from the configuration. */
STBC_API stbc_status stbc_assessor_create(const stbc_code* code,
                                          const stbc_transmitter_config* config,
                                          stbc_assessor** assessor,
                                          stbc_error* error);
STBC_API void stbc_assessor_destroy(stbc_assessor* assessor);

/* The code at a place in the link's list; NULL past the last. */
STBC_API const stbc_code* stbc_assessor_code(const stbc_assessor* assessor, int place);

/* Writes each code's effective SNR in dB: the SNR at which its symbols would carry as
 * much without fading. The arguments are those of a stbc_burst_sender. Returns false if
 * they are not of this link, or not finite. */
STBC_API bool stbc_assess(stbc_assessor* assessor,
                          const stbc_cf* channel,
                          size_t n_paths,
                          double snr_db,
                          double* effective_db);

/* The effective SNR at which about half of the packets arrive, with LDPC of this rate. */
STBC_API double stbc_needed_snr_db(const stbc_code* code, double fec_rate);

#endif

// SPDX-License-Identifier: GPL-3.0-or-later
/* The decoding of one burst: a function of the mode, the window, a detection and what is
 * wanted. It has two steps, so that the search can go on once the headers are read. */
#pragma once

#include "modem/rx/decoding.h"

stbc_status stbc_scratch_init(stbc_scratch* scratch,
                              const stbc_mode* mode,
                              const stbc_receiver_config* config,
                              stbc_pool* pool,
                              stbc_error* error);
void stbc_scratch_release(stbc_scratch* scratch);

/* `scratch` has an entry for each of the link's modes. */
void stbc_burst_begin(stbc_decoding* decoding,
                      stbc_scratch* scratch,
                      const stbc_detection* detection);

/* Reads the LTF and the headers, and fills in the footprint. Returns false if the window
 * must grow first; it then goes on from there in the next call. */
bool stbc_burst_read_headers(stbc_decoding* decoding, const stbc_window* window);

/* Whether the last call's window holds all samples of the stage at hand. */
bool stbc_burst_has_samples(const stbc_decoding* decoding);

/* Reads any payloads, and fills in the results. Returns NULL if the footprint is no
 * burst. It may run on any thread. */
const stbc_burst* stbc_burst_finish(stbc_decoding* decoding, stbc_wanted wanted);

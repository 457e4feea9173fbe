// SPDX-License-Identifier: GPL-3.0-or-later
/* What a waveform implements: the way from a frame to samples, and back. Like a family,
 * it is one folder and one row of the table in waveform.c. It counts a burst's length in
 * its own symbols. */
#pragma once

#include "modem/frame.h"
#include "modem/front/acquire.h"

typedef struct stbc_waveform stbc_waveform;

/* The settings of the physical layer that both ends agree on, checked. */
typedef struct {
    const stbc_waveform* waveform;
    stbc_waveform_info info;
    stbc_link link;
    int senders;                            /* users with transmitters of their own */
    const stbc_code* codes[STBC_MAX_MODES]; /* the link's own, and then its modes */
    int n_codes;
    int list; /* their checksum, or 0 without modes */
} stbc_phy;

/* The code of the preamble and the header before a payload's. A downlink's users each
 * have their own. */
static inline const stbc_code* stbc_header_code(const stbc_phy* phy,
                                                const stbc_code* code)
{
    return phy->n_codes > 1 ? phy->codes[0] : code;
}

enum { STBC_MAX_SPS = 16 };

/* Fills in the waveform and its info, from the spec and the link. */
stbc_status stbc_waveform_find(const char* spec, stbc_phy* phy, stbc_error* error);

/* Both directions keep their state in the pool. A transmitter's `destroy` may be NULL. It
 * also runs after `create` has failed, if that left a state. */
typedef struct {
    stbc_pool* pool;
    const stbc_phy* phy;
    const uint8_t* pn;
    double peak;    /* as in stbc_transmitter_config */
    size_t padding; /* the same */
    size_t longest; /* no field ends later */
    /* The mean power of the code's strongest entry, over that of all. It is 1 unless few
     * antennas send at a time, and is measured only for coherent codes on several lanes.
     */
    double concentration;
} stbc_tx_settings;

typedef struct {
    void* state;
    double signal_power; /* as in stbc_transmitter_signal_power() */
    size_t lead;         /* as in stbc_transmitter_lead() */
} stbc_tx_waveform;

typedef struct {
    stbc_status (*create)(const stbc_tx_settings* settings,
                          const stbc_tx_frame* frame,
                          stbc_tx_waveform* made,
                          stbc_error* error);
    void (*destroy)(void* state);
    /* The samples of a burst whose last field ends there. */
    size_t (*burst_len)(const void* state, size_t end);
    void (*begin)(void* state, const stbc_tx_frame* frame);
    void (*read)(void* state, size_t first, size_t n, stbc_cf* const* out);
} stbc_tx_ops;

typedef struct {
    stbc_pool* pool;
    const stbc_phy* phy;
    const stbc_layout* layout;
    const uint8_t* pn;
    stbc_decider decider;
    int n_rx;
    unsigned
        wanted; /* of any burst; with STBC_WANT_DIAGNOSTICS, `sound` will be called */
} stbc_rx_settings;

typedef struct {
    void* state;
    stbc_geometry geometry;
    int fingers; /* as in stbc_decoder_config */
} stbc_rx_waveform;

/* Mean powers on an antenna, after whitening. What noise could have made by chance is
 * taken off. */
typedef struct {
    double multipath;   /* of the paths beyond the code's memory, or the cyclic prefix */
    double unexplained; /* by any path */
    double change;      /* as in stbc_diagnostics */
} stbc_sounding;

typedef struct {
    stbc_status (*create)(const stbc_rx_settings* settings,
                          stbc_rx_waveform* made,
                          stbc_error* error);
    void (*destroy)(void* state);
    stbc_stf_filter* filter; /* its context is a state, which may be at work meanwhile */
    /* What the window must hold for a part of the burst, which is given in periods. */
    stbc_span (*samples)(const void* state,
                         const stbc_sync_params* burst,
                         size_t first,
                         size_t end);
    /* Settles the frequency offset's whole multiples of the STF's rate, and the position
     * and the delays, by the LTF. With `far` it tries all offsets that it can. Returns
     * how many candidates it wrote, with the likelier last. */
    int (*synchronise)(void* state,
                       stbc_source source,
                       const stbc_sync_params* detected,
                       bool far,
                       stbc_candidate candidates[2]);
    /* Refines the burst, and measures the senders and the noise up to the extent's end.
     * For the header it also measures the preamble. The rest are about its last call,
     * whose burst must still exist. */
    stbc_estimates (*demodulate)(void* state,
                                 stbc_source source,
                                 const stbc_extent* extent,
                                 stbc_sync_params* burst);
    stbc_next_run* next_run;
    /* Writes the channel as in stbc_burst_sender. Returns the number of paths. */
    size_t (*channel)(void* state, int sender, stbc_cf* paths);
    /* Fills in the response, and whatever else it knows better than the preamble. */
    stbc_sounding (*sound)(void* state,
                           stbc_source source,
                           stbc_burst_stage stage,
                           stbc_diagnostics* to);
} stbc_rx_ops;

struct stbc_waveform {
    const char* name;
    int version; /* that its headers had before STBC_HEADER_VERSION */
    /* Neighbouring coded bits lie far apart on the air, not the other way round. */
    bool scatters_bits;
    /* Fills in all of the info but its version, and leaves `pilots` and `sps` out of its
     * spec. The info comes with the link's `sps`. */
    stbc_status (*parse)(const stbc_spec* spec,
                         stbc_waveform_info* info,
                         stbc_error* error);
    stbc_status (*lay_out)(const stbc_code* code,
                           const stbc_phy* phy,
                           stbc_layout* layout,
                           stbc_error* error);
    const stbc_tx_ops* tx;
    const stbc_rx_ops* rx;
};

// SPDX-License-Identifier: GPL-3.0-or-later
/* A sound burst, damaged as the input says. Random samples alone would never pass the
 * preamble. A long packet is cut off, which leaves a header that lies about its length.
 * Whatever happens, no wrong packet may leave. */
#include "fuzz.h"

#include <math.h>
#include <string.h>

enum { N_SAMPLES = 1 << 13, N_TX = 4, CHOICES = 4, EDIT = 8 };
static uint8_t payload[600];
static stbc_cf air[N_TX][N_SAMPLES];

static const struct {
    const char *spec, *detector;
} links[] = {
    { "dustm:tx=2,rate=2", "ml" },
    { "dustm:tx=3,rate=1", "feedback" },
    { "ostbc", "mmse" },
    { "ostbc:tx=4,mod=16qam", "sic" },
    { "ostbc:mod=8psk", "ml:nodes=300" },
    { "trstbc:block=13", "mmse" },
    { "trstbc:block=23,memory=9", "dfe" },
    { "trstbc:block=7,memory=1,mod=bpsk", "ml" },
    { "trstbc:block=13", "auto" },
    { "perfect", "ml:nodes=300" },
    { "perfect", "ml" },
    { "perfect:mod=16qam", "ml:nodes=2000" },
    { "cayley:tx=2,mod=2pam", "list" },
    { "cayley:tx=2", "list:size=5" },
    { "ppm", "joint" },
    { "ppm:tx=3,positions=2", "simplified" },
};

static const char* const waveforms[] = {
    "ofdm",   "ofdm:fft=16", "ofdm:fft=128,prefix=5,carriers=70",
    "single", "single",      "single"
};

/* In place of the convolutional code, which libstbc does not hold: each bit twice. */
static void repeat(void* context, const uint8_t* bits, size_t n, uint8_t* coded)
{
    (void)context;
    for (size_t i = 0; i < 2 * n + 12; i++)
        coded[i] = i < 2 * n ? bits[i / 2] : 0;
}

static void vote(void* context, const uint8_t* soft, size_t n, uint8_t* bits)
{
    (void)context;
    for (size_t i = 0; i < n; i++)
        bits[i] = soft[2 * i] + soft[2 * i + 1] > 255;
}

static void on_burst(const stbc_burst* burst, void* sent_len)
{
    volatile stbc_cf sum = 0; /* so that the sanitizer sees the reads */
    for (int i = 0; i < burst->n_senders; i++) {
        const stbc_burst_sender* s = burst->senders + i;
        require(s->user < 2);
        if (s->stage == STBC_DELIVERED)
            require(s->len == *(size_t*)sent_len &&
                    memcmp(s->payload, payload, s->len) == 0);
        if (s->symbols)
            sum = sum + s->symbols[s->n_symbols - 1];
        if (s->llrs)
            sum = sum + s->llrs[s->n_llrs - 1];
    }
    const stbc_diagnostics* d = burst->diagnostics;
    for (int i = 0; d && i < d->n_rx * d->n_chains * d->n_taps; i++)
        sum = sum + d->response[i];
    require(isfinite(burst->position) && (!d || d->n_tones <= STBC_MAX_TONES));
}

/* Returns the samples, and 0 for a link that cannot be. */
static size_t
send(const stbc_code* code, const stbc_receiver_config* to, stbc_fec fec, size_t len)
{
    stbc_transmitter* tx;
    stbc_transmitter_config config = stbc_transmitter_defaults();
    config.link = to->link;
    config.waveform = to->waveform;
    config.conv = fec;
    config.fec_spec = fec.encode ? "conv" : "none";
    if (stbc_transmitter_create(code, &config, &tx, NULL) != STBC_OK)
        return 0;
    memset(air, 0, sizeof air);
    stbc_transmitter_add(tx, to->link.user, payload, len, NULL);
    stbc_transmitter_begin(tx);
    const size_t n = stbc_transmitter_read(
        tx, (stbc_cf*[]){ air[0], air[1], air[2], air[3] }, N_SAMPLES);
    stbc_transmitter_destroy(tx);
    return n;
}

/* Sets a run of samples to any float, scales it, or copies it from elsewhere. */
static void damage(const uint8_t* edit, size_t n)
{
    const size_t at = (edit[0] << 8 | edit[1]) % n, from = (edit[4] << 8 | edit[5]) % n;
    stbc_cf* x = air[edit[3] & 1];
    float value;
    memcpy(&value, edit + 4, sizeof value);
    for (size_t i = 0; i < edit[2] * (edit[3] & 8 ? 16u : 1u) && at + i < n; i++)
        x[at + i] = edit[3] & 2   ? x[(from + i) % n]
                    : edit[3] & 4 ? x[at + i] * value
                                  : value;
}

int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size)
{
    if (size < CHOICES)
        return 0;
    for (size_t i = 0; i < sizeof payload; i++)
        payload[i] = (uint8_t)(37 * i);
    const size_t n_links = sizeof links / sizeof *links, which = data[0] % n_links,
                 shape = data[0] / n_links % (sizeof waveforms / sizeof *waveforms);
    size_t len = data[2] < 252 ? 1u + data[2] % 32 : 150u * (data[2] - 251);
    const stbc_fec fec = { repeat, vote, NULL }, none = { 0 };
    const stbc_receiver_config config = {
        .link = { 2 + (shape > 2 && data[1] & 1),
                  1 + (data[1] >> 1 & 1),
                  0,
                  data[1] >> 2 & 1,
                  2 },
        .n_rx = 2,
        .detector = links[which].detector,
        .conv = data[3] & 6 ? fec : none,
        .budget = 1,
        .wanted.always =
            (data[3] & 8 ? STBC_WANT_SYMBOLS : 0) |
            (data[3] & 32 ? STBC_WANT_DIAGNOSTICS : 0) |
            (data[3] & 128 ? STBC_WANT_LLRS | STBC_WANT_EVM | STBC_WANT_FRAME : 0),
        .on_burst = on_burst,
        .context = &len,
        .waveform = waveforms[shape],
        .threads = data[3] & 64 ? 2 : 1
    };
    stbc_code* code;
    require(stbc_code_create(links[which].spec, &code, NULL) == STBC_OK);
    const size_t n = send(code, &config, data[3] & 1 ? fec : none, len);
    stbc_receiver* rx;
    if (n && stbc_receiver_create(code, &config, &rx, NULL) == STBC_OK) {
        for (size_t at = CHOICES; at + EDIT <= size; at += EDIT)
            damage(data + at, n);
        const size_t cut = n * (data[1] >> 3) / 31;
        stbc_receiver_execute(rx, (const stbc_cf*[]){ air[0], air[1] }, cut);
        if (data[3] & 16)
            stbc_receiver_gap(rx);
        stbc_receiver_execute(rx, (const stbc_cf*[]){ air[0], air[1] }, n);
        stbc_receiver_flush(rx);
        stbc_receiver_destroy(rx);
    }
    stbc_code_destroy(code);
    return 0;
}

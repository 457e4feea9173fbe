/* Puts the channel's stages in a row. */
#include "channel/channel.h"

#include "base/random.h"
#include "channel/fading.h"
#include "channel/resampler.h"
#include "kernels/volk_ops.h"

#include <stbc/impulse.h>

#include <string.h>

enum { CHUNK = STBC_RESAMPLER_CHUNK };

struct stbc_channel {
    stbc_pool pool;
    stbc_fading fading;
    stbc_resampler resampler;
    uint64_t consumed;

    int memory;                              /* in samples */
    stbc_cf* lines[STBC_CHANNEL_MAX_INPUTS]; /* the last `memory` inputs, then a chunk */
    /* Impulse radio is long echoes of a few pulses, so there each input that is not zero
     * adds its echoes to a chunk and `memory` samples of output. */
    stbc_cf* echoes[STBC_MAX_ANTENNAS];

    /* Real samples pass through these as complex ones, and a slot as `stretch` samples:
     * an impulse whose response is the fingers. */
    size_t stretch;
    stbc_cf *wide_in[STBC_CHANNEL_MAX_INPUTS], *wide_out[STBC_MAX_ANTENNAS];

    /* The carrier is made a chunk at a time, each from an exact phase. */
    double frequency, phase; /* turns per sample; turns at carrier[0] */
    stbc_cf* carrier;
    size_t carrier_used;

    double received_power, noise_var;
    uint64_t noise_key[STBC_MAX_ANTENNAS];
    stbc_cf dc[STBC_MAX_ANTENNAS];
};

stbc_channel_config stbc_channel_defaults(void)
{
    return (stbc_channel_config){ .n_tx = 1,
                                  .n_rx = 1,
                                  .model = "rayleigh",
                                  .sps = 1,
                                  .snr_db = INFINITY,
                                  .signal_power = 1,
                                  .k_factor = 4,
                                  .n_taps = 1,
                                  .dc_db = -INFINITY,
                                  .sample_rate_ghz = 16,
                                  .pulse_width_ns = 0.5,
                                  .pulse = "gaussian" };
}

static void restart_carrier(stbc_channel* c, double frequency)
{
    c->phase = remainder(c->phase + c->frequency * (double)c->carrier_used, 1);
    c->frequency = frequency;
    c->carrier_used = 0;
    for (int i = 0; i < CHUNK; i++)
        c->carrier[i] = 1;
    stbc_rotate(c->carrier, c->phase, frequency, CHUNK);
}

static stbc_status check_real(const stbc_channel_config* c, stbc_error* error)
{
    STBC_TRY(stbc_check_range("fingers", c->fingers, 0, 2 * STBC_MAX_FINGERS, error));
    if (c->real && (c->ppm != 0 || c->delay != rint(c->delay)))
        return STBC_REFUSE(error,
                           "a real channel has no clock offset or fractional delay");
    if (c->fingers && (c->delay != 0 || c->sps != 1))
        return STBC_REFUSE(error,
                           "a channel to fingers runs on slots, with no delay or sps");
    return STBC_OK;
}

static void allocate(stbc_channel* c)
{
    const stbc_fading* f = &c->fading;
    const bool scatters =
        f->sps == 1 && !f->phasors && (f->uwb.model || f->real || f->n_taps >= 64);
    c->memory = (f->n_taps - 1) * f->sps;
    for (int tx = 0; tx < f->n_tx; tx++) {
        c->lines[tx] = c->memory && !scatters
                           ? STBC_NEW(&c->pool, stbc_cf, c->memory + CHUNK)
                           : NULL;
        c->wide_in[tx] = f->real ? STBC_NEW(&c->pool, stbc_cf, CHUNK) : NULL;
    }
    for (int rx = 0; rx < f->n_rx; rx++) {
        c->echoes[rx] = scatters ? STBC_NEW(&c->pool, stbc_cf, c->memory + CHUNK) : NULL;
        c->wide_out[rx] = f->real ? STBC_NEW(&c->pool, stbc_cf, CHUNK) : NULL;
    }
    c->carrier = STBC_NEW(&c->pool, stbc_cf, CHUNK + STBC_PAD);
}

static stbc_status
build(stbc_channel* c, const stbc_channel_config* given, stbc_error* error)
{
    stbc_channel_config settled = *given;
    const stbc_channel_config* config = &settled;
    settled.real |= settled.fingers > 0;
    STBC_TRY(check_real(config, error));
    c->stretch = STBC_MAX(config->fingers, 1);
    STBC_TRY(stbc_check_range("n_tx", config->n_tx, 1, STBC_CHANNEL_MAX_INPUTS, error));
    STBC_TRY(stbc_check_range("n_rx", config->n_rx, 1, STBC_MAX_ANTENNAS, error));
    STBC_TRY(stbc_check_range("sps", config->sps, 1, 64, error));
    STBC_TRY(stbc_check_range("signal_power", config->signal_power, 1e-20, 1e20, error));
    STBC_TRY(stbc_check_range("gain_db", config->gain_db, -150, 150, error));
    STBC_TRY(stbc_check_range("dc_db", config->dc_db, -INFINITY, 100, error));
    STBC_TRY(stbc_fading_init(&c->fading, config, &c->pool, error));
    STBC_TRY(stbc_resampler_init(
        &c->resampler, config->n_rx, config->ppm, config->delay, &c->pool, error));

    allocate(c);
    STBC_TRY(stbc_pool_check(&c->pool, error));

    c->received_power = config->signal_power * stbc_from_db(config->gain_db);
    stbc_random random = stbc_random_seed(config->seed, STBC_STREAM_DC);
    for (int rx = 0; rx < config->n_rx; rx++) {
        c->noise_key[rx] = stbc_random_seed(config->seed, STBC_STREAM_NOISE + rx).state;
        c->dc[rx] = (stbc_cf)(sqrt(c->received_power * stbc_from_db(config->dc_db)) *
                              stbc_phasor(stbc_random_uniform(&random)));
    }
    STBC_TRY(stbc_channel_set_cfo(c, config->cfo, error));
    return stbc_channel_set_snr(c, config->snr_db, error);
}

stbc_status stbc_channel_create(const stbc_channel_config* config,
                                stbc_channel** channel,
                                stbc_error* error)
{
    STBC_CREATE(channel, build(*channel, config, error), stbc_channel_destroy);
}

void stbc_channel_destroy(stbc_channel* channel) { stbc_object_release(channel); }

void stbc_channel_reset(stbc_channel* c)
{
    stbc_fading_reset(&c->fading);
    stbc_resampler_reset(&c->resampler);
    for (int tx = 0; c->lines[0] && tx < c->fading.n_tx; tx++)
        memset(c->lines[tx], 0, sizeof(stbc_cf) * c->memory);
    for (int rx = 0; c->echoes[0] && rx < c->fading.n_rx; rx++)
        memset(c->echoes[rx], 0, sizeof(stbc_cf) * c->memory);
    c->consumed = c->carrier_used = 0;
    c->phase = 0;
    restart_carrier(c, c->frequency);
}

stbc_status stbc_channel_set_snr(stbc_channel* c, double snr_db, stbc_error* error)
{
    STBC_TRY(stbc_check_range("snr_db", snr_db, -100, INFINITY, error));
    /* A matched filter gathers sps samples of signal for each one of noise. */
    c->noise_var = c->received_power * c->fading.sps / stbc_from_db(snr_db);
    return STBC_OK;
}

stbc_status stbc_channel_set_cfo(stbc_channel* c, double cfo, stbc_error* error)
{
    STBC_TRY(stbc_check_range("cfo", cfo, -0.5, 0.5, error));
    if (cfo != 0 && c->fading.real)
        return STBC_REFUSE(error, "a real channel has no carrier to offset");
    restart_carrier(c, cfo / c->fading.sps);
    return STBC_OK;
}

stbc_status stbc_channel_set_doppler(stbc_channel* c, double doppler, stbc_error* error)
{
    return stbc_fading_set_doppler(&c->fading, doppler, error);
}

double stbc_channel_noise_var(const stbc_channel* c)
{
    return c->noise_var / (c->fading.real ? 2 : 1);
}

size_t stbc_channel_input_size(const stbc_channel* c)
{
    return c->fading.real ? sizeof(float) : sizeof(stbc_cf);
}

size_t stbc_channel_output_size(const stbc_channel* c)
{
    return c->stretch * stbc_channel_input_size(c);
}

bool stbc_channel_drifts(const stbc_channel* c)
{
    return c->fading.step > 0 || c->frequency != 0;
}

uint64_t stbc_channel_arrival(const stbc_channel* c, uint64_t input)
{
    return (uint64_t)llround(((double)input + c->resampler.delay) / c->resampler.ratio);
}

void stbc_channel_next_fade(stbc_channel* c)
{
    if (c->fading.len == UINT64_MAX && c->fading.used)
        stbc_fading_next(&c->fading);
}

/* Stretches of ten Doppler periods are as good as independent. */
void stbc_channel_next_trial(stbc_channel* c, size_t n_symbols)
{
    stbc_fading* f = &c->fading;
    const double periods = (double)n_symbols * f->sps * f->step / (2 * STBC_PI);
    if (f->phasors && periods < 9.99)
        stbc_fading_redraw(f);
    else
        stbc_channel_next_fade(c);
}

size_t stbc_channel_paths(const stbc_channel* c) { return c->fading.n_paths; }

uint64_t stbc_channel_taps(stbc_channel* c, stbc_cf* taps)
{
    const stbc_fading* f = &c->fading;
    memset(taps, 0, sizeof *taps * f->n_paths);
    for (int path = 0; path < f->n_paths; path++)
        f->kernels->fade(c->carrier + c->carrier_used,
                         f->coefficients + path * f->n_terms,
                         f->n_terms,
                         stbc_fading_time(f),
                         f->step,
                         1,
                         taps + path);
    return f->hold ? (f->len - f->used) / c->stretch : UINT64_MAX;
}

static void convolve(
    stbc_channel* c, const stbc_cf* const* in, size_t at, size_t n, stbc_cf* const* out)
{
    const stbc_fading* f = &c->fading;
    for (int tx = 0; tx < f->n_tx; tx++) {
        const stbc_cf* x = in[tx] + at;
        if (c->memory)
            x = memcpy(c->lines[tx] + c->memory, x, sizeof *x * n);
        for (int rx = 0; rx < f->n_rx; rx++)
            for (int tap = 0; tap < f->n_taps; tap++)
                f->kernels->fade(x - tap * f->sps,
                                 f->coefficients +
                                     ((rx * f->n_tx + tx) * f->n_taps + tap) * f->n_terms,
                                 f->n_terms,
                                 stbc_fading_time(f),
                                 f->step,
                                 n,
                                 out[rx]);
        if (c->memory)
            memmove(c->lines[tx], c->lines[tx] + n, sizeof *x * c->memory);
    }
}

static void scatter(
    stbc_channel* c, const stbc_cf* const* in, size_t at, size_t n, stbc_cf* const* out)
{
    const stbc_fading* f = &c->fading;
    for (size_t i = 0; i < n; i++)
        for (int tx = 0; tx < f->n_tx; tx++)
            for (int rx = 0; in[tx][at + i] != 0 && rx < f->n_rx; rx++)
                f->kernels->fade(f->coefficients + (rx * f->n_tx + tx) * f->n_taps,
                                 in[tx] + at + i,
                                 1,
                                 0,
                                 0,
                                 f->n_taps,
                                 c->echoes[rx] + i);
    for (int rx = 0; rx < f->n_rx; rx++) {
        memcpy(out[rx], c->echoes[rx], sizeof(stbc_cf) * n);
        memmove(c->echoes[rx], c->echoes[rx] + n, sizeof(stbc_cf) * c->memory);
        memset(c->echoes[rx] + c->memory, 0, sizeof(stbc_cf) * n);
    }
}

/* Passes input through the paths and the carrier to the resampler; returns how much. */
static size_t propagate(stbc_channel* c, const stbc_cf* const* in, size_t at, size_t max)
{
    stbc_fading* f = &c->fading;
    const size_t n = STBC_MIN(STBC_MIN(max, CHUNK - c->carrier_used), f->len - f->used);
    stbc_cf* out[STBC_MAX_ANTENNAS];
    stbc_resampler_append(&c->resampler, n, out);
    (c->echoes[0] ? scatter : convolve)(c, in, at, n, out);
    for (int rx = 0; (c->frequency != 0 || c->phase != 0) && rx < f->n_rx; rx++)
        volk_32fc_x2_multiply_32fc_u(out[rx],
                                     out[rx],
                                     c->carrier + c->carrier_used,
                                     (unsigned)stbc_round_up(n, STBC_PAD));

    c->consumed += n;
    c->carrier_used += n;
    if (c->carrier_used == CHUNK && c->frequency != 0)
        restart_carrier(c, c->frequency);
    c->carrier_used %= CHUNK;
    f->used += n;
    if (f->used == f->len)
        stbc_fading_next(f);
    return n;
}

/* Writes what the resampler has, through the silence of the delay, and adds the noise. */
static size_t emit(stbc_channel* c, stbc_cf* const* out, size_t at, size_t max)
{
    stbc_resampler* r = &c->resampler;
    const uint64_t first = r->produced;
    size_t n = stbc_resampler_read(r, out, at, max);
    while (n < max && r->end < 0) {
        stbc_cf* silence[STBC_MAX_ANTENNAS];
        stbc_resampler_append(r, (size_t)STBC_MIN(-r->end, CHUNK), silence);
        n += stbc_resampler_read(r, out, at + n, max - n);
    }
    for (int rx = 0; rx < r->n_rx; rx++)
        if (c->noise_var > 0 || c->dc[rx] != 0)
            r->kernels->add_noise(c->noise_key[rx],
                                  first,
                                  c->dc[rx],
                                  (float)sqrt(c->noise_var),
                                  n,
                                  out[rx] + at);
    return n;
}

static void run(stbc_channel* c,
                const stbc_cf* const* in,
                size_t* n_in,
                stbc_cf* const* out,
                size_t* n_out)
{
    size_t taken = 0, written = emit(c, out, 0, *n_out);
    while (written < *n_out && taken < *n_in) {
        taken += propagate(c, in, taken, *n_in - taken);
        written += emit(c, out, written, *n_out - written);
    }
    *n_in = taken;
    *n_out = written;
}

static void run_real(
    stbc_channel* c, const void* const* in, size_t* n_in, void* const* out, size_t* n_out)
{
    const size_t stretch = c->stretch, most = CHUNK / stretch;
    size_t taken = 0, written = 0, made;
    do {
        size_t n = STBC_MIN(*n_in - taken, most);
        for (int tx = 0; tx < c->fading.n_tx; tx++)
            for (size_t i = 0; i < n; i++)
                c->wide_in[tx][i * stretch] = ((const float*)in[tx])[taken + i];
        n *= stretch;
        made = STBC_MIN(*n_out - written, most) * stretch;
        run(c, (const stbc_cf* const*)c->wide_in, &n, c->wide_out, &made);
        for (int rx = 0; rx < c->fading.n_rx; rx++)
            volk_32fc_deinterleave_real_32f(
                (float*)out[rx] + written * stretch, c->wide_out[rx], (unsigned)made);
        taken += n / stretch;
        written += made / stretch;
    } while (made);
    *n_in = taken;
    *n_out = written;
}

void stbc_channel_execute(
    stbc_channel* c, const void* const* in, size_t* n_in, void* const* out, size_t* n_out)
{
    if (c->fading.real)
        run_real(c, in, n_in, out, n_out);
    else
        run(c, (const stbc_cf* const*)in, n_in, (stbc_cf* const*)out, n_out);
}

size_t stbc_channel_flush(stbc_channel* c, void* const* out, size_t max_out)
{
    const uint64_t total = stbc_channel_arrival(c, c->consumed);
    const size_t max = STBC_MIN(max_out, total - STBC_MIN(total, c->resampler.produced));
    size_t none = 0, written = max;
    stbc_channel_execute(c, NULL, &none, out, &written);
    while (written < max && !c->fading.real) {
        stbc_cf* silence[STBC_MAX_ANTENNAS];
        stbc_resampler_append(&c->resampler, STBC_PAD, silence);
        written += emit(c, (stbc_cf* const*)out, written, max - written);
    }
    return written;
}

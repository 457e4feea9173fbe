/* Builds a burst's symbols, and shapes them into samples as they are read. */
#include "modem/format.h"
#include "modem/pulse.h"

#include <string.h>

enum { TAPS = 2 * STBC_PULSE_REACH + 1, STEP = 256 };

struct stbc_transmitter {
    stbc_pool pool;
    const stbc_kernels* kernels;
    stbc_burst_format format;
    stbc_encoder* encoder;
    size_t sps, padding;
    double scale;
    float taps[STBC_MAX_SPS][TAPS];
    int32_t offsets[TAPS];

    uint8_t* bits;
    stbc_cf* symbols[STBC_MAX_ANTENNAS]; /* from the first of the sync; silence before */
    stbc_cf *phases, *samples;           /* of one step */
    size_t n_samples, n_read;
};

stbc_transmitter_config stbc_transmitter_defaults(void)
{
    return (stbc_transmitter_config){ .sps = 2, .peak = 0.7, .padding = 16 };
}

/* Symbol periods in a burst. The end has room for both signs of a clock offset, so that
 * a receiver never has to wait for the next burst. */
static size_t periods(const stbc_transmitter* t, size_t len)
{
    const size_t n = stbc_burst_symbols(&t->format, len);
    return n + 2 * (t->padding + STBC_PULSE_REACH + stbc_clock_slack(n));
}

/* Scales the pulse so that even the worst run of symbols stays under the peak. */
static void design_pulse(stbc_transmitter* t, double peak)
{
    double worst = 0, pulse[STBC_MAX_SPS][TAPS] = { { 0 } };
    for (size_t phase = 0; phase < t->sps; phase++) {
        double sum = 0;
        for (int k = phase > 0; k < TAPS; k++) {
            pulse[phase][k] =
                stbc_pulse(STBC_PULSE_REACH - k + (double)phase / (double)t->sps);
            sum += fabs(pulse[phase][k]);
        }
        worst = fmax(worst, sum);
    }
    t->scale = 0.99999 * peak / (worst * t->format.code->peak);
    for (int k = 0; k < TAPS; k++) {
        t->offsets[k] = 2 * (k - STBC_PULSE_REACH);
        for (size_t phase = 0; phase < t->sps; phase++)
            t->taps[phase][k] = (float)(t->scale * pulse[phase][k]);
    }
}

static stbc_status build(stbc_transmitter* t,
                         const stbc_code* code,
                         const stbc_transmitter_config* config,
                         stbc_error* error)
{
    STBC_TRY(stbc_check_range("sps", config->sps, STBC_MIN_SPS, STBC_MAX_SPS, error));
    STBC_TRY(stbc_check_range("peak", config->peak, 1e-6, 1, error));
    STBC_TRY(stbc_check_range("padding", config->padding, 4, 100000, error));
    STBC_TRY(stbc_burst_format_init(&t->format, code, &t->pool, error));
    STBC_TRY(stbc_encoder_create(code, STBC_BITS, &t->encoder, error));
    t->kernels = stbc_kernels_active();
    t->sps = config->sps;
    t->padding = config->padding;
    design_pulse(t, config->peak);

    t->bits = STBC_NEW(&t->pool, uint8_t, stbc_max_field_bits(&t->format));
    t->phases = STBC_NEW(&t->pool, stbc_cf, STEP * t->sps);
    t->samples = STBC_NEW(&t->pool, stbc_cf, STEP * t->sps);
    for (int tx = 0; tx < code->info.n_tx; tx++) {
        stbc_cf* row =
            STBC_NEW(&t->pool, stbc_cf, periods(t, t->format.max_payload) + TAPS);
        STBC_TRY(stbc_pool_check(&t->pool, error));
        t->symbols[tx] = row + t->padding + 2 * STBC_PULSE_REACH;
        stbc_preamble_write(&t->format, tx, t->symbols[tx]);
    }
    return STBC_OK;
}

stbc_status stbc_transmitter_create(const stbc_code* code,
                                    const stbc_transmitter_config* config,
                                    stbc_transmitter** transmitter,
                                    stbc_error* error)
{
    STBC_CREATE(
        transmitter, build(*transmitter, code, config, error), stbc_transmitter_destroy);
}

void stbc_transmitter_destroy(stbc_transmitter* t)
{
    if (t)
        stbc_encoder_destroy(t->encoder);
    stbc_object_release(t);
}

size_t stbc_transmitter_max_payload(const stbc_transmitter* t)
{
    return t->format.max_payload;
}

double stbc_transmitter_signal_power(const stbc_transmitter* t)
{
    return t->scale * t->scale;
}

size_t stbc_transmitter_burst_len(const stbc_transmitter* t, size_t payload_len)
{
    return periods(t, payload_len) * t->sps;
}

/* Each field is a stream of its own, so that it can be decoded alone. */
static stbc_status
encode_field(stbc_transmitter* t, size_t start, size_t n_blocks, stbc_error* error)
{
    void* out[STBC_MAX_ANTENNAS];
    for (int tx = 0; tx < t->format.code->info.n_tx; tx++)
        out[tx] = t->symbols[tx] + start;
    size_t written;
    stbc_encoder_reset(t->encoder);
    return stbc_encoder_execute(t->encoder, t->bits, n_blocks, out, &written, error);
}

stbc_status stbc_transmitter_load(stbc_transmitter* t,
                                  const uint8_t* payload,
                                  size_t len,
                                  stbc_error* error)
{
    stbc_burst_format* f = &t->format;
    STBC_TRY(stbc_check_range(
        "the packet's size in bytes", (double)len, 1, (double)f->max_payload, error));
    stbc_header_write(
        f, (stbc_header){ .version = STBC_BURST_VERSION, .len = len }, t->bits);
    STBC_TRY(encode_field(t, f->header, stbc_header_blocks(f), error));
    stbc_payload_write(f, payload, len, t->bits);
    STBC_TRY(encode_field(t, f->payload, stbc_payload_blocks(f, len), error));

    const size_t end = stbc_burst_symbols(f, len);
    for (int tx = 0; tx < f->code->info.n_tx; tx++)
        memset(t->symbols[tx] + end,
               0,
               sizeof(stbc_cf) * (periods(t, len) - end - t->padding));
    t->n_samples = stbc_transmitter_burst_len(t, len);
    t->n_read = 0;
    return STBC_OK;
}

size_t stbc_transmitter_read(stbc_transmitter* t, stbc_cf* const* out, size_t max_out)
{
    const size_t sps = STBC_MAX(t->sps, STBC_MIN_SPS);
    const size_t total = STBC_MIN(max_out, t->n_samples - t->n_read);
    for (size_t done = 0; done < total;) {
        const size_t period = t->n_read / sps, skipped = t->n_read % sps;
        const size_t n = STBC_MIN(total - done, STEP * sps - skipped);
        const size_t n_periods = stbc_ceil_div(skipped + n, sps);
        for (int tx = 0; tx < t->format.code->info.n_tx; tx++) {
            const stbc_cf* symbols =
                t->symbols[tx] - t->padding - STBC_PULSE_REACH + period;
            for (size_t phase = 0; phase < sps; phase++)
                t->kernels->fir((const float*)symbols,
                                t->taps[phase],
                                t->offsets,
                                TAPS,
                                2 * n_periods,
                                (float*)(t->phases + phase * STEP));
            t->kernels->merge(t->phases, STEP, (int)sps, n_periods, t->samples);
            memcpy(out[tx] + done, t->samples + skipped, sizeof(stbc_cf) * n);
        }
        t->n_read += n;
        done += n;
    }
    return total;
}

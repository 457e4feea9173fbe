// SPDX-License-Identifier: GPL-3.0-or-later
/* Effective SNRs: each symbol's SINR after detection, averaged over the symbols and
 * the subcarriers as mutual information. */
#include "base/matrix.h"
#include "codes/modulation.h"
#include "modem/mode.h"

#include <stbc/quality.h>

/* A constellation carries the lesser of its bits and the capacity, rounded off by this
 * power. That is within 1 dB of QAM's own curve, up to a rate of 5/6. */
#define CORNER 5.0
/* From that curve to the modem: the LDPC code's length, and the channel estimate. */
#define GAP_DB 2.0
/* A search lies about midway in dB between the MMSE filter and the capacity, but gains
 * little where the channel lacks the rank for the layers. */
#define MOST_SEARCH_GAIN 3.0
/* Subcarriers that sample the band's fades. */
enum { MOST_LANES = 13 };

typedef struct {
    const stbc_code* code;
    float gain;
    int n_axes; /* real dimensions in a block; 0 unless it is a coherent linear code */
    stbc_cf* basis; /* [axis][n_tx][block_len], at the symbols' mean power */
    stbc_cd *received, *gram, *column;
} candidate;

struct stbc_assessor {
    stbc_pool pool;
    stbc_phy phy;
    size_t lanes;
    candidate candidates[STBC_MAX_MODES];
};

static int axes_of_symbol(const stbc_code* code)
{
    const stbc_code_info* info = &code->info;
    if (info->differential || info->size || !code->modulation)
        return 0;
    return code->modulation->grid.n_axes == 1 ? 1 : 2;
}

/* In two real dimensions. */
static double bits_of(const stbc_code* code)
{
    const stbc_code_info* info = &code->info;
    const int axes = axes_of_symbol(code);
    if (!axes)
        return (double)info->bits_per_block / info->block_len;
    return 2.0 * info->bits_per_block / (axes * info->symbols_per_block);
}

static double information(double snr, double bits)
{
    return pow(pow(log2(1 + fmax(snr, 1e-6)), -CORNER) + pow(bits, -CORNER), -1 / CORNER);
}

static double snr_db_for(double carried, double bits)
{
    const double capacity =
        pow(fmax(pow(carried, -CORNER) - pow(bits, -CORNER), 1e-7), -1 / CORNER);
    return 10 * log10(exp2(capacity) - 1);
}

double stbc_needed_snr_db(const stbc_code* code, double fec_rate)
{
    return snr_db_for(fec_rate * bits_of(code), bits_of(code)) + GAP_DB;
}

static stbc_status find_basis(candidate* c, stbc_pool* pool, stbc_error* error)
{
    const stbc_code_info* info = &c->code->info;
    const int axes = axes_of_symbol(c->code);
    if (!axes || info->memory)
        return STBC_OK;
    const size_t n = (size_t)axes * info->symbols_per_block, len = info->block_len;
    stbc_cf* symbols = STBC_NEW(pool, stbc_cf, info->symbols_per_block);
    c->n_axes = (int)n;
    c->basis = STBC_NEW(pool, stbc_cf, n * info->n_tx * len);
    c->received = STBC_NEW(pool, stbc_cd, n * STBC_MAX_ANTENNAS * len);
    c->gram = STBC_NEW(pool, stbc_cd, n * n);
    c->column = STBC_NEW(pool, stbc_cd, n);
    STBC_TRY(stbc_pool_check(pool, error));
    stbc_encoder* encoder;
    STBC_TRY(stbc_encoder_create(c->code, STBC_SYMBOLS, &encoder, error));
    for (size_t axis = 0; axis < n; axis++) {
        void* out[STBC_MAX_ANTENNAS];
        for (int tx = 0; tx < info->n_tx; tx++)
            out[tx] = c->basis + (axis * info->n_tx + tx) * len;
        symbols[axis / axes] = (axis % axes ? I : 1) / sqrtf((float)axes);
        stbc_encode(encoder, symbols, 1, out);
        symbols[axis / axes] = 0;
    }
    stbc_encoder_destroy(encoder);
    return STBC_OK;
}

static stbc_status build(stbc_assessor* a,
                         const stbc_code* code,
                         const stbc_transmitter_config* config,
                         stbc_error* error)
{
    STBC_TRY(stbc_phy_init(&a->phy, code, &config->link, config->waveform, error));
    STBC_TRY(stbc_phy_add_modes(&a->phy, config->modes, config->n_modes, error));
    for (int i = 0; i < a->phy.n_codes; i++) {
        stbc_mode mode;
        STBC_TRY(stbc_mode_init(&mode, &a->phy, a->phy.codes[i], NULL, error));
        a->lanes = mode.layout.lanes;
        a->candidates[i] =
            (candidate){ .code = a->phy.codes[i], .gain = mode.layout.gain };
        STBC_TRY(find_basis(a->candidates + i, &a->pool, error));
    }
    return STBC_OK;
}

stbc_status stbc_assessor_create(const stbc_code* code,
                                 const stbc_transmitter_config* config,
                                 stbc_assessor** assessor,
                                 stbc_error* error)
{
    STBC_CREATE(assessor, build(*assessor, code, config, error), stbc_assessor_destroy);
}

void stbc_assessor_destroy(stbc_assessor* a) { stbc_object_release(a); }

const stbc_code* stbc_assessor_code(const stbc_assessor* a, int place)
{
    return place >= 0 && place < a->phy.n_codes ? a->phy.codes[place] : NULL;
}

/* One subcarrier's channel, [n_rx][n_sounded] with `n_taps` each, which lie `step` apart.
 */
typedef struct {
    const stbc_cf* paths;
    int n_rx, n_sounded, n_taps;
    size_t step;
    double scale; /* from a path's power to its SNR */
} lane;

/* It gathers all paths. Differential detection has twice the noise. */
static double carried_by_energy(const candidate* c, const lane* h)
{
    const stbc_code_info* info = &c->code->info;
    double energy = 0;
    for (int rx = 0; rx < h->n_rx; rx++)
        for (int tx = 0; tx < info->n_tx; tx++)
            for (int tap = 0; tap < h->n_taps; tap++)
                energy += stbc_normf(h->paths[(rx * h->n_sounded + tx) * h->step + tap]);
    return information(h->scale * energy / info->n_tx / (1 + info->differential),
                       bits_of(c->code));
}

static double carried_by_layers(const candidate* c, const lane* h)
{
    const int n = c->n_axes, n_tx = c->code->info.n_tx, len = c->code->info.block_len,
              n_rows = h->n_rx * len;
    for (int axis = 0; axis < n; axis++)
        for (int row = 0; row < n_rows; row++) {
            stbc_cf sum = 0;
            for (int tx = 0; tx < n_tx; tx++)
                sum += h->paths[(row / len * h->n_sounded + tx) * h->step] *
                       c->basis[(axis * n_tx + tx) * len + row % len];
            c->received[axis * n_rows + row] = sum;
        }
    for (int i = 0; i < n; i++)
        for (int k = 0; k <= i; k++) {
            double product = 0;
            for (int row = 0; row < n_rows; row++)
                product += creal(c->received[i * n_rows + row] *
                                 conj(c->received[k * n_rows + row]));
            c->gram[i * n + k] = 2 * h->scale * product + (i == k);
        }
    const double log_det = stbc_matrix_cholesky(n, c->gram),
                 by_capacity = expm1(log_det / n);
    if (!isfinite(log_det))
        return 0;
    double carried = 0;
    for (int axis = 0; axis < n; axis++) {
        for (int i = 0; i < n; i++)
            c->column[i] = i == axis;
        stbc_matrix_solve(n, c->gram, c->column);
        const double by_mmse = 1 / creal(c->column[axis]) - 1;
        carried +=
            information(fmin(sqrt(by_mmse * by_capacity), MOST_SEARCH_GAIN * by_mmse),
                        bits_of(c->code));
    }
    return carried / n;
}

bool stbc_assess(stbc_assessor* a,
                 const stbc_cf* channel,
                 size_t n_paths,
                 double snr_db,
                 double* effective_db)
{
    const stbc_code_info* first = &a->phy.codes[0]->info;
    const size_t step = a->lanes * (first->memory + 1),
                 n_rx = n_paths / (step * first->n_tx),
                 stride = stbc_ceil_div(a->lanes, MOST_LANES);
    double energy = 0;
    for (size_t i = 0; i < n_paths; i++)
        energy += stbc_normf(channel[i]);
    /* OFDM's SNR counts the noise of the empty subcarriers too. */
    const double band = a->phy.info.fft ? (double)a->phy.info.fft / (double)a->lanes : 1,
                 scale = pow(10, snr_db / 10) * band *
                         (double)(n_rx * first->n_tx * a->lanes) / energy;
    if (n_rx * step * first->n_tx != n_paths || n_rx > STBC_MAX_ANTENNAS ||
        !isfinite(scale))
        return false;
    for (int i = 0; i < a->phy.n_codes; i++) {
        const candidate* c = a->candidates + i;
        lane h = { .n_rx = (int)n_rx,
                   .n_sounded = first->n_tx,
                   .n_taps = first->memory + 1,
                   .step = step,
                   .scale = scale * c->gain * c->gain };
        double carried = 0, count = 0;
        for (size_t at = stride / 2; at < a->lanes; at += stride) {
            h.paths = channel + at;
            carried += c->n_axes ? carried_by_layers(c, &h) : carried_by_energy(c, &h);
            count++;
        }
        effective_db[i] = snr_db_for(carried / count, bits_of(c->code));
    }
    return true;
}

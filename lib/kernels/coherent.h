// SPDX-License-Identifier: GPL-3.0-or-later
/* The kernels of linear and lattice codes. kernels.h has the rules that they keep. */
#pragma once

#include <stbc/api.h>

/* For each of n blocks: out[0 .. n_out) = (or +=) the sum over ports and k < n_in of
 * in[port][k] * matrix[port][k][0 .. n_out). STBC_PAD floats must follow the matrix. */
typedef struct {
    const float* matrix;
    int n_ports, n_in, n_out;
    bool accumulate;
} stbc_transform;

typedef void stbc_transform_kernel(const stbc_transform* transform,
                                   const void* const* in,
                                   size_t n,
                                   float* out);

/* For each of n blocks of `len` samples, the weighted sum of that block of each input. */
typedef struct {
    const stbc_cf* weights;
    int n_terms;
    size_t len, in_step, out_step; /* from one block to the next */
} stbc_mixture;

typedef void stbc_mix_kernel(const stbc_mixture* mixture,
                             const stbc_cf* const* in,
                             size_t n,
                             stbc_cf* out);

/* Gray-labelled levels +-unit, +-3 unit, ... on the first or both axes; or 8-PSK. */
typedef struct {
    int n_axes, bits_per_axis;
    float unit;
    bool is_8psk;
} stbc_grid;

/* The bits of the point nearest to each of n symbols, for more than two levels. */
typedef void
stbc_slice_kernel(const stbc_grid* grid, const stbc_cf* symbols, size_t n, uint8_t* bits);

/* Their LLRs, but for 8-PSK. Each axis of each symbol has a precision, 1 / (2 variance).
 */
typedef void stbc_grid_llrs_kernel(const stbc_grid* grid,
                                   const stbc_cf* symbols,
                                   const float* precisions,
                                   size_t n,
                                   float* out);

/* The LLRs of a linear filter for two streams of QAM on two antennas, with taps[n][2][2].
 * The ridge is the noise power over a stream's, or all but 0. */
typedef struct {
    int n_bits;  /* of an axis */
    float unit;  /* its least level, as it is sent */
    float scale; /* 4 unit over the noise power */
    float ridge;
} stbc_two_streams;

typedef void stbc_two_streams_kernel(const stbc_two_streams* streams,
                                     const stbc_cf* taps,
                                     const stbc_cf* const* in,
                                     size_t n,
                                     float* out);

/* Decision feedback by noise prediction, on x[len][n_lanes] in place. The first n_known
 * symbols are known to be zero. Each later one gains the prediction of its error from up
 * to `order` errors before it, and is scaled by unbias[that order]. The predictor of
 * order p is predictors[p (p - 1) / 2 ...], the latest error first. */
typedef struct {
    const stbc_grid* grid;
    const stbc_cf* predictors;
    const float* unbias;
    int order, len, n_known;
    float* scratch; /* 2 * len * STBC_BATCH, aligned as the pool does */
} stbc_prediction;

typedef void
stbc_predict_errors_kernel(const stbc_prediction* prediction, int n_lanes, stbc_cf* x);

/* Quaternions [[a, b], [-b*, a*]], many at a time: a row of a and, `stride` later, a row
 * of b. The next term of a sum lies `step` further on. */
typedef struct {
    const stbc_cf* rows;
    size_t step;
    bool conjugate, transpose; /* (a*, b*) and (a, -b*); both make the adjoint */
} stbc_quaternions;

typedef struct {
    stbc_quaternions left, right;
    int n_terms;
    size_t stride;
    bool transpose; /* the result */
    float sign;     /* 0 to overwrite the output; 1 or -1 to add to it */
} stbc_quaternion_sum;

typedef void
stbc_quaternion_dot_kernel(const stbc_quaternion_sum* sum, size_t n, stbc_cf* out);

/* Initialises a list of all users, or of all antennas. */
#define STBC_IN_ORDER          \
    {                          \
        0, 1, 2, 3, 4, 5, 6, 7 \
    }

/* Regularised least squares: filters = (H^H H + ridge)^-1 H^H for the listed columns of
 * H[n_rx][n_columns]. `errors` is the diagonal of that inverse. The ridge is at least
 * 1e-9 of a column's mean energy, and is reported in `ridges`. */
typedef struct {
    const stbc_cf* channel;
    int n_rx, n_columns, n_users;
    const int* users;
    float ridge;
    size_t stride;
    stbc_cf* filters; /* [n_users][n_rx] quaternions */
    float* errors;    /* [n_users][stride] */
    float* ridges;
} stbc_quaternion_system;

typedef void stbc_quaternion_solve_kernel(const stbc_quaternion_system* system, size_t n);

/* A shift-register trellis whose state has the newest input as its lowest digit:
 *   next[s] = max over o of (metrics[(o * n_states + s) / n_inputs] + crossing[o][s %
 * width])
 *             + own[s] + sum over f of features[f] * words[f][s % width] - metrics[0],
 * where width is n_inputs, or STBC_BATCH if that is more. Rows of metrics lie `stride`
 * apart, and `own` may be NULL. */
typedef struct {
    int n_inputs, n_states, width, n_features;
    size_t stride;
    const float *crossing, *own, *words;
} stbc_trellis;

/* From row 0 of metrics, fills rows 1 to n with features[n][n_features]. */
typedef void stbc_trellis_steps_kernel(const stbc_trellis* trellis,
                                       const float* features,
                                       size_t n,
                                       float* metrics);

/* Lattice problems come in batches: every number is STBC_BATCH floats, one per problem.
 */
enum { STBC_BATCH = 16, STBC_MAX_DIMS = 72 };
typedef float stbc_lanes[STBC_BATCH];

/* One nonzero entry of the matrix that a coordinate contributes to a codeword. */
typedef struct {
    int coordinate, antenna, time;
    stbc_cf weight;
} stbc_term;

/* Minimises |target - columns x|^2 + ridge |x|^2 + ridge * sum of (top^2 - x_i^2) over
 * x_i in +-1, +-3, ... +-top. The last two terms add up to a constant, so the minimum is
 * that of the first, but each level's share of the third is never negative. */
typedef struct {
    int n_rows, n_dims;
    float top;
    stbc_lanes* columns; /* [n_dims][n_rows + n_dims]; factoring leaves Q there */
    stbc_lanes* target;  /* [n_rows + n_dims] */
    stbc_lanes* upper;   /* [n_dims][n_dims]: R by columns, each row over its diagonal */
    stbc_lanes weight[STBC_MAX_DIMS];  /* the squared diagonal of R */
    stbc_lanes stretch[STBC_MAX_DIMS]; /* weight / (weight - ridge) */
    stbc_lanes order[STBC_MAX_DIMS];   /* the column at each level */
    stbc_lanes ridge;
    stbc_lanes centre[STBC_MAX_DIMS]; /* Q^T target, over the diagonal */
    stbc_lanes first[STBC_MAX_DIMS];  /* the greedy point */
    stbc_lanes cost, rival; /* its cost; a lower bound for every other point's */
    stbc_lanes
        best[STBC_MAX_DIMS]; /* the same point by column, until a search finds a better */
    stbc_lanes offset;       /* from any point's cost to |target - columns x|^2 */
} stbc_lattice;

/* Fills the columns with channel[n_rx][users * n_tx][re, im] times the terms, for each
 * user in turn. Row 2 (rx * block_len + time) is real and the next imaginary. */
typedef struct {
    const stbc_term* terms;
    int n_terms, n_rx, n_tx, users, block_len;
} stbc_lattice_model;

typedef void stbc_lattice_build_kernel(const stbc_lattice_model* model,
                                       stbc_lanes* channel,
                                       stbc_lattice* lattice);

/* Sorted QR (Wuebben et al., 2003) with the ridge `ridge`, or a floor if that is more. */
typedef void stbc_lattice_factor_kernel(stbc_lattice* lattice, float ridge);

/* Projects the target, which it destroys, and finds the greedy point. */
typedef void stbc_lattice_descend_kernel(stbc_lattice* lattice);

/* After that: every point that costs less than its lane's radius, breadth first and with
 * the nodes of several lanes side by side, so that no branch depends on them. A point's
 * path has the index of level k in the bits from k * n_bits up. */
enum {
    STBC_SWEEP_WIDTH = 128,
    STBC_SWEEP_ROOM = (8 * STBC_SWEEP_WIDTH + 1) * STBC_BATCH
};

typedef struct {
    float costs[STBC_SWEEP_ROOM];
    uint32_t paths[STBC_SWEEP_ROOM], lanes[STBC_SWEEP_ROOM];
} stbc_nodes;

typedef struct {
    int n_bits; /* of a coordinate; n_dims times that is at most 32 */
    stbc_lanes radius;
    /* -1 for a lane that had over STBC_SWEEP_WIDTH nodes at some level */
    int counts[STBC_BATCH];
    struct {
        float cost;
        uint32_t path;
    } points[STBC_BATCH][STBC_SWEEP_WIDTH]; /* in no set order */
    stbc_nodes scratch[2];
} stbc_sweep;

typedef void stbc_lattice_sweep_kernel(const stbc_lattice* lattice, stbc_sweep* sweep);

/* y[n_rows][n][re, im] times (I - jA)(I + jA)^-1, in place, for A = the terms times x. */
typedef void stbc_cayley_kernel(
    const stbc_term* terms, int n_terms, stbc_lanes* x, int n, int n_rows, stbc_lanes* y);

// SPDX-License-Identifier: GPL-3.0-or-later
/* The sphere search: the point of a bounded box of PAM levels that is nearest to a
 * target, exactly, unless the budget of nodes runs out.
 *
 * A caller fills lattice.columns and factors them, then fills lattice.target and begins.
 * All of that runs across a batch of problems in lanes, and settles those whose greedy
 * point is provably best. Where the rest have few nodes within a known radius, a sweep
 * visits them all, still in lanes. Others are searched one at a time, depth first and
 * cheapest child first (Schnorr and Euchner, 1994). */
#pragma once

#include "base/pool.h"
#include "detect/effort.h"
#include "kernels/kernels.h"

enum { STBC_SPHERE_MAX_LIST = 64, STBC_SPHERE_NODES = 100000 };

/* The index of each coordinate's level, from the lowest. */
typedef uint8_t stbc_point[STBC_MAX_DIMS];

typedef struct {
    stbc_lattice lattice;
    const stbc_kernels* kernels;
    /* 8-PSK has the levels -top, -1, 1, top. Coordinates 2i and 2i + 1 are then one
     * symbol, and one of them is large and the other small. */
    int n_levels;
    bool is_8psk;
    float levels[8];
    int budget;
    stbc_effort* effort;

    stbc_sweep* sweep; /* NULL if it cannot serve */
    bool is_swept;     /* this batch */
    stbc_lanes radius; /* of its lists */

    /* The problem at hand, by level. */
    float* upper; /* [n_dims][stride] */
    int stride, lane;
    bool shared;
    float weight[STBC_MAX_DIMS], stretch[STBC_MAX_DIMS], ridge;
    int order[STBC_MAX_DIMS], partner[STBC_MAX_DIMS];
    float* centres; /* [n_dims + 1][stride]: given the choices at and above each level */
} stbc_sphere;

/* Levels are in units of grid->unit. */
stbc_status stbc_sphere_init(stbc_sphere* sphere,
                             int n_rows,
                             int n_dims,
                             const stbc_grid* grid,
                             int budget,
                             stbc_effort* effort,
                             stbc_pool* pool,
                             stbc_error* error);

/* `noise` is the power in a complex sample, two rows; it affects only the speed. `shared`
 * says that all lanes hold the same columns. */
void stbc_sphere_factor(stbc_sphere* sphere, float noise, bool shared);
void stbc_sphere_begin(stbc_sphere* sphere);

/* Leaves the best points of the first n lanes in lattice.best. */
void stbc_sphere_best(stbc_sphere* sphere, int n);

/* Limits this batch's lists to the points nearer than each lane's squared distance. */
void stbc_sphere_limit(stbc_sphere* sphere, const float* reach, int n);

/* Or readies lists of that size without a limit, by sweeps that widen until they hold as
 * many. */
void stbc_sphere_widen(stbc_sphere* sphere, int size, int n);

/* The best points of one lane, best first. Returns how many there are; without any, it
 * gives the greedy one. */
int stbc_sphere_list(stbc_sphere* sphere, int lane, int size, stbc_point* points);

/* Makes a point the lane's best. */
void stbc_sphere_choose(stbc_sphere* sphere, int lane, const stbc_point point);

/* Max-log soft output, by a single tree search (Studer, Burg and Boelcskei, 2008). For
 * each Gray bit of each coordinate (for 8-PSK, each bit of each symbol): the least
 * squared distance with a 0 less that with a 1, limited to +-clip. Also finds the
 * lane's best point. */
void stbc_sphere_margins(stbc_sphere* sphere, int lane, float clip, float* margins);

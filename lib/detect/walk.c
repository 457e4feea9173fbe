// SPDX-License-Identifier: GPL-3.0-or-later
/* Searches one lane's tree depth first: for the best point, a list, or each bit's rival.
 */
#include "detect/walk.h"

#include "base/numeric.h"

#include <string.h>

enum { MAX_BITS = 3 };
typedef float quad __attribute__((vector_size(16), may_alias));

/* Copies one lane's problem out of the batch. */
static void focus(stbc_sphere* s, int lane)
{
    const stbc_lattice* l = &s->lattice;
    const int n = l->n_dims;
    for (int k = 0; k < n; k++)
        s->centres[n * s->stride + k] = l->centre[k][lane];
    if (s->lane == lane || (s->shared && s->lane >= 0))
        return;
    s->lane = lane;
    s->ridge = l->ridge[lane];
    for (int k = 0; k < n; k++) {
        s->weight[k] = l->weight[k][lane];
        s->stretch[k] = l->stretch[k][lane];
        s->order[k] = (int)l->order[k][lane];
        for (int above = 0; above < k; above++)
            s->upper[k * s->stride + above] = l->upper[k * n + above][lane];
    }
    for (int k = 0; s->is_8psk && k < n; k++)
        for (int j = 0; j < n; j++)
            if (s->order[j] == (s->order[k] ^ 1))
                s->partner[k] = j;
}

/* What a walk through the tree looks for. */
typedef enum { BEST, LIST, MARGINS } goal;

typedef struct {
    float radius; /* no costlier point matters */
    int nodes_left;
    /* BEST and LIST; MARGINS starts from the result of BEST */
    int size, count;
    float costs[STBC_SPHERE_MAX_LIST];
    stbc_point* points;
    /* MARGINS: the least cost with each bit unlike the best point's; the largest of those
     * below each level; and the largest among bits of the path that are unlike. */
    float rival[STBC_MAX_DIMS][MAX_BITS], below[STBC_MAX_DIMS + 1],
        unlike[STBC_MAX_DIMS + 1];
} findings;

static inline int label_bits(const stbc_sphere* s)
{
    return stbc_floor_log2(s->n_levels);
}

static void note_path(const stbc_sphere* s, findings* f, int k, int level)
{
    const int differ = stbc_gray(level) ^ stbc_gray(f->points[0][k]);
    f->unlike[k] = f->unlike[k + 1];
    for (int bit = 0; bit < label_bits(s); bit++)
        if (differ >> bit & 1)
            f->unlike[k] = STBC_MAX(f->unlike[k], f->rival[k][bit]);
}

static void
note_rivals(const stbc_sphere* s, findings* f, const uint8_t* path, float cost)
{
    const int n = s->lattice.n_dims;
    for (int k = 0; k < n; k++) {
        const int differ = stbc_gray(path[k]) ^ stbc_gray(f->points[0][k]);
        f->below[k + 1] = f->below[k];
        for (int bit = 0; bit < label_bits(s); bit++) {
            if (differ >> bit & 1 && cost < f->rival[k][bit])
                f->rival[k][bit] = cost;
            f->below[k + 1] = STBC_MAX(f->below[k + 1], f->rival[k][bit]);
        }
    }
    for (int k = n - 1; k >= 0; k--)
        note_path(s, f, k, path[k]);
}

static inline void note_point(findings* f, const uint8_t* path, float cost)
{
    int place = f->count < f->size ? f->count++ : f->size - 1;
    for (; place > 0 && f->costs[place - 1] > cost; place--) {
        f->costs[place] = f->costs[place - 1];
        memcpy(f->points[place], f->points[place - 1], sizeof(stbc_point));
    }
    f->costs[place] = cost;
    memcpy(f->points[place], path, sizeof(stbc_point));
    if (f->count == f->size)
        f->radius = f->costs[f->size - 1];
}

/* A level's cost is convex in its value, so its children leave in order from the two
 * sides of the minimum. */
typedef struct {
    int low, high; /* the next child on each side */
    float low_cost, high_cost, base, centre;
} frontier;

static inline float
child_cost(const stbc_sphere* s, const frontier* node, int k, int level)
{
    if ((unsigned)level >= (unsigned)s->n_levels)
        return INFINITY;
    const float x = s->levels[level], miss = x - node->centre, top = s->lattice.top;
    return node->base + s->weight[k] * miss * miss + s->ridge * (top * top - x * x);
}

static inline void open_node(const stbc_sphere* s, frontier* node, int k, float base)
{
    node->base = base;
    node->centre = s->centres[(k + 1) * s->stride + k];
    const float ideal = node->centre * s->stretch[k], last = (float)(s->n_levels - 1);
    /* The split may fall beyond an end or, for 8-PSK, off by less than half a gap. */
    const float place = 0.5f * (ideal + last);
    node->low = place > 0 ? (int)(place < last ? place : last) : 0;
    node->high = node->low + 1;
    node->low_cost = child_cost(s, node, k, node->low);
    node->high_cost = child_cost(s, node, k, node->high);
}

static inline bool is_large(int level) { return level == 0 || level == 3; }

static inline __attribute__((always_inline)) void
walk(stbc_sphere* s, findings* f, goal wanted)
{
    const int n = s->lattice.n_dims;
    frontier nodes[STBC_MAX_DIMS];
    stbc_point path = { 0 };
    int k = n - 1;
    open_node(s, nodes + k, k, 0);
    while (k < n) {
        frontier* node = nodes + k;
        const bool up = node->high_cost < node->low_cost;
        const float cost = up ? node->high_cost : node->low_cost;
        const int level = up ? node->high : node->low;
        if (!(cost < (wanted == MARGINS ? STBC_MAX(f->below[k + 1], f->unlike[k + 1])
                                        : f->radius))) {
            k++;
            continue;
        }
        if (--f->nodes_left < 0)
            return;
        if (up)
            node->high_cost = child_cost(s, node, k, ++node->high);
        else
            node->low_cost = child_cost(s, node, k, --node->low);
        if (s->is_8psk && s->partner[k] > k &&
            is_large(level) == is_large(path[s->partner[k]]))
            continue;
        path[k] = (uint8_t)level;
        if (wanted == MARGINS) {
            note_path(s, f, k, level);
            if (!(cost < STBC_MAX(f->below[k], f->unlike[k])))
                continue;
        }
        if (k == 0) {
            if (wanted == MARGINS)
                note_rivals(s, f, path, cost);
            else
                note_point(f, path, cost);
            continue;
        }
        const quad* given = (const quad*)(s->centres + (k + 1) * s->stride);
        const quad* column = (const quad*)(s->upper + k * s->stride);
        quad* next = (quad*)(s->centres + k * s->stride);
        for (int i = 0; 4 * i < k; i++)
            next[i] = given[i] - column[i] * s->levels[level];
        k--;
        open_node(s, nodes + k, k, cost);
    }
}

void stbc_greedy_point(const stbc_sphere* s, int lane, stbc_point point)
{
    const stbc_lattice* l = &s->lattice;
    for (int k = 0; k < l->n_dims; k++)
        point[k] = (uint8_t)(s->is_8psk ? (int)l->order[k][lane] % 2
                                        : (int)(l->first[k][lane] + l->top) / 2);
}

static int allowance(const stbc_sphere* s)
{
    return (int)STBC_MIN(s->budget, s->effort->nodes_left);
}

static void pay(const stbc_sphere* s, const findings* f)
{
    s->effort->exhausted += f->nodes_left < 0;
    s->effort->nodes_left -= allowance(s) - STBC_MAX(f->nodes_left, 0);
}

static void
begin_findings(const stbc_sphere* s, int lane, findings* f, int size, stbc_point* points)
{
    f->radius = f->costs[0] = INFINITY;
    f->nodes_left = allowance(s);
    f->size = size;
    f->count = 0;
    f->points = points;
    stbc_greedy_point(s, lane, points[0]);
}

static void find_best(stbc_sphere* s, int lane, findings* f, stbc_point* best)
{
    begin_findings(s, lane, f, 1, best);
    if (!s->is_8psk)
        f->radius = f->costs[0] = s->lattice.cost[lane];
    if (stbc_is_settled(s, lane))
        return;
    focus(s, lane);
    walk(s, f, BEST);
}

void stbc_walk_best(stbc_sphere* s, int lane)
{
    findings f;
    stbc_point best;
    find_best(s, lane, &f, &best);
    pay(s, &f);
    stbc_keep_best(s, lane, best);
}

int stbc_walk_list(stbc_sphere* s, int lane, int size, stbc_point* points)
{
    findings f;
    begin_findings(s, lane, &f, size, points);
    f.radius = s->radius[lane];
    focus(s, lane);
    walk(s, &f, LIST);
    pay(s, &f);
    return f.count;
}

/* Starts each bit's rival from the best point with one coordinate changed, so that the
 * walk has a radius from the start, and a walk that is cut short still has an answer. */
static void seed_rivals(const stbc_sphere* s, findings* f, float clip)
{
    const int n = s->lattice.n_dims;
    const uint8_t* best = f->points[0];
    float miss[STBC_MAX_DIMS];
    for (int k = 0; k < n; k++) {
        miss[k] = s->levels[best[k]] - s->centres[n * s->stride + k];
        for (int j = k + 1; j < n; j++)
            miss[k] += s->upper[j * s->stride + k] * s->levels[best[j]];
    }
    for (int k = 0; k < n; k++) {
        const float x = s->levels[best[k]];
        float slope = s->weight[k] * miss[k] - s->ridge * x,
              curve = s->weight[k] - s->ridge;
        for (int above = 0; above < k; above++) {
            const float r = s->upper[k * s->stride + above];
            slope += s->weight[above] * r * miss[above];
            curve += s->weight[above] * r * r;
        }
        for (int bit = 0; bit < label_bits(s); bit++) {
            float least = clip;
            for (int level = 0; level < s->n_levels; level++) {
                const float step = s->levels[level] - x;
                if ((stbc_gray(level) ^ stbc_gray(best[k])) >> bit & 1 &&
                    !(s->is_8psk && is_large(level) != is_large(best[k])))
                    least = fminf(least, step * (2 * slope + curve * step));
            }
            f->rival[k][bit] = f->costs[0] + least;
        }
    }
}

void stbc_sphere_margins(stbc_sphere* s, int lane, float clip, float* margins)
{
    const int n = s->lattice.n_dims, n_bits = label_bits(s);
    findings f = { 0 };
    stbc_point best = { 0 };
    find_best(s, lane, &f, &best);
    stbc_keep_best(s, lane, best);
    focus(s, lane);
    seed_rivals(s, &f, clip);
    f.below[0] = f.unlike[n] = -INFINITY;
    note_rivals(s, &f, best, INFINITY);
    if (isfinite(f.costs[0]))
        walk(s, &f, MARGINS);
    pay(s, &f);

    const float least_gap = 1e-6f * s->ridge; /* which follows the noise */
    for (int k = 0; k < n; k++)
        for (int bit = 0; bit < n_bits; bit++) {
            /* A walk that was cut short may have found no rival, as for 8-PSK's third
             * bit, or one that beats the best point. The sign stays that of the hard
             * decision. */
            float gap = f.rival[k][bit] - f.costs[0];
            if (s->is_8psk && !isfinite(gap))
                gap = fminf(f.rival[k][1], f.rival[s->partner[k]][1]) - f.costs[0];
            gap = gap > least_gap && isfinite(gap) ? gap : least_gap;
            const float margin = stbc_gray(best[k]) >> bit & 1 ? gap : -gap;
            const int j = s->order[k];
            if (!s->is_8psk)
                margins[j * n_bits + n_bits - 1 - bit] = margin;
            else if (bit == 1) /* the signs of I and Q, then whether Q is the small one */
                margins[j / 2 * 3 + j % 2] = margin;
            else if (j % 2)
                margins[j / 2 * 3 + 2] = margin;
        }
}

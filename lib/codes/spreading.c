// SPDX-License-Identifier: GPL-3.0-or-later
/* Orthogonal spreading of whole blocks: V of equation (3) is a row of a Hadamard or DFT
 * matrix, times the identity. Whole blocks keep the guards of a multipath code in place.
 */
#include "codes/family.h"

#include <stbc/spreading.h>

struct stbc_spreading {
    stbc_pool pool;
    const stbc_kernels* kernels;
    int users;
    size_t block_len;
    stbc_cf chips[STBC_MAX_DOWNLINK_USERS][STBC_MAX_DOWNLINK_USERS]; /* [user][repeat] */
    float gains[STBC_MAX_DOWNLINK_USERS];
};

/* Sylvester's matrices, and for 12 Paley's, from the squares modulo 11. */
static int hadamard(int n, int r, int c)
{
    static const int squares = 1 << 1 | 1 << 3 | 1 << 4 | 1 << 5 | 1 << 9;
    if (n != 12)
        return __builtin_parity(r & c) ? -1 : 1;
    return r == 0 || c == 0 || squares >> (c - r + 11) % 11 & 1 ? 1 : -1;
}

stbc_status
stbc_check_companions(const stbc_code* first, const stbc_code* second, stbc_error* error)
{
    const stbc_code_info *a = &first->info, *b = &second->info;
    if (a->n_tx == b->n_tx && a->block_len == b->block_len && a->memory == b->memory &&
        a->differential == b->differential && a->real_samples == b->real_samples)
        return STBC_OK;
    return STBC_REFUSE(error,
                       "%.100s and %.100s cannot share a downlink: users' codes need the "
                       "same antennas, block and need for the channel",
                       a->spec,
                       b->spec);
}

static stbc_status build(stbc_spreading* s,
                         const stbc_code* code,
                         int users,
                         const char* kind,
                         stbc_error* error)
{
    enum { AUTO, HADAMARD, DFT };
    static const char* const kinds[] = { "auto", "hadamard", "dft", NULL };
    int chosen = AUTO;
    STBC_TRY(stbc_check_range("users", users, 1, STBC_MAX_DOWNLINK_USERS, error));
    if (kind && *kind)
        STBC_TRY(stbc_check_choice("kind", kind, kinds, &chosen, error));
    if (stbc_sample_size(code) != sizeof(stbc_cf))
        return STBC_REFUSE(error,
                           "%s has real pulses, and spreading needs a complex code",
                           code->info.family);
    const bool exists = users <= 2 || users % 4 == 0;
    if (chosen == HADAMARD && !exists)
        return STBC_REFUSE(
            error,
            "no Hadamard matrix has size %d: use kind=dft, or 1, 2, 4, 8, 12 or 16 users",
            users);
    s->kernels = stbc_kernels_active();
    s->users = users;
    s->block_len = code->info.block_len;
    for (int r = 0; r < users; r++)
        for (int c = 0; c < users; c++)
            s->chips[r][c] = (stbc_cf)((exists && chosen != DFT
                                            ? hadamard(users, r, c)
                                            : stbc_phasor(-(double)(r * c) / users)) /
                                       sqrt(users));
    return stbc_spreading_set_levels(s, NULL, error);
}

stbc_status
stbc_spreading_set_levels(stbc_spreading* s, const double* levels, stbc_error* error)
{
    double mean = 0;
    for (int user = 0; levels && user < s->users; user++) {
        STBC_TRY(stbc_check_range("a level", levels[user], -100, 100, error));
        mean += stbc_from_db(levels[user]) / s->users;
    }
    for (int user = 0; user < s->users; user++)
        s->gains[user] = levels ? (float)sqrt(stbc_from_db(levels[user]) / mean) : 1;
    return STBC_OK;
}

double stbc_spreading_gain(const stbc_spreading* s, int user)
{
    return user >= 0 && user < s->users ? s->gains[user] : 0;
}

stbc_status stbc_spreading_create(const stbc_code* code,
                                  int users,
                                  const char* kind,
                                  stbc_spreading** spreading,
                                  stbc_error* error)
{
    STBC_CREATE(
        spreading, build(*spreading, code, users, kind, error), stbc_spreading_destroy);
}

void stbc_spreading_destroy(stbc_spreading* spreading) { stbc_object_release(spreading); }

void stbc_spread(const stbc_spreading* s,
                 const stbc_cf* const* in,
                 size_t n_blocks,
                 stbc_cf* out)
{
    for (int repeat = 0; repeat < s->users; repeat++) {
        stbc_cf weights[STBC_MAX_DOWNLINK_USERS];
        for (int user = 0; user < s->users; user++)
            weights[user] = s->gains[user] * s->chips[user][repeat];
        const stbc_mixture mixture = {
            weights, s->users, s->block_len, s->block_len, s->users * s->block_len
        };
        s->kernels->mix(&mixture, in, n_blocks, out + repeat * s->block_len);
    }
}

stbc_status stbc_despread(const stbc_spreading* s,
                          int user,
                          double alpha,
                          const stbc_cf* in,
                          size_t n_blocks,
                          stbc_cf* out,
                          stbc_error* error)
{
    STBC_TRY(stbc_check_range("user", user, 0, s->users - 1, error));
    STBC_TRY(stbc_check_range(
        "alpha", alpha, s->users > 1 ? -1 : 0, s->users > 1 ? 1 : 0, error));
    stbc_cf weights[STBC_MAX_DOWNLINK_USERS];
    const stbc_cf* repeats[STBC_MAX_DOWNLINK_USERS];
    for (int repeat = 0; repeat < s->users; repeat++) {
        weights[repeat] = conjf(s->chips[user][repeat] +
                                (float)alpha * s->chips[(user + 1) % s->users][repeat]);
        repeats[repeat] = n_blocks ? in + repeat * s->block_len : in;
    }
    const stbc_mixture mixture = {
        weights, s->users, s->block_len, s->users * s->block_len, s->block_len
    };
    s->kernels->mix(&mixture, repeats, n_blocks, out);
    return STBC_OK;
}

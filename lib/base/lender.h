// SPDX-License-Identifier: GPL-3.0-or-later
/* Large buffers that threads borrow while they work, so that idle jobs hold none. */
#pragma once

#include "base/pool.h"

#include <stdatomic.h>

typedef struct {
    int n;
    float** buffers;
    atomic_bool* are_lent;
} stbc_lender;

static inline void stbc_lender_init(stbc_lender* l, int n, size_t len, stbc_pool* pool)
{
    *l = (stbc_lender){ n, STBC_NEW(pool, float*, n), STBC_NEW(pool, atomic_bool, n) };
    for (int i = 0; l->buffers && i < n; i++)
        l->buffers[i] = STBC_NEW(pool, float, len);
}

/* Returns the index of a free buffer. There must be one for each thread. */
static inline int stbc_lender_take(const stbc_lender* l)
{
    int i = 0;
    while (atomic_exchange(l->are_lent + i, true))
        i = (i + 1) % l->n;
    return i;
}

static inline void stbc_lender_give(const stbc_lender* l, int i)
{
    atomic_store(l->are_lent + i, false);
}

// SPDX-License-Identifier: GPL-3.0-or-later
/* Decodes one code block: undoes the rate matching, and iterates until the checks hold.
 */
#include "fec/ldpc/ldpc.h"

#include "kernels/kernels.h"

#include <string.h>

enum { MAX_ITERATIONS = 30 };

/* The LLRs of a column that starts at sent bit `first`, which may be negative. Only bits
 * from 0 to `end` were sent; those after get `rest`. */
static void read_column(const uint8_t* restrict soft,
                        ptrdiff_t first,
                        ptrdiff_t end,
                        int8_t rest,
                        ptrdiff_t z,
                        int8_t* restrict llrs)
{
    const ptrdiff_t n = first < 0 ? 0 : STBC_MAX(0, STBC_MIN(end - first, z));
    for (ptrdiff_t i = 0; i < n; i++)
        llrs[i] = (int8_t)(64 - ((soft[first + i] + 1) >> 1));
    memset(llrs + n, first < 0 ? 0 : rest, z - n);
}

void stbc_ldpc_decode(const stbc_ldpc_plan* plan,
                      stbc_ldpc_state* s,
                      const uint8_t* soft,
                      size_t n_sent,
                      uint8_t* bits)
{
    const stbc_ldpc_graph* g = &plan->graph;
    const ptrdiff_t z = g->z,
                    n_systematic = (ptrdiff_t)plan->n_bits - STBC_LDPC_PUNCTURED * z;
    for (int c = 0; c < plan->n_data + g->n_rows; c++) {
        const int row = c - plan->n_data;
        int8_t* llrs = row < STBC_LDPC_CORE ? s->beliefs[c][0] : s->leaves[row].llrs;
        if (row < 0)
            read_column(
                soft, (c - STBC_LDPC_PUNCTURED) * z, n_systematic, INT8_MAX, z, llrs);
        else
            read_column(soft, n_systematic + row * z, (ptrdiff_t)n_sent, 0, z, llrs);
        if (row < STBC_LDPC_CORE) {
            memcpy(llrs + z, llrs, z);
            s->sides[c] = 0;
            s->shifts[c] = 0;
        }
    }

    stbc_ldpc_iterate_kernel* iterate = stbc_kernels_active()->ldpc_iterate;
    for (int i = 0; i < MAX_ITERATIONS && !iterate(g, i == 0, s);)
        i++;

    for (size_t first = 0; first < plan->n_own; first += z) {
        const int8_t* restrict beliefs = stbc_ldpc_beliefs(s, (int)(first / z), 0, g->z);
        uint8_t* restrict to = bits + first;
        for (size_t i = 0, n = STBC_MIN((size_t)z, plan->n_own - first); i < n; i++)
            to[i] = beliefs[i] < 0;
    }
}

// SPDX-License-Identifier: GPL-3.0-or-later
/* Encodes one code block (5.3.2), and matches its rate (5.4.2.1). */
#include "fec/ldpc/ldpc.h"

#include <string.h>

/* sum[i] ^= column[(i + shift) mod z] */
static void
add_shifted(uint8_t* restrict sum, const uint8_t* restrict column, size_t shift, size_t z)
{
    for (size_t i = 0; i < z - shift; i++)
        sum[i] ^= column[shift + i];
    for (size_t i = 0; i < shift; i++)
        sum[z - shift + i] ^= column[i];
}

/* Adds up what a row takes of the columns before `end`. */
static void
add_row(const stbc_ldpc_graph* g, int row, int end, const uint8_t* word, uint8_t* sum)
{
    for (int i = g->starts[row]; i < g->starts[row + 1] && g->edges[i].column < end; i++)
        add_shifted(
            sum, word + (size_t)g->edges[i].column * g->z, g->edges[i].shift, g->z);
}

void stbc_ldpc_encode(const stbc_ldpc_plan* plan,
                      stbc_ldpc_state* room,
                      const uint8_t* bits,
                      size_t n_sent,
                      uint8_t* coded)
{
    const stbc_ldpc_graph* g = &plan->graph;
    const size_t z = g->z, punctured = STBC_LDPC_PUNCTURED * z;
    uint8_t *word = (uint8_t*)room->messages, *parity = word + plan->n_data * z;
    memcpy(word, bits, plan->n_bits);
    memset(word + plan->n_bits, 0, (plan->n_data + g->n_rows) * z - plan->n_bits);

    /* In the sum of the core's rows, all parity cancels but one shift of its first
     * column: that column has three entries there, and two are alike. */
    uint8_t sum[STBC_LDPC_MAX_LIFTING] = { 0 };
    size_t shift = 0;
    for (int row = 0; row < STBC_LDPC_CORE; row++)
        add_row(g, row, plan->n_data, word, sum);
    for (int i = 0; i < g->starts[STBC_LDPC_CORE]; i++)
        shift ^= g->edges[i].column == plan->n_data ? g->edges[i].shift : 0;
    add_shifted(parity, sum, (z - shift) % z, z);

    /* Each further column is the only unknown one of a row. */
    for (int column = 1; column < g->n_rows; column++)
        add_row(g,
                column < STBC_LDPC_CORE ? column - 1 : column,
                plan->n_data + column,
                word,
                parity + column * z);

    const size_t n_systematic = plan->n_bits - punctured;
    memcpy(coded, word + punctured, n_systematic);
    memcpy(coded + n_systematic, parity, n_sent - n_systematic);
}

/* The transmission equation (18): S = V(symbol) S. */
#include "codes/bits.h"
#include "codes/dustm/dustm.h"

#include <string.h>

/* Each product leaves the state about 1e-16 from unitary; this bounds the total. */
enum { RESTORE_INTERVAL = 256 };

/* Samples: a table of blocks helps only while it stays in the cache. */
enum { MAX_TABLE = 4096 };

static inline void
write_block(int n_tx, const stbc_cd* block, size_t at, void* const* out)
{
    for (int tx = 0; tx < n_tx; tx++)
        for (int t = 0; t < n_tx; t++)
            ((stbc_cf*)out[tx])[at * n_tx + t] = (stbc_cf)block[t * n_tx + tx];
}

void stbc_dustm_start(stbc_encoder* encoder, void* const* out)
{
    const stbc_dustm* dustm = encoder->code->own;
    stbc_dustm_encoder* e = encoder->own;
    e->position = 0;
    e->age = 0;
    if (!dustm->roots)
        memcpy(e->state, dustm->reference, sizeof e->state);
    write_block(dustm->n_tx, dustm->reference, 0, out);
}

/* The blocks of a cyclic code at these states. */
static void compute_cyclic(const stbc_dustm* dustm,
                           const uint32_t* positions,
                           size_t n,
                           void* const* out)
{
    const int n_tx = dustm->n_tx;
    const uint32_t size = dustm->size;
    const bool spread = n_tx > 1 && dustm->reference[1] != 0;
    for (int tx = 0; !spread && tx < n_tx; tx++)
        memset(out[tx], 0, sizeof(stbc_cf) * n * n_tx);
    const stbc_cd* roots = dustm->roots;
    for (int t = 0; t < n_tx; t++) {
        const uint32_t u = dustm->u[t];
        stbc_cf* diagonal = (stbc_cf*)out[t] + t;
        if (size & (size - 1))
            for (size_t i = 0; i < n; i++)
                diagonal[i * n_tx] = (stbc_cf)roots[positions[i] * u % size];
        else
            for (size_t i = 0; i < n; i++)
                diagonal[i * n_tx] = (stbc_cf)roots[positions[i] * u & (size - 1)];
        /* The diagonal's own antenna comes last, as it is overwritten. */
        for (int k = 1; spread && k <= n_tx; k++) {
            const int tx = (t + k) % n_tx;
            const stbc_cf weight = (stbc_cf)dustm->reference[t * n_tx + tx];
            for (size_t i = 0; i < n; i++)
                ((stbc_cf*)out[tx])[i * n_tx + t] = diagonal[i * n_tx] * weight;
        }
    }
}

stbc_status stbc_dustm_tabulate(stbc_dustm* dustm, stbc_pool* pool, stbc_error* error)
{
    const int n_tx = dustm->n_tx;
    if (!dustm->roots || (n_tx != 2 && n_tx != 4) ||
        dustm->size * n_tx * n_tx > MAX_TABLE)
        return STBC_OK;
    dustm->blocks = STBC_NEW(pool, stbc_cf, dustm->size * n_tx * n_tx);
    STBC_TRY(stbc_pool_check(pool, error));
    for (uint32_t position = 0; position < (uint32_t)dustm->size; position++) {
        void* rows[STBC_MAX_ANTENNAS] = { 0 };
        for (int tx = 0; tx < n_tx; tx++)
            rows[tx] = dustm->blocks + (position * n_tx + tx) * n_tx;
        compute_cyclic(dustm, &position, 1, rows);
    }
    return STBC_OK;
}

static inline __attribute__((always_inline)) void copy_blocks(const stbc_cf* blocks,
                                                              int n_tx,
                                                              const uint32_t* positions,
                                                              size_t n,
                                                              void* const* out)
{
    stbc_cf* to[STBC_MAX_ANTENNAS];
    memcpy(to, out, sizeof *out * n_tx);
    for (size_t i = 0; i < n; i++) {
        const stbc_cf* block = blocks + positions[i] * n_tx * n_tx;
        for (int tx = 0; tx < n_tx; tx++)
            memcpy(to[tx] + i * n_tx, block + tx * n_tx, sizeof *block * n_tx);
    }
}

/* Equation (32): the state is an index, so it cannot drift. */
static void
encode_cyclic(stbc_encoder* encoder, const int32_t* symbols, size_t n, void* const* out)
{
    const stbc_dustm* dustm = encoder->code->own;
    stbc_dustm_encoder* e = encoder->own;
    const uint32_t size = dustm->size;
    uint32_t positions[STBC_TILE], position = e->position;
    for (size_t i = 0; i < n; i++) {
        position += symbols[i];
        positions[i] = position = position < size ? position : position - size;
    }
    e->position = (int)position;

    if (dustm->blocks && dustm->n_tx == 2)
        copy_blocks(dustm->blocks, 2, positions, n, out);
    else if (dustm->blocks && dustm->n_tx == 4)
        copy_blocks(dustm->blocks, 4, positions, n, out);
    else
        compute_cyclic(dustm, positions, n, out);
}

static inline __attribute__((always_inline)) void encode_listed(
    stbc_encoder* encoder, int n_tx, const int32_t* symbols, size_t n, void* const* out)
{
    const stbc_dustm* dustm = encoder->code->own;
    stbc_dustm_encoder* e = encoder->own;
    for (size_t i = 0; i < n; i++) {
        stbc_cd next[STBC_MAX_ENTRIES];
        stbc_matrix_multiply(
            n_tx, dustm->matrices + symbols[i] * n_tx * n_tx, e->state, next);
        write_block(n_tx, next, i, out);
        for (int k = 0; k < n_tx * n_tx; k++)
            e->state[k] = next[k];
        if (++e->age % RESTORE_INTERVAL == 0)
            stbc_matrix_restore_unitary(n_tx, e->state);
    }
}

void stbc_dustm_encode(stbc_encoder* encoder,
                       const void* data,
                       size_t n,
                       void* const* out)
{
    const stbc_dustm* dustm = encoder->code->own;
    const int32_t* symbols = data;
    int32_t mapped[STBC_TILE];
    if (encoder->input == STBC_BITS) {
        stbc_labels_from_bits(data, encoder->code->info.bits_per_block, n, mapped);
        encoder->kernels->look_up(
            dustm->symbol_of_label, dustm->n_labels, 1, mapped, n, mapped);
        symbols = mapped;
    }
    if (dustm->roots)
        encode_cyclic(encoder, symbols, n, out);
    else if (dustm->n_tx == 2)
        encode_listed(encoder, 2, symbols, n, out);
    else
        encode_listed(encoder, dustm->n_tx, symbols, n, out);
}

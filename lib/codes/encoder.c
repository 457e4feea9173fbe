// SPDX-License-Identifier: GPL-3.0-or-later
/* The encoder that all families share: checks, reference blocks and tiling. */
#include "codes/scale.h"

static stbc_status
build(stbc_encoder* encoder, const stbc_code* code, stbc_format input, stbc_error* error)
{
    if (input != STBC_BITS && input != STBC_SYMBOLS)
        return STBC_REFUSE(error, "an encoder's input is bits or symbols");
    encoder->code = code;
    encoder->kernels = stbc_kernels_active();
    encoder->input = input;
    encoder->own = STBC_NEW(&encoder->pool, char, code->family->encoder_size);
    return stbc_pool_check(&encoder->pool, error);
}

stbc_status stbc_encoder_create(const stbc_code* code,
                                stbc_format input,
                                stbc_encoder** encoder,
                                stbc_error* error)
{
    STBC_CREATE(encoder, build(*encoder, code, input, error), stbc_encoder_destroy);
}

void stbc_encoder_destroy(stbc_encoder* encoder) { stbc_object_release(encoder); }

void stbc_encoder_reset(stbc_encoder* encoder) { encoder->started = false; }

const char* stbc_encoder_warning(const stbc_encoder* encoder)
{
    return *encoder->warning ? encoder->warning : NULL;
}

static stbc_status check_bits(const uint8_t* bits, size_t n, stbc_error* error)
{
    uint8_t all = 0;
    for (size_t i = 0; i < n; i++)
        all |= bits[i];
    for (size_t i = 0; all > 1 && i < n; i++)
        if (bits[i] > 1)
            return STBC_REFUSE(
                error,
                "a bit has the value %d: bits are unpacked, 0 or 1 per byte",
                bits[i]);
    return STBC_OK;
}

static stbc_status
check_symbols(const stbc_code* code, const stbc_cf* symbols, size_t n, stbc_error* error)
{
    const float* parts = (const float*)symbols;
    int is_complex = 0;
    for (size_t i = 0; code->info.differential && i < n; i++)
        is_complex |= parts[2 * i + 1] != 0;
    if (!stbc_kernels_active()->all_below(parts, 2 * n, 1e15f))
        return STBC_REFUSE(error, "a symbol is NaN or above 1e15");
    return is_complex
               ? STBC_REFUSE(error, "%s carries only real symbols", code->info.family)
               : STBC_OK;
}

static stbc_status
check_indices(const int32_t* symbols, size_t n, int size, stbc_error* error)
{
    for (size_t i = 0; i < n; i++)
        if (symbols[i] < 0 || symbols[i] >= size)
            return stbc_check_range("symbol", symbols[i], 0, size - 1, error);
    return STBC_OK;
}

size_t
stbc_encode(stbc_encoder* encoder, const void* data, size_t n_blocks, void* const* out)
{
    const stbc_code* code = encoder->code;
    size_t written = 0;
    if (n_blocks && code->info.differential && !encoder->started) {
        code->family->start(encoder, out);
        encoder->started = true;
        written++;
    }
    const size_t in_bytes = stbc_block_bytes(code, encoder->input);
    const size_t out_bytes = code->info.block_len * stbc_sample_size(code);
    for (size_t done = 0; done < n_blocks; done += STBC_TILE) {
        const size_t n = STBC_MIN(n_blocks - done, STBC_TILE);
        void* to[STBC_MAX_ANTENNAS];
        for (int tx = 0; tx < code->info.n_tx; tx++)
            to[tx] = (char*)out[tx] + written * out_bytes;
        code->family->encode(encoder, (const char*)data + done * in_bytes, n, to);
        written += n;
    }
    return written;
}

stbc_status stbc_encoder_execute(stbc_encoder* encoder,
                                 const void* data,
                                 size_t n_blocks,
                                 void* const* out,
                                 size_t* n_written,
                                 stbc_error* error)
{
    const stbc_code* code = encoder->code;
    const size_t items = stbc_format_items(code, encoder->input);
    *n_written = 0;
    if (encoder->input == STBC_BITS)
        STBC_TRY(check_bits(data, n_blocks * items, error));
    else if (code->info.size)
        STBC_TRY(check_indices(data, n_blocks * items, code->info.size, error));
    else
        STBC_TRY(check_symbols(code, data, n_blocks * items, error));
    if (encoder->input == STBC_SYMBOLS && !code->info.size && !*encoder->warning)
        stbc_check_scale(code->modulation,
                         data,
                         n_blocks * items,
                         encoder->warning,
                         sizeof encoder->warning);

    *n_written = stbc_encode(encoder, data, n_blocks, out);
    return STBC_OK;
}

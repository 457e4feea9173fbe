/* The decoder that all families share: checks, reference blocks and tiling. */
#include "codes/family.h"

#include <float.h>

enum { MAX_DETECTORS = 8 };

stbc_decoder_config stbc_decoder_defaults(void)
{
    return (stbc_decoder_config){ .n_rx = 1, .users = 1, .output = STBC_BITS };
}

static stbc_status
choose_detector(stbc_decoder* decoder, const stbc_spec* options, stbc_error* error)
{
    static const char* const no_keys[] = { NULL };
    const char* names[MAX_DETECTORS + 1] = { 0 };
    for (int i = 0; i < MAX_DETECTORS; i++)
        names[i] = stbc_code_detector(decoder->code, i);
    int index = 0;
    if (*options->name)
        STBC_TRY(stbc_check_choice("detector", options->name, names, &index, error));
    const stbc_detector* chosen = decoder->detector =
        decoder->code->family->detectors[index];
    return stbc_spec_allow(
        options, chosen->name, chosen->keys ? chosen->keys : no_keys, error);
}

static stbc_status build(stbc_decoder* decoder,
                         const stbc_code* code,
                         const stbc_decoder_config* config,
                         stbc_error* error)
{
    STBC_TRY(stbc_check_range("n_rx", config->n_rx, 1, STBC_MAX_ANTENNAS, error));
    STBC_TRY(stbc_check_range("users", config->users, 1, STBC_MAX_USERS, error));
    STBC_TRY(stbc_check_range("output", config->output, STBC_BITS, STBC_LLR, error));
    if (config->users > 1)
        return STBC_REFUSE(
            error, "users=%d: %s carries one user", config->users, code->info.family);
    decoder->code = code;
    decoder->kernels = stbc_kernels_active();
    decoder->n_rx = config->n_rx;
    decoder->users = config->users;
    decoder->output = config->output;

    stbc_spec options;
    STBC_TRY(stbc_spec_parse(config->detector, &decoder->pool, &options, error));
    STBC_TRY(choose_detector(decoder, &options, error));
    STBC_TRY(decoder->detector->create(decoder, &options, error));
    return stbc_pool_check(&decoder->pool, error);
}

stbc_status stbc_decoder_create(const stbc_code* code,
                                const stbc_decoder_config* config,
                                stbc_decoder** decoder,
                                stbc_error* error)
{
    STBC_CREATE(decoder, build(*decoder, code, config, error), stbc_decoder_destroy);
}

void stbc_decoder_destroy(stbc_decoder* decoder) { stbc_object_release(decoder); }

void stbc_decoder_reset(stbc_decoder* decoder) { decoder->started = false; }

stbc_status
stbc_decoder_set_noise_var(stbc_decoder* decoder, double noise_var, stbc_error* error)
{
    STBC_TRY(stbc_check_range("noise_var", noise_var, 0, FLT_MAX, error));
    decoder->noise_var = (float)noise_var;
    return STBC_OK;
}

size_t stbc_decoder_execute(stbc_decoder* decoder,
                            const void* const* in,
                            size_t n_blocks,
                            void* const* out)
{
    const stbc_code* code = decoder->code;
    size_t skipped = 0;
    if (n_blocks && code->info.differential && !decoder->started) {
        decoder->detector->start(decoder, in);
        decoder->started = true;
        skipped = 1;
    }
    const size_t in_bytes = code->info.block_len * stbc_sample_size(code);
    const size_t out_bytes = stbc_format_items(code, decoder->output) *
                             stbc_format_item_size(code, decoder->output);
    for (size_t done = skipped; done < n_blocks; done += STBC_TILE) {
        const void* from[STBC_MAX_ANTENNAS];
        void* to[STBC_MAX_USERS];
        for (int rx = 0; rx < decoder->n_rx; rx++)
            from[rx] = (const char*)in[rx] + done * in_bytes;
        for (int user = 0; user < decoder->users; user++)
            to[user] = (char*)out[user] + (done - skipped) * out_bytes;
        decoder->detector->decode(
            decoder, from, STBC_MIN(n_blocks - done, STBC_TILE), to);
    }
    return n_blocks - skipped;
}

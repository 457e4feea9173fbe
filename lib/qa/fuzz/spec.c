/* Any text as a spec and, after a line break, a detector: refused, or fit for use. */
#include "fuzz.h"

#include <string.h>

static void use(const stbc_code* code, const char* detector)
{
    const stbc_code_info* info = stbc_code_get_info(code);
    stbc_code* again;
    require(stbc_code_create(info->spec, &again, NULL) == STBC_OK);
    require(strcmp(stbc_code_get_info(again)->spec, info->spec) == 0);
    stbc_code_destroy(again);

    stbc_decoder* decoder;
    const stbc_decoder_config config = { 2, 1, detector, STBC_BITS, 1 };
    if (stbc_decoder_create(code, &config, &decoder, NULL) != STBC_OK)
        return;
    void *silence = calloc(2 * (size_t)info->block_len, stbc_sample_size(code)),
         *bits = malloc(2 * (size_t)info->bits_per_block);
    stbc_decoder_execute(decoder, (const void*[]){ silence, silence }, 2, &bits);
    free(silence);
    free(bits);
    stbc_decoder_destroy(decoder);
}

int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size)
{
    char* text = memcpy(calloc(size + 1, 1), data, size);
    char* detector = strchr(text, '\n');
    if (detector)
        *detector++ = 0;
    stbc_code* code;
    stbc_error error;
    if (stbc_code_create(text, &code, &error) == STBC_OK)
        use(code, detector);
    else
        require(!code && strlen(error.message) > 0);
    stbc_code_destroy(code);
    free(text);
    return 0;
}

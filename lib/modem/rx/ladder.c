// SPDX-License-Identifier: GPL-3.0-or-later
/* The detectors that a receiver has for one kind of output. */
#include "modem/rx/ladder.h"

#include <string.h>

/* Error correction cannot use more, and a sphere search is far quicker with a limit. */
#define LLR_LIMIT 16

/* Leaves out a detector that cannot serve, as with too few antennas. */
static stbc_status
add(stbc_ladder* l, const stbc_detector* detector, bool is_cheaper, stbc_error* error)
{
    stbc_decoder* made;
    const stbc_status status =
        stbc_decoder_create_like(l->rungs[0], detector, &made, NULL);
    if (status != STBC_OK)
        return status == STBC_NO_MEMORY ? STBC_OUT_OF_MEMORY(error) : STBC_OK;
    int place = l->n_rungs++;
    for (; is_cheaper && place > 0; place--)
        l->rungs[place] = l->rungs[place - 1];
    l->rungs[place] = made;
    l->usual += is_cheaper;
    return STBC_OK;
}

static stbc_status
read_auto(const char* detector, bool* is_auto, stbc_pool* pool, stbc_error* error)
{
    static const char* const no_keys[] = { NULL };
    stbc_spec spec;
    STBC_TRY(stbc_spec_parse(detector, pool, &spec, error));
    if (strcmp(spec.name, "auto") == 0)
        STBC_TRY(stbc_spec_allow(&spec, "auto", no_keys, error));
    *is_auto = strcmp(spec.name, "auto") == 0 ||
               (!*spec.name && stbc_spec_allow(&spec, "auto", no_keys, NULL) == STBC_OK);
    return STBC_OK;
}

stbc_status stbc_ladder_init(stbc_ladder* l,
                             const stbc_code* code,
                             stbc_decoder_config config,
                             stbc_pool* pool,
                             stbc_error* error)
{
    bool is_auto;
    STBC_TRY(read_auto(config.detector, &is_auto, pool, error));
    config.detector = is_auto ? NULL : config.detector;
    STBC_TRY(stbc_decoder_create_bare(code, &config, l->rungs, error));
    l->n_rungs = 1;
    if (l->rungs[0]->llr_limit == INFINITY)
        l->rungs[0]->llr_limit = LLR_LIMIT;
    if (is_auto && l->rungs[0]->stronger)
        STBC_TRY(add(l, l->rungs[0]->stronger, false, error));
    for (int n = 0; is_auto && n < l->n_rungs && l->n_rungs < STBC_MAX_RUNGS &&
                    l->rungs[0]->cheaper;) {
        n = l->n_rungs;
        STBC_TRY(add(l, l->rungs[0]->cheaper, true, error));
    }
    return STBC_OK;
}

void stbc_ladder_release(stbc_ladder* l)
{
    for (int i = 0; i < l->n_rungs; i++)
        stbc_decoder_destroy(l->rungs[i]);
}

// SPDX-License-Identifier: GPL-3.0-or-later
/* The waveform `single`, burst format 1: one carrier, shaped by a root-raised cosine. */
#include "modem/single/format.h"

#include <stdio.h>

extern const stbc_tx_ops stbc_single_tx;
extern const stbc_rx_ops stbc_single_rx;

static stbc_status
parse(const stbc_spec* spec, stbc_waveform_info* info, stbc_error* error)
{
    static const char* const keys[] = { "pilots", NULL };
    STBC_TRY(stbc_spec_allow(spec, "single", keys, error));
    STBC_TRY(stbc_spec_int(spec, "pilots", 2, 512, &info->pilots, error));
    snprintf(info->spec, sizeof info->spec, "single");
    return STBC_OK;
}

static stbc_status lay_out(const stbc_code* code,
                           const stbc_phy* phy,
                           stbc_layout* layout,
                           stbc_error* error)
{
    stbc_single_format format;
    STBC_TRY(stbc_single_format_init(&format, code, phy, NULL, error));
    *layout = format.layout;
    return STBC_OK;
}

const stbc_waveform stbc_single_waveform = { .name = "single",
                                             .version = STBC_BURST_VERSION,
                                             .parse = parse,
                                             .lay_out = lay_out,
                                             .tx = &stbc_single_tx,
                                             .rx = &stbc_single_rx };

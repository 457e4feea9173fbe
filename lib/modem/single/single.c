/* The waveform's row of the table. */
#include "modem/single/single.h"

const stbc_waveform stbc_single_waveform = {
    .name = "single",
    .version = STBC_BURST_VERSION,
    .create_sender = stbc_single_create_sender,
    .destroy_sender = stbc_single_destroy_sender,
    .burst_len = stbc_single_burst_len,
    .add = stbc_single_add,
    .begin = stbc_single_begin,
    .read = stbc_single_read,
    .create_hearer = stbc_single_create_hearer,
    .destroy_hearer = stbc_single_destroy_hearer,
    .advance = stbc_single_advance,
};

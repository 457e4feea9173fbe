// SPDX-License-Identifier: GPL-3.0-or-later
/* The work of a decoder's tree searches. It is counted in nodes, so that results repeat.
 */
#pragma once

#include <stdint.h>

typedef struct {
    int64_t nodes_left; /* for all searches together; each also has a limit of its own */
    uint64_t exhausted; /* searches that were cut short */
} stbc_effort;

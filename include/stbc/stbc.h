// SPDX-License-Identifier: GPL-3.0-or-later
/* All of libstbc. It never prints, exits or aborts. */
#ifndef STBC_STBC_H
#define STBC_STBC_H

#include <stbc/channel.h>
#include <stbc/cic.h>
#include <stbc/codec.h>
#include <stbc/dustm.h>
#include <stbc/fec.h>
#include <stbc/impulse.h>
#include <stbc/modem.h>
#include <stbc/quality.h>
#include <stbc/simulate.h>
#include <stbc/spreading.h>
#include <stbc/training.h>

#endif

// SPDX-License-Identifier: GPL-3.0-or-later
/* How much a receiver spends on a field of a burst. */
#pragma once

#include "modem/rx/job.h"

/* Whether the detection at hand is worth its header's time. If so, that is noted as
 * spent. */
bool stbc_job_affords_header(stbc_job* job);

/* Decodes the field that was demodulated last with one rung of the output's ladder, into
 * job->decoder.out. Returns false if there is no such rung, or if the budget forbids. */
bool stbc_job_decode(stbc_job* job,
                     const stbc_extent* extent,
                     stbc_format output,
                     int rank);

/* The payloads' LLRs from the usual detector. They are always whole: where the budget
 * ends, searches are cut short. */
void stbc_job_decode_soft(stbc_job* job);

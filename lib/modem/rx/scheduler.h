// SPDX-License-Identifier: GPL-3.0-or-later
/* Order and threads. It runs one task for each slot of a ring, and hands the slots back
 * in the order of their submission, whichever finished first. */
#pragma once

#include "base/workers.h"

typedef struct {
    stbc_workers workers;
    stbc_task* tasks;
    int n_slots;
    int oldest, n_queued; /* so many slots from the oldest on have been submitted */
} stbc_scheduler;

/* With one thread, a task runs at once on the caller's. */
stbc_status stbc_scheduler_init(stbc_scheduler* scheduler,
                                int threads,
                                stbc_pool* pool,
                                stbc_error* error);
void stbc_scheduler_release(stbc_scheduler* scheduler);

/* The slot that is submitted next, or -1 if all are queued. */
int stbc_scheduler_free_slot(const stbc_scheduler* scheduler);
void stbc_scheduler_submit(stbc_scheduler* scheduler, void (*run)(void*), void* context);

/* Returns the oldest slot if its task ends within so many seconds, and otherwise -1. It
 * stays queued until it is popped. */
int stbc_scheduler_await(stbc_scheduler* scheduler, double seconds);
void stbc_scheduler_pop(stbc_scheduler* scheduler);

/* Waits for all tasks, and forgets them. The oldest slot is then the free one. */
void stbc_scheduler_clear(stbc_scheduler* scheduler);

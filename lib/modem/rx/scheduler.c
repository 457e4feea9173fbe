// SPDX-License-Identifier: GPL-3.0-or-later
/* A ring of tasks on the workers. */
#include "modem/rx/scheduler.h"

#include <math.h>

stbc_status
stbc_scheduler_init(stbc_scheduler* s, int threads, stbc_pool* pool, stbc_error* error)
{
    /* One slot more is being filled, and one waits, so that no worker is idle. */
    const int n_slots = threads > 1 ? threads + 2 : 1;
    *s = (stbc_scheduler){ .tasks = STBC_NEW(pool, stbc_task, n_slots),
                           .n_slots = n_slots };
    return stbc_workers_start(&s->workers, threads > 1 ? threads : 0, pool, error);
}

void stbc_scheduler_release(stbc_scheduler* s) { stbc_workers_release(&s->workers); }

int stbc_scheduler_free_slot(const stbc_scheduler* s)
{
    return s->n_queued < s->n_slots ? (s->oldest + s->n_queued) % s->n_slots : -1;
}

void stbc_scheduler_submit(stbc_scheduler* s, void (*run)(void*), void* context)
{
    stbc_task* task = s->tasks + stbc_scheduler_free_slot(s);
    *task = (stbc_task){ .run = run, .context = context };
    s->n_queued++;
    stbc_workers_give(&s->workers, task);
}

int stbc_scheduler_await(stbc_scheduler* s, double seconds)
{
    if (s->n_queued && stbc_workers_await(&s->workers, s->tasks + s->oldest, seconds))
        return s->oldest;
    return -1;
}

void stbc_scheduler_pop(stbc_scheduler* s)
{
    s->oldest = (s->oldest + 1) % s->n_slots;
    s->n_queued--;
}

void stbc_scheduler_clear(stbc_scheduler* s)
{
    for (int i = 0; i < s->n_slots; i++)
        stbc_workers_await(&s->workers, s->tasks + i, INFINITY);
    s->n_queued = 0;
}

// SPDX-License-Identifier: GPL-3.0-or-later
/* Threads that run tasks, in the order given. One other thread gives and awaits them.
 * After a fork with no task pending, they start again in the child. */
#pragma once

#include "base/pool.h"

#include <pthread.h>
#include <sys/types.h>

typedef struct stbc_task {
    void (*run)(void* context);
    void* context;
    struct stbc_task* next;
    bool is_pending;
} stbc_task;

typedef struct {
    pthread_t* threads;
    int n_threads;
    pid_t process; /* that they run in */
    bool has_lock, ends;
    pthread_mutex_t lock;
    pthread_cond_t given, done;
    stbc_task *first, *last;
} stbc_workers;

/* Releasing lets the running tasks end. It may follow a failed start, or none. */
stbc_status
stbc_workers_start(stbc_workers* workers, int n, stbc_pool* pool, stbc_error* error);
void stbc_workers_release(stbc_workers* workers);

/* Without threads, it runs the task at once. */
void stbc_workers_give(stbc_workers* workers, stbc_task* task);

/* Waits at most so many seconds, which may be 0 or infinite. Returns whether it is done.
 */
bool stbc_workers_await(stbc_workers* workers, const stbc_task* task, double seconds);

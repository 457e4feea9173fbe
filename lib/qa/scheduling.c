// SPDX-License-Identifier: GPL-3.0-or-later
/* Checks of the receiver's scheduler and budget, which need no samples. */
#include "stages.h"

#include "modem/rx/budget.h"
#include "modem/rx/scheduler.h"

#include <math.h>
#include <semaphore.h>

/* A task that ends when the check lets it. */
typedef struct {
    sem_t may_end, has_ended;
} gate;

static void pass_gate(void* context)
{
    gate* g = context;
    sem_wait(&g->may_end);
    sem_post(&g->has_ended);
}

static const char* check_order(stbc_scheduler* s, gate* gates)
{
    REQUIRE(s->n_slots == 4 && stbc_scheduler_await(s, INFINITY) == -1);
    for (int i = 0; i < 4; i++) {
        REQUIRE(stbc_scheduler_free_slot(s) == i);
        stbc_scheduler_submit(s, pass_gate, gates + i);
    }
    REQUIRE(stbc_scheduler_free_slot(s) == -1);
    for (int i = 1; i < 4; i++) { /* one thread does these while the other is held up */
        sem_post(&gates[i].may_end);
        sem_wait(&gates[i].has_ended);
    }
    REQUIRE(stbc_scheduler_await(s, 0) == -1);
    sem_post(&gates[0].may_end);
    for (int i = 0; i < 2; i++) {
        REQUIRE(stbc_scheduler_await(s, INFINITY) == i);
        stbc_scheduler_pop(s);
    }
    REQUIRE(stbc_scheduler_free_slot(s) == 0);
    stbc_scheduler_submit(s, pass_gate, gates + 1);
    sem_post(&gates[1].may_end);
    stbc_scheduler_clear(s);
    REQUIRE(sem_trywait(&gates[1].has_ended) == 0);
    REQUIRE(stbc_scheduler_await(s, INFINITY) == -1 && stbc_scheduler_free_slot(s) == 2);
    return NULL;
}

static const char* check_one_thread(stbc_scheduler* s, gate* gates)
{
    sem_post(&gates->may_end);
    stbc_scheduler_submit(s, pass_gate, gates);
    REQUIRE(s->workers.n_threads == 0 && sem_trywait(&gates->has_ended) == 0);
    REQUIRE(stbc_scheduler_free_slot(s) == -1 && stbc_scheduler_await(s, 0) == 0);
    return NULL;
}

const char* check_scheduler(int threads)
{
    stbc_pool pool = { 0 };
    stbc_scheduler s;
    gate gates[4];
    for (int i = 0; i < 4; i++) {
        sem_init(&gates[i].may_end, 0, 0);
        sem_init(&gates[i].has_ended, 0, 0);
    }
    REQUIRE(stbc_scheduler_init(&s, threads, &pool, NULL) == STBC_OK);
    const char* failure =
        threads > 1 ? check_order(&s, gates) : check_one_thread(&s, gates);
    for (int i = 0; i < 4; i++) /* so that a failed check leaves no task waiting */
        sem_post(&gates[i].may_end);
    stbc_scheduler_release(&s);
    stbc_pool_release(&pool);
    return failure;
}

/* Of detections every 100 samples in a million, each with a header of 1000. */
static int headers_afforded(double budget)
{
    double spent_until = 0;
    int n = 0;
    for (int position = 0; position < 1000000; position += 100)
        if (!stbc_budget_is_overdrawn(spent_until, position, 2)) {
            spent_until = stbc_budget_spend(budget, spent_until, position, 1000);
            n++;
        }
    return n;
}

/* Failed headers may read the stream four times over, and 8192 symbols more. */
const char* check_budget(void)
{
    REQUIRE(fabs(headers_afforded(1) - 4 * (1e6 + 2 * 8192) / 1000) < 2);
    REQUIRE(fabs(headers_afforded(0.5) - 2 * (1e6 + 2 * 8192) / 1000) < 2);
    REQUIRE(headers_afforded(INFINITY) == 10000);
    REQUIRE(stbc_budget_spend(1, 0, 1e6, 1000) ==
            1e6 + 250); /* idle time is not saved up */
    REQUIRE(isinf(stbc_budget_nodes(1, 0, false)) &&
            stbc_budget_nodes(1, 0, true) == 100);
    REQUIRE(stbc_budget_nodes(2, 1, false) == 8000 &&
            isinf(stbc_budget_nodes(INFINITY, 2, true)));
    return NULL;
}

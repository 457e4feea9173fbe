// SPDX-License-Identifier: GPL-3.0-or-later
/* The pulse shaper and the partial Rake of Abou-Rjeily, equation (3). */
#include "base/gaussian_pulse.h"
#include "base/pool.h"
#include "kernels/volk_ops.h"

#include <stbc/impulse.h>

#include <string.h>

struct stbc_impulse {
    stbc_pool pool;
    stbc_impulse_config config;
    float* pulse;
};

stbc_impulse_config stbc_impulse_defaults(void)
{
    return (stbc_impulse_config){
        .pulse = "gaussian", .pulse_width = 8, .slot_spacing = 1600, .fingers = 1
    };
}

static stbc_status build(stbc_impulse* p, const stbc_impulse_config* c, stbc_error* error)
{
    int order = 0;
    STBC_TRY(stbc_gaussian_order(c->pulse, &order, error));
    STBC_TRY(stbc_check_range("pulse_width", c->pulse_width, 1 + 2 * order, 4096, error));
    STBC_TRY(stbc_check_range("slot_spacing", c->slot_spacing, 1, 1 << 20, error));
    STBC_TRY(stbc_check_range("fingers", c->fingers, 1, STBC_MAX_FINGERS, error));
    STBC_TRY(stbc_check_range("delay", c->delay, 0, 1 << 20, error));
    const int reach = c->delay + c->fingers * c->pulse_width;
    if (reach > 1 << 20)
        return STBC_REFUSE(error,
                           "%d fingers or pulses of %d samples, after a delay of %d, "
                           "overrun the longest slot, of %d",
                           c->fingers,
                           c->pulse_width,
                           c->delay,
                           1 << 20);
    if (reach > c->slot_spacing)
        return STBC_REFUSE(error,
                           "%d fingers or pulses of %d samples, after a delay of %d, "
                           "overrun a slot of %d: use "
                           "slot_spacing=%d or more, or fewer or shorter ones",
                           c->fingers,
                           c->pulse_width,
                           c->delay,
                           c->slot_spacing,
                           reach);
    p->config = *c;
    p->pulse = STBC_NEW(&p->pool, float, c->pulse_width);
    STBC_TRY(stbc_pool_check(&p->pool, error));
    double energy = 0;
    for (int i = 0; i < c->pulse_width; i++) {
        p->pulse[i] = (float)stbc_gaussian_pulse(order, (i + 0.5) / c->pulse_width - 0.5);
        energy += p->pulse[i] * p->pulse[i];
    }
    for (int i = 0; i < c->pulse_width; i++)
        p->pulse[i] /= (float)sqrt(energy);
    return STBC_OK;
}

stbc_status stbc_impulse_create(const stbc_impulse_config* config,
                                stbc_impulse** impulse,
                                stbc_error* error)
{
    STBC_CREATE(impulse, build(*impulse, config, error), stbc_impulse_destroy);
}

void stbc_impulse_destroy(stbc_impulse* impulse) { stbc_object_release(impulse); }

void stbc_impulse_shape(const stbc_impulse* p,
                        const float* slots,
                        size_t n_slots,
                        void* samples)
{
    const size_t parts = p->config.is_complex ? 2 : 1,
                 spacing = parts * p->config.slot_spacing;
    float* out = memset(samples, 0, sizeof(float) * n_slots * spacing);
    for (size_t slot = 0; slot < n_slots; slot++)
        for (int i = 0; slots[slot] != 0 && i < p->config.pulse_width; i++)
            out[slot * spacing + i * parts] = slots[slot] * p->pulse[i];
}

void stbc_impulse_rake(const stbc_impulse* p,
                       const void* samples,
                       size_t n_slots,
                       float* out)
{
    const stbc_impulse_config* c = &p->config;
    for (size_t slot = 0; slot < n_slots; slot++)
        for (int finger = 0; finger < c->fingers; finger++) {
            const size_t at = slot * c->slot_spacing + c->delay + finger * c->pulse_width,
                         index = slot * c->fingers + finger;
            if (c->is_complex)
                volk_32fc_32f_dot_prod_32fc_u((stbc_cf*)out + index,
                                              (const stbc_cf*)samples + at,
                                              p->pulse,
                                              c->pulse_width);
            else
                volk_32f_x2_dot_prod_32f_u(
                    out + index, (const float*)samples + at, p->pulse, c->pulse_width);
        }
}

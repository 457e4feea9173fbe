// SPDX-License-Identifier: GPL-3.0-or-later
/* Fits a line to the angles of products across the band. */
#include "modem/ofdm/motion.h"

#include "kernels/volk_ops.h"

static void undo(
    const stbc_ofdm_format* f, stbc_motion motion, double time, stbc_cf* x, stbc_cf* ramp)
{
    stbc_motion_ramp(f, motion, time, ramp);
    volk_32fc_x2_multiply_32fc_u(x, x, ramp, f->carriers);
}

/* A first delay, from carriers as far apart as twice the largest drift allows. */
static double rough_delay(const stbc_ofdm_format* f,
                          const stbc_cf* products,
                          int stride,
                          double interval)
{
    const double most =
        fmin(f->fft / (4e-6 * STBC_MAX_PPM * interval), f->carriers / 2.0);
    const int step = STBC_MAX(stride, f->comb), half = f->carriers / 2,
              lag = STBC_MAX((int)most / step, 1) * step;
    /* If one antenna is silent, only every other subcarrier has pilots. So pairs that lie
     * on both sides of DC count its empty subcarrier. */
    stbc_cf sum = 0;
    for (int c = 0; c + lag < f->carriers; c++) {
        const bool spans_dc = stride == 1 && c < half && c + lag > half;
        sum += products[c] * conjf(products[c + lag - spans_dc]);
    }
    return stbc_turns(sum) * f->fft / lag;
}

/* Least squares on angles that are small but for their mean. Returns the line as a motion
 * over one sample. */
static stbc_motion
fit(const stbc_ofdm_format* f, const stbc_cf* products, double* strength)
{
    stbc_cd m0 = 0, m1 = 0, m2 = 0;
    for (int c = 0; c < f->carriers; c++) {
        const double k = stbc_tone_of(f, c);
        m0 += products[c];
        m1 += k * products[c];
        m2 += k * k * products[c];
    }
    *strength = cabs(m0);
    m1 /= m0;
    m2 /= m0;
    /* A band with all its power in one place tells no slope. */
    const double centre = creal(m1),
                 spread =
                     fmax(creal(m2) - centre * centre, f->carriers * f->carriers / 100.0),
                 slope = cimag(m1) / spread / (2 * STBC_PI);
    return (stbc_motion){ stbc_turns(m0) - slope * centre, -slope * f->fft };
}

/* The intervals' turns add up, so the errors of all but the first and last cancel. */
void stbc_course_extend(stbc_course* course,
                        const stbc_ofdm_format* f,
                        stbc_cf* products,
                        int stride,
                        double interval,
                        size_t count,
                        stbc_cf* ramp)
{
    const double limit = STBC_MAX_PPM * 1e-6;
    undo(f, course->motion, interval, products, ramp);
    const double delay = rough_delay(f, products, stride, interval);
    undo(f, (stbc_motion){ 0, delay }, 1, products, ramp);
    double strength;
    const stbc_motion rest = fit(f, products, &strength);
    if (!isfinite(rest.cfo + rest.drift + delay))
        return;
    course->strength = strength;
    course->time += interval * (double)count;
    const double share = (double)count / course->time;
    course->motion.cfo += share * rest.cfo;
    course->motion.drift =
        fmax(-limit, fmin(course->motion.drift + share * (delay + rest.drift), limit));
}

// SPDX-License-Identifier: GPL-3.0-or-later
/* FFTW transforms of a few rows at a time. */
#include "detect/fft.h"

#include <complex.h>
#include <fftw3.h>

/* FFTW's planner is not thread-safe, and GNU Radio's lock is not ours to take. This has
 * FFTW lock it for every caller in the process. */
__attribute__((constructor)) static void lock_planner(void)
{
    fftwf_init_threads();
    fftwf_make_planner_thread_safe();
}

stbc_status stbc_fft_init(stbc_fft* fft,
                          int len,
                          int n_rows,
                          size_t stride,
                          stbc_cf* scratch,
                          stbc_error* error)
{
    /* Measured plans vary from run to run, and with them the rounding. */
    struct fftwf_plan_s** plans[] = { &fft->forward, &fft->backward };
    for (int i = 0; i < 2; i++) {
        /* GNU Radio leaves the count of its last FFT block, and sets it again for each.
         */
        fftwf_plan_with_nthreads(1);
        *plans[i] = fftwf_plan_many_dft(1,
                                        &len,
                                        n_rows,
                                        scratch,
                                        NULL,
                                        1,
                                        (int)stride,
                                        scratch + n_rows * stride,
                                        NULL,
                                        1,
                                        (int)stride,
                                        i ? FFTW_BACKWARD : FFTW_FORWARD,
                                        FFTW_ESTIMATE);
        if (!*plans[i])
            return STBC_OUT_OF_MEMORY(error);
    }
    return STBC_OK;
}

void stbc_fft_release(stbc_fft* fft)
{
    if (fft->forward)
        fftwf_destroy_plan(fft->forward);
    if (fft->backward)
        fftwf_destroy_plan(fft->backward);
}

void stbc_fft_forward(const stbc_fft* fft, const stbc_cf* in, stbc_cf* out)
{
    fftwf_execute_dft(fft->forward, (stbc_cf*)in, out);
}

void stbc_fft_backward(const stbc_fft* fft, const stbc_cf* in, stbc_cf* out)
{
    fftwf_execute_dft(fft->backward, (stbc_cf*)in, out);
}

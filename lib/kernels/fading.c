/* Path gains that vary in time, as a polynomial over each stretch of samples. */
#include "kernels/vec.h"

void KERNEL(fade)(const stbc_cf* in,
                  const stbc_cf* coefficients,
                  int n_terms,
                  int first,
                  float step,
                  size_t n,
                  stbc_cf* out)
{
    for (size_t i = 0; i < n; i += LANES) {
        const ptrdiff_t left = (ptrdiff_t)(n - i);
        const vf t = to_float(lane_index() + (first + (int)i)) * step;
        vc gain = csplat(coefficients[n_terms - 1]);
        for (int k = n_terms - 2; k >= 0; k--) {
            const vc term = csplat(coefficients[k]);
            gain = (vc){ madd(gain.re, t, term.re), madd(gain.im, t, term.im) };
        }
        store_complex(
            out + i,
            cmadd(load_complex(in + i, left), gain, load_complex(out + i, left)),
            left);
    }
}

void KERNEL(sinusoid_series)(const stbc_cf* phasors,
                             const float* rates,
                             size_t n,
                             int n_terms,
                             stbc_cf* coefficients)
{
    enum { MAX_TERMS = 16 };
    vc sum[MAX_TERMS];
    for (int k = 0; k < n_terms; k++)
        sum[k] = csplat(0);
    for (size_t i = 0; i < n; i += LANES) {
        const vf rate = load(rates + i);
        vc term = load_complex(phasors + i, LANES);
        for (int k = 0; k < n_terms; k++) {
            sum[k] = (vc){ sum[k].re + term.re, sum[k].im + term.im };
            term = (vc){ -term.im * rate, term.re * rate };
        }
    }
    float factorial = 1;
    for (int k = 0; k < n_terms; k++) {
        coefficients[k] =
            stbc_complexf(sum_lanes(sum[k].re), sum_lanes(sum[k].im)) / factorial;
        factorial *= (float)(k + 1);
    }
}

void KERNEL(fade_blocks)(
    const stbc_cf* in, const stbc_cf* gains, int block_len, size_t n, stbc_cf* out)
{
    const float per_sample = 1 / (float)block_len;
    const int whole = LANES / block_len, part = LANES % block_len;
    for (size_t i = 0, block = 0, into = 0; i < n; i += LANES) {
        const ptrdiff_t left = (ptrdiff_t)(n - i);
        const vi which = to_int((to_float(lane_index() + (int)into) + 0.5f) * per_sample);
        const vc near = load_complex(gains + block, LANES),
                 gain = { permute(near.re, which), permute(near.im, which) };
        store_complex(
            out + i,
            cmadd(load_complex(in + i, left), gain, load_complex(out + i, left)),
            left);
        into += part;
        block += whole + (into >= (size_t)block_len);
        into -= into >= (size_t)block_len ? block_len : 0;
    }
}

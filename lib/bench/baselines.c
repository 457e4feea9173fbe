/* Detectors as one would write them from the papers: plain scalar loops. */
#include "baselines.h"

#include <complex.h>
#include <math.h>

void stbc_baseline_dustm(const stbc_cf* diagonals,
                         int size,
                         int n_tx,
                         const stbc_cf* x,
                         size_t n_blocks,
                         int32_t* symbols)
{
    for (size_t block = 0; block < n_blocks; block++, x += n_tx) {
        stbc_cf products[STBC_MAX_ANTENNAS];
        for (int m = 0; m < n_tx; m++)
            products[m] = x[n_tx + m] * conjf(x[m]);
        float best = -INFINITY;
        for (int symbol = 0; symbol < size; symbol++) {
            const stbc_cf* v = diagonals + symbol * n_tx;
            float metric = 0;
            for (int m = 0; m < n_tx; m++)
                metric += crealf(v[m]) * crealf(products[m]) +
                          cimagf(v[m]) * cimagf(products[m]);
            if (metric > best) {
                best = metric;
                symbols[block] = symbol;
            }
        }
    }
}

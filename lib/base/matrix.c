// SPDX-License-Identifier: GPL-3.0-or-later
/* Small square complex matrices in double precision, packed by rows. */
#include "base/matrix.h"

#include <string.h>

void stbc_matrix_identity(int n, stbc_cd* a)
{
    for (int i = 0; i < n * n; i++)
        a[i] = i % (n + 1) == 0;
}

void stbc_matrix_gram(int n, const stbc_cd* a, stbc_cd* out)
{
    for (int r = 0; r < n; r++)
        for (int c = 0; c <= r; c++) {
            stbc_cd sum = 0;
            for (int k = 0; k < n; k++)
                sum += conj(a[k * n + r]) * a[k * n + c];
            out[r * n + c] = sum;
            out[c * n + r] = conj(sum);
        }
}

double stbc_matrix_det_norm(int n, stbc_cd* a)
{
    double det = 1;
    for (int k = 0; k < n; k++) {
        int pivot = k;
        for (int r = k + 1; r < n; r++)
            if (stbc_norm(a[r * n + k]) > stbc_norm(a[pivot * n + k]))
                pivot = r;
        for (int c = k; c < n; c++) {
            const stbc_cd held = a[k * n + c];
            a[k * n + c] = a[pivot * n + c];
            a[pivot * n + c] = held;
        }
        const double norm = stbc_norm(a[k * n + k]);
        if (norm == 0)
            return 0;
        det *= norm;
        const stbc_cd inverse = conj(a[k * n + k]) / norm;
        for (int r = k + 1; r < n; r++) {
            const stbc_cd factor = a[r * n + k] * inverse;
            for (int c = k + 1; c < n; c++)
                a[r * n + c] -= factor * a[k * n + c];
        }
    }
    return det;
}

double stbc_matrix_restore_unitary(int n, stbc_cd* a)
{
    stbc_cd step[STBC_MAX_ENTRIES], result[STBC_MAX_ENTRIES];
    double worst = 0;
    stbc_matrix_gram(n, a, step);
    for (int i = 0; i < n * n; i++) {
        const double identity = i % (n + 1) == 0;
        worst = STBC_MAX(worst, stbc_norm(step[i] - identity));
        step[i] = 1.5 * identity - 0.5 * step[i];
    }
    stbc_matrix_multiply(n, a, step, result);
    memcpy(a, result, sizeof *a * n * n);
    return sqrt(worst);
}

double stbc_matrix_cholesky(int n, stbc_cd* a)
{
    double log_det = 0;
    /* By columns, whose entries do not wait for one another. */
    for (int c = 0; c < n; c++) {
        double pivot = creal(a[c * n + c]);
        for (int k = 0; k < c; k++)
            pivot -= stbc_norm(a[c * n + k]);
        log_det += log(pivot);
        a[c * n + c] = sqrt(pivot);
        const double inverse = 1 / sqrt(pivot);
        for (int r = c + 1; r < n; r++) {
            stbc_cd sum = a[r * n + c];
            for (int k = 0; k < c; k++)
                sum -= a[r * n + k] * conj(a[c * n + k]);
            a[r * n + c] = sum * inverse;
        }
    }
    return log_det;
}

void stbc_matrix_solve(int n, const stbc_cd* lower, stbc_cd* b)
{
    for (int r = 0; r < n; r++) {
        for (int c = 0; c < r; c++)
            b[r] -= lower[r * n + c] * b[c];
        b[r] /= creal(lower[r * n + r]);
    }
    for (int r = n - 1; r >= 0; r--) {
        for (int c = r + 1; c < n; c++)
            b[r] -= conj(lower[c * n + r]) * b[c];
        b[r] /= creal(lower[r * n + r]);
    }
}

// SPDX-License-Identifier: GPL-3.0-or-later
/* Small square complex matrices in double precision, packed by rows. */
#pragma once

#include "base/numeric.h"

enum { STBC_MAX_ENTRIES = STBC_MAX_ANTENNAS * STBC_MAX_ANTENNAS };

void stbc_matrix_identity(int n, stbc_cd* a);

/* out = a b; out overlaps neither. */
static inline void
stbc_matrix_multiply(int n, const stbc_cd* a, const stbc_cd* b, stbc_cd* restrict out)
{
    for (int r = 0; r < n; r++)
        for (int c = 0; c < n; c++) {
            stbc_cd sum = a[r * n] * b[c];
            for (int k = 1; k < n; k++)
                sum += a[r * n + k] * b[k * n + c];
            out[r * n + c] = sum;
        }
}

/* out = a^H a */
void stbc_matrix_gram(int n, const stbc_cd* a, stbc_cd* out);

/* |det a|^2; destroys a. */
double stbc_matrix_det_norm(int n, stbc_cd* a);

/* Turns the lower triangle of a Hermitian matrix into L, with a = L L^H. Returns log det
 * a, which is not finite unless a is positive definite. */
double stbc_matrix_cholesky(int n, stbc_cd* a);

/* With that L, turns b[n] into the x for which a x = b. */
void stbc_matrix_solve(int n, const stbc_cd* lower, stbc_cd* b);

/* One Newton step towards the nearest unitary matrix, which squares a small error.
 * Returns the largest entry of |a^H a - I| before the step. */
double stbc_matrix_restore_unitary(int n, stbc_cd* a);

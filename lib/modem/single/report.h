/* Measures what a report on a burst holds beyond what decoding needed. */
#pragma once

#include "modem/single/demodulate.h"
#include "modem/single/sounder.h"

/* Fills in all but the stage, position, length and noisy share. `n_symbols` is the
 * burst's length as far as it is known, and `residual` the power that its pilots left
 * unexplained, or 0. Spoils the demodulator's symbols. */
void stbc_report(stbc_demodulator* demodulator,
                 stbc_sounder* sounder,
                 const stbc_burst* burst,
                 size_t n_symbols,
                 double residual,
                 stbc_burst_status* status);

# SPDX-License-Identifier: GPL-3.0-or-later
"""The LDPC decoder on each kernel set, at lifting sizes around the vectors' widths."""

import nr_ldpc as nr
import numpy as np
import pytest
from support import random_bits


@pytest.mark.parametrize("n", [40, 90, 192, 320, 640, 720, 1280, 3840, 6336, 8448, 20000])
@pytest.mark.parametrize(("rate", "ebn0_db"), [("1/3", 0.6), ("5/6", 3.4)])
def test_it_mends_all_errors_just_above_the_waterfall(rng, n, rate, ebn0_db):
    bits = random_bits(rng, (6, n))
    coded = nr.encode(bits, f"ldpc:rate={rate}")
    llrs = nr.in_noise(rng, coded, n, ebn0_db + 30 / np.sqrt(n))
    assert np.any((llrs > 0) != coded) or n == 40
    assert np.array_equal(nr.decode(llrs, n, f"ldpc:rate={rate}"), bits)

"""Benchmarks of the differential unitary detectors."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..channels import apply_channel
from ..codes import code
from ..dustm import dustm_codebook
from ..stbc_python import _baseline_dustm
from .measure import Contest, Row


def _detector(n_tx: int, detector: str, scale: float) -> Contest:
    tested = code(f"dustm:tx={n_tx},rate=2")
    n_blocks = int(scale * min(4e7 / tested.size, 2e5))
    symbols = np.random.default_rng(1).integers(tested.size, size=n_blocks)
    rx = apply_channel(tested.encode(symbols, "symbols"), model="jakes", doppler=1e-3, snr_db=20)
    diagonals = np.diagonal(dustm_codebook(tested)[0], axis1=1, axis2=2).copy()
    return Contest(
        lambda: tested.decode(rx, detector=detector, output="symbols"),
        lambda: _baseline_dustm(diagonals, rx),
        rx.size,
        n_blocks * tested.bits_per_block,
        0.9999 if detector == "ml" else None,
    )


ROWS = [
    Row(
        f"dustm {detector}, {n_tx} antennas, {4**n_tx} codewords",
        "scalar ml loop",
        partial(_detector, n_tx, detector),
    )
    for n_tx, detector in [(2, "ml"), (4, "ml"), (5, "ml"), (4, "feedback")]
]

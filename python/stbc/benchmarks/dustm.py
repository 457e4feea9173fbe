# SPDX-License-Identifier: GPL-3.0-or-later
"""Benchmarks of the differential unitary detectors."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from gnuradio import digital

from ..channels import apply_channel
from ..codes import code
from ..dustm import dustm_codebook
from ..generated.blocks import decoder
from ..stbc_python import _baseline_dustm
from .flowgraph import output_of, through
from .measure import Contest, Row, Side, same
from .signals import beside_copy


def _heard(tested: code, n_blocks: int) -> Any:
    symbols = np.random.default_rng(1).integers(tested.size, size=n_blocks)
    return apply_channel(tested.encode(symbols, "symbols"), model="jakes", doppler=1e-3, snr_db=20)


def _detector(n_tx: int, detector: str, scale: float) -> Contest:
    tested = code(f"dustm:tx={n_tx},rate=2")
    n_blocks = int(scale * min(4e7 / tested.size, 2e5))
    rx = _heard(tested, n_blocks)
    diagonals = np.diagonal(dustm_codebook(tested)[0], axis1=1, axis2=2).copy()
    return Contest(
        Side(lambda: tested.decode(rx, detector=detector, output="symbols"), rx.size),
        Side(lambda: _baseline_dustm(diagonals, rx), rx.size),
        n_blocks * tested.bits_per_block,
        same if detector == "ml" else None,
    )


def _dqpsk(scale: float) -> Contest:
    tested = code("dustm:tx=1,rate=2")
    rx = _heard(tested, int(scale * 4e6))
    some = rx[:, :20_000]

    def theirs() -> list[Any]:
        # Its sign slicer is its fastest, and wants the points on the diagonals.
        return [
            digital.diff_phasor_cc(),
            digital.constellation_decoder_cb(digital.constellation_qpsk().base()),
        ]

    def agree(*_: Any) -> bool:
        quadrants = output_of(some * np.exp(0.25j * np.pi * np.arange(some.size)), theirs())[1:]
        return same(tested.decode(some, output="symbols"), np.array([2, 3, 1, 0])[quadrants])

    return Contest(through(rx, lambda: [decoder(tested)]), through(rx, theirs), 2 * rx.size, agree)


ROWS = [
    *(
        Row(
            f"dustm {detector}, {n_tx} antennas, {4**n_tx} codewords",
            "scalar ml loop",
            partial(_detector, n_tx, detector),
        )
        for n_tx, detector in [
            (2, "ml"),
            (3, "ml"),
            (4, "ml"),
            (5, "ml"),
            (6, "ml"),
            (4, "feedback"),
        ]
    ),
    beside_copy("dustm:design=alamouti,mod=qpsk", "ml"),
    beside_copy("dustm:design=alamouti,mod=8psk", "ml"),
    Row("dustm DQPSK decoder block", "gr-digital", _dqpsk),
]

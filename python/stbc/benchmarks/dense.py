# SPDX-License-Identifier: GPL-3.0-or-later
"""Benchmarks of the whole Receiver on dense codes, with a new Rayleigh fade for each burst."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..channels import apply_channel
from ..codes import code
from ..generated.blocks import receiver
from .flowgraph import through
from .link import Packets
from .measure import Contest, Row, Side
from .signals import gaussian


class _Faded:
    def __init__(self, spec: str, n_rx: int, snr_db: float, count: int, fec: str = "conv") -> None:
        self.spec, self.packets = spec, Packets(spec, "single", fec, count)
        tx = self.packets.samples()
        taps = gaussian(np.random.default_rng(1), count, n_rx, code(spec).n_tx, 1)
        self._channel: dict[str, Any] = {
            "n_rx": n_rx,
            "taps": taps,
            "hold": tx.shape[1] // count,
            "sps": 2,
            "cfo": 0.005,
        }
        self._channel |= {"snr_db": snr_db, "signal_power": self.packets.power}
        self.tx = tx

    def receiving(self, tx: NDArray[np.complex64] | None = None, **settings: Any) -> Side:
        rx = apply_channel(self.tx if tx is None else tx, **self._channel)
        return through(rx, lambda: [receiver(self.spec, len(rx), **settings)])


def _delivered(side: Side) -> int:
    side.before()
    return int(side.work()[0].stats()["packets"])


def _beside_alamouti(spec: str, n_rx: int, snr_db: float, fec: str, scale: float) -> Contest:
    count = int(200 * scale)
    link = _Faded(spec, n_rx, snr_db, count, fec)
    ours = link.receiving()
    theirs = _Faded("alamouti", 2, 25, count // 4 + 1).receiving()
    remark = f"{1 - _delivered(ours) / count:.0%} of packets lost"
    return Contest(ours, theirs, link.packets.bits, remark=remark)


def _broken(spec: str, n_rx: int, scale: float) -> Contest:
    """Each burst ends after a third. The ratio is a whole burst's time over a broken one's."""
    link = _Faded(spec, n_rx, 35, int(50 * scale) + 1)
    cut = link.tx.reshape(len(link.tx), link.packets.count, -1).copy()
    cut[..., cut.shape[-1] // 3 :] = 0
    return Contest(link.receiving(cut.reshape(link.tx.shape)), link.receiving(), link.packets.bits)


# The last SNR of each loses about a tenth of the packets with conv.
_LINKS = [
    ("alamouti", 2, (25, 4)),
    ("golden", 2, (25, 9)),
    ("golden:mod=16qam", 2, (30, 18)),
    ("cayley:tx=4,layers=2", 2, (25, 16, 13)),
    ("perfect:tx=3", 3, (25, 11, 9)),
    ("perfect:tx=4", 4, (25, 10, 8)),
]
ROWS = [
    *(
        Row(
            f"in fades: {spec}, {n_rx} antennas, {fec}, {snr} dB",
            "alamouti, 2 antennas, conv, 25 dB",
            partial(_beside_alamouti, spec, n_rx, snr, fec),
        )
        for spec, n_rx, snrs in _LINKS
        for fec in ("conv", "ldpc")
        for snr in snrs
    ),
    *(
        Row(f"bursts that break off: {spec}", "whole ones", partial(_broken, spec, n_rx))
        for spec, n_rx in [("perfect:mod=64qam", 2), ("perfect:tx=4", 4)]
    ),
]

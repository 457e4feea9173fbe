"""The messages of the Receiver's `status` port, gathered within a bounded memory."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

Report = dict[str, Any]
STAGES = ("marker", "header", "payload", "delivered")
_KEPT = 1000  # of each stage
_MARKED = 20000
_STAGE, _POSITION, _LENGTH = map(pmt.intern, ("stage", "position", "length"))


class Reports:
    """Counts all, and keeps the first of each stage."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.kept: list[Report] = []
        self.marks: list[tuple[str, float, float]] = []  # stage, position and length

    def add(self, message: Any) -> None:
        stage, position, length = (
            pmt.to_python(pmt.dict_ref(message, key, pmt.PMT_NIL))
            for key in (_STAGE, _POSITION, _LENGTH)
        )
        self.counts[stage] += 1
        if len(self.marks) < _MARKED:
            self.marks.append((stage, position, length))
        if self.counts[stage] <= _KEPT:
            self.kept.append(pmt.to_python(message))

    def at(self, *stages: str) -> list[Report]:
        """Those with figures. One whose samples were not finite has none."""
        return [
            report
            for report in self.kept
            if report["stage"] in stages
            and "snr_db" in report
            and np.isfinite([*report["level_db"], *report["noise_db"], report["cfo"]]).all()
            and np.isfinite(report["response"]).all()
        ]

    @property
    def measured(self) -> list[Report]:
        return self.at(*STAGES)


def typical(reports: Sequence[Report], key: str) -> Any:
    """The median of a figure, or of each antenna's."""
    return np.median([report[key] for report in reports], axis=0)


def tap_powers(reports: Sequence[Report]) -> NDArray[np.float64]:
    """The mean power of the impulse responses, [rx, transmit chain, tap]."""
    n_rx, n_taps = len(reports[0]["level_db"]), reports[0]["n_taps"]
    if not n_taps:
        return np.empty((n_rx, 0, 0))
    powers: NDArray[np.float64] = np.mean([np.abs(r["response"]) ** 2 for r in reports], axis=0)
    return powers.reshape(n_rx, -1, n_taps)

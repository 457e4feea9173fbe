# SPDX-License-Identifier: GPL-3.0-or-later
"""The messages of the Receiver's `status` port, gathered within a bounded memory."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

Report = dict[str, Any]
STAGES = ("marker", "header", "payload", "delivered")
_KEPT = 1000  # of each stage
_MARKED = 20000
_OF_BURSTS = [pmt.intern(key) for key in ("stage", "position", "length")]
_OF_USERS = [pmt.intern(key) for key in ("users", "user_stage")]


def _entry(message: Any, key: Any) -> Any:
    return pmt.to_python(pmt.dict_ref(message, key, pmt.PMT_NIL))


def outcomes(report: Report) -> list[tuple[int, bool]]:
    """Each user that was heard, and whether its packet was delivered."""
    if not report.get("user_stage"):
        return []
    pairs = zip(report["users"], report["user_stage"], strict=True)
    return [(int(user), stage == "delivered") for user, stage in pairs]


def has_figures(report: Report) -> bool:
    """One that stopped at the marker has none, nor has one whose samples were not finite."""
    keys = ("snr_db", "level_db", "noise_db", "cfo", "response")
    return "snr_db" in report and all(np.isfinite(report[key]).all() for key in keys)


class Reports:
    """Counts all, and keeps the first of each stage."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.user_counts: Counter[tuple[int, bool]] = Counter()  # by whether it was delivered
        self.kept: list[Report] = []
        self.marks: list[tuple[str, float, float]] = []  # stage, position and length

    def add(self, message: Any) -> None:
        stage, position, length = (_entry(message, key) for key in _OF_BURSTS)
        self.counts[stage] += 1
        self.user_counts.update(outcomes({str(key): _entry(message, key) for key in _OF_USERS}))
        if len(self.marks) < _MARKED:
            self.marks.append((stage, position, length))
        if self.counts[stage] <= _KEPT:
            self.kept.append(pmt.to_python(message))

    def at(self, *stages: str) -> list[Report]:
        """Those with figures."""
        return [each for each in self.kept if each["stage"] in stages and has_figures(each)]

    @property
    def measured(self) -> list[Report]:
        return self.at(*STAGES)


def typical(reports: Sequence[Report], key: str) -> Any:
    """The median of a figure, or of each antenna's."""
    return np.median([report[key] for report in reports], axis=0)


def by_user(reports: Sequence[Report]) -> dict[int, Any]:
    """The medians of each heard user's SNR, carrier and delay."""
    keys, found = ("users", "user_snr_db", "user_cfo", "user_delay"), defaultdict(list)
    for report in reports:
        for user, *figures in zip(*(report[key] for key in keys), strict=True):
            found[int(user)].append(figures)
    return {user: np.median(found[user], axis=0) for user in sorted(found)}


def responses(reports: Sequence[Report]) -> NDArray[np.complex128]:
    """[burst, rx, transmit chain, tap], with no chains if there were too many to sound."""
    n_rx, n_taps = len(reports[0]["level_db"]), reports[0]["n_taps"]
    values = np.array([report["response"] for report in reports], complex)
    return values.reshape(len(reports), n_rx, values.shape[1] // max(n_rx * n_taps, 1), n_taps)

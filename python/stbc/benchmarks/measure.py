"""How a benchmark row is timed."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Contest:
    """Two ways to do the same work."""

    ours: Callable[[], Any]
    baseline: Callable[[], Any]
    samples: int  # per antenna
    bits: int
    # The share of answers that must match; None where the two compute different things.
    # Less than 1 allows for near-ties that rounding decides.
    agreement: float | None = 0.9999


@dataclass(frozen=True)
class Result:
    name: str
    baseline: str
    ms_per_s: float
    mbit_per_s: float
    baseline_ms_per_s: float
    ratio: float
    same_answers: bool | None


def _timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.process_time()
    answer = work()
    return max(time.process_time() - start, 1e-9), answer


@dataclass(frozen=True)
class Row:
    name: str
    baseline: str
    prepare: Callable[[float], Contest]  # takes a factor on the size of the input

    def run(self, quick: bool = False) -> Result:
        """The best CPU time of each side over five alternating rounds."""
        contest = self.prepare(0.02 if quick else 1)
        ours = theirs = float("inf")
        for _ in range(1 if quick else 5):
            seconds, expected = _timed(contest.baseline)
            theirs = min(theirs, seconds)
            seconds, answer = _timed(contest.ours)
            ours = min(ours, seconds)
        same = None
        if contest.agreement is not None:
            same = bool(np.mean(np.asarray(answer) == np.asarray(expected)) >= contest.agreement)
        return Result(
            self.name,
            self.baseline,
            contest.samples / ours / 1e6,
            contest.bits / ours / 1e6,
            contest.samples / theirs / 1e6,
            theirs / ours,
            same,
        )

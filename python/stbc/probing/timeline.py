# SPDX-License-Identifier: GPL-3.0-or-later
"""Which of the probe's bursts went by while the receiver was listening.

The bursts that are known for sure tie the plan to the samples. Every other burst is placed by
counting on from the sure one before it, or back from the one after.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .plan import Plan

_CLOCK_ERROR = 1e-3


class Listening(NamedTuple):
    gaps: Sequence[int]  # the first sample after each loss of samples
    end: float  # the samples that were searched; NaN stops at the last sure burst


class Timeline(NamedTuple):
    """The bursts that went by, in order."""

    bursts: NDArray[np.int64]
    earliest: NDArray[np.float64]  # positions; they differ if the sender paused
    latest: NDArray[np.float64]
    is_sure: NDArray[np.bool_]
    n_skipped: int  # that fell into gaps
    n_cuts: int  # places where samples are missing, and no gap was reported

    def places(self, found: NDArray[Any], slack: float) -> NDArray[np.int64]:
        """Of each found burst; -1 if it is none of these. A probe may have been run twice."""
        places = np.full(len(found), -1)
        edges = [0, *np.flatnonzero(np.diff(self.bursts) <= 0) + 1, len(self.bursts)]
        for first, end in pairwise(edges):
            if first < end:
                at = np.minimum(
                    first + self.bursts[first:end].searchsorted(found["burst"]), end - 1
                )
                fits = (self.bursts[at] == found["burst"]) & (
                    found["position"] > self.earliest[at] - slack
                )
                places = np.where(fits & (found["position"] < self.latest[at] + slack), at, places)
        return places


def _run(plan: Plan, sure: NDArray[Any], gaps: Sequence[int], start: float, end: float) -> Timeline:
    """One run of the probe, within these samples."""
    known, positions, last = sure["burst"].astype(np.int64), sure["position"], sure[-1]
    unit, shortest = plan.round_size if last["is_open"] else plan.n_bursts, plan.lengths.min()
    stop = min((known[-1] // unit + 1) * unit, known[-1] + (end - positions[-1]) // shortest + 2)
    # Of a long gap, only the bursts near its two ends can have been heard.
    room = np.diff([start, *positions, end]).clip(0) // shortest + 1
    firsts, ends = np.maximum(known - room[:-1], 0), np.minimum(known + room[1:] + 1, stop)
    firsts = np.maximum(firsts, [0, *np.maximum.accumulate(ends)[:-1]])
    bursts = np.concatenate([np.arange(a, b) for a, b in zip(firsts, ends, strict=True)])
    bursts = np.unique(bursts.astype(np.int64))

    before, after = known.searchsorted(bursts, "right") - 1, known.searchsorted(bursts)
    has_before, has_after = before >= 0, after < len(known)
    before, after = before.clip(0), after.clip(0, len(known) - 1)
    origins = positions - plan.start_of(known)
    onward, back = (origins[side] + plan.start_of(bursts) for side in (before, after))
    length = plan.lengths[bursts % plan.round_size]
    signal = (length - plan.padding) * (1 - _CLOCK_ERROR) - 8

    pieces = np.searchsorted(gaps, positions, "right")
    fits_onward = has_before & (np.searchsorted(gaps, onward + length, "right") == pieces[before])
    fits_back = has_after & (np.searchsorted(gaps, back, "right") == pieces[after])
    is_sure = has_before & (known[before] == bursts)
    fits_onward &= onward + signal <= end
    fits_back &= ~is_sure & (back >= start)

    # Where sure bursts lie closer than the plan allows, samples are missing at an unknown place.
    slack = _CLOCK_ERROR * np.diff(positions) + shortest / 8
    is_cut = np.append((np.diff(origins) < -slack) & (np.diff(pieces) == 0), False)
    is_doubtful = has_before & is_cut[before] & ~(is_sure & (sure["passed"][before] > 0))

    is_heard = (fits_onward | fits_back) & ~is_doubtful
    earliest, latest = np.where(fits_onward, onward, back), np.where(fits_back, back, onward)
    heard = bursts[is_heard]
    return Timeline(
        heard,
        earliest[is_heard],
        latest[is_heard],
        is_sure[is_heard],
        int(heard[-1] - heard[0] + 1 - len(heard)) if len(heard) else 0,
        int(is_cut.sum()),
    )


def timeline_of(plan: Plan, found: NDArray[Any], listening: Listening) -> Timeline:
    """`found` has one user's bursts from all Receivers, and at least one that is sure."""
    sure = np.sort(found[found["is_sure"] > 0], order="position")
    is_again = (np.diff(sure["burst"]) == 0) & (np.diff(sure["position"]) < plan.lengths.min())
    sure = sure[np.append(True, ~is_again)]
    runs = np.split(sure, np.flatnonzero(np.diff(sure["burst"]) <= 0) + 1)
    end = listening.end
    if np.isnan(end):
        end = sure["position"][-1] + plan.lengths[int(sure["burst"][-1]) % plan.round_size]
    starts = [0, *(run["position"][-1] + plan.lengths.min() / 2 for run in runs[:-1])]
    ends = [*(run["position"][0] for run in runs[1:]), end]
    parts = [
        _run(plan, run, listening.gaps, start, stop)
        for run, start, stop in zip(runs, starts, ends, strict=True)
    ]
    bursts, earliest, latest, is_sure, skipped, cuts = zip(*parts, strict=True)
    join = np.concatenate
    return Timeline(
        join(bursts), join(earliest), join(latest), join(is_sure), sum(skipped), sum(cuts)
    )

# SPDX-License-Identifier: GPL-3.0-or-later
"""The levels of a radio's antennas."""

from __future__ import annotations

import math
from typing import NamedTuple

_FLOOR = 1e-15  # the power that silence is shown as


class Meter(NamedTuple):
    """Of one antenna since the start, but the peak of I or Q only since the last reading."""

    samples: int = 0
    clipped: int = 0
    energy: float = 0
    peak: float = 0


class Metered:
    """A source whose subclass reads its meters."""

    def _meters(self) -> list[tuple[int, int, float, float]]:
        raise NotImplementedError

    def _start_meters(self, n: int) -> None:
        self._shown = self._latest = [Meter()] * n

    def meters(self) -> list[Meter]:
        """With each peak since the last call of levels()."""
        self._latest = [
            Meter(*new[:3], max(new[3], old.peak))
            for old, new in zip(self._latest, self._meters(), strict=True)
        ]
        return self._latest

    def levels(self) -> list[dict[str, float]]:
        """Of each antenna since the last call: its power, its peak and the share that clipped."""
        found = []
        for old, new in zip(self._shown, self.meters(), strict=True):
            n = max(new.samples - old.samples, 1)
            found.append(
                {
                    "samples": new.samples - old.samples,
                    "level_dbfs": 10 * math.log10(max((new.energy - old.energy) / n, _FLOOR)),
                    "peak_dbfs": 10 * math.log10(max(new.peak**2, _FLOOR)),
                    "clipped": (new.clipped - old.clipped) / n,
                }
            )
        self._shown = self._latest = [each._replace(peak=0) for each in self._latest]
        return found

    def clipped(self) -> list[int]:
        """Each antenna's clipped samples since the start."""
        return [each.clipped for each in self.meters()]

# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the gaps in a stream from its timestamps, by the rule that the Receiver has."""

from __future__ import annotations


class GapDetector:
    """A retune brings a timestamp too. Only one that is over half a sample away from the time that
    the last one and the rate predict is a gap. Without a rate, none is."""

    def __init__(self, rate: float | None = None) -> None:
        self._rate = rate
        self._last: tuple[int, float, float] | None = None  # a sample, and its time in two parts

    def set_rate(self, sample: int, rate: float) -> None:
        """It holds from this sample on."""
        if self._last and self._rate:
            start, whole, part = self._last
            self._last = sample, whole, part + (sample - start) / self._rate
        self._rate = rate

    def jump(self, sample: int, whole: float, part: float) -> int:
        """Takes a sample's time, in whole seconds and a fraction. Returns the samples that are
        missing before it, which are negative if the clock was set back."""
        last, self._last = self._last, (sample, whole, part)
        if not last or not self._rate:
            return 0
        missing = (whole - last[1] + part - last[2]) * self._rate - (sample - last[0])
        return round(missing) if 0.5 < abs(missing) < 2**53 else 0

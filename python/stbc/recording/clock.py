# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows a radio's tags of time, rate and frequency."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .gaps import GapDetector
from .writer import RecordingWriter

RX_TIME, RX_RATE, RX_FREQ = map(pmt.intern, ("rx_time", "rx_rate", "rx_freq"))
ASSUMED = pmt.intern("stbc_assumed")  # the source of a rate that only serves to time the gaps
PLAYED = pmt.intern("stbc_played")  # the source of a time or a centre that a file has given


def _number(value: Any) -> float | None:
    is_number = pmt.is_real(value) or pmt.is_integer(value) or pmt.is_uint64(value)
    return number if is_number and math.isfinite(number := float(pmt.to_python(value))) else None


def _rate_of(tag: Any) -> float | None:
    rate = _number(tag.value) if pmt.eqv(tag.key, RX_RATE) else None
    return rate if rate and rate > 0 else None


def _time_of(tag: Any) -> tuple[float, float] | None:
    if not (pmt.eqv(tag.key, RX_TIME) and pmt.is_tuple(tag.value) and pmt.length(tag.value) == 2):
        return None
    whole, part = (_number(pmt.tuple_ref(tag.value, i)) for i in (0, 1))
    return None if whole is None or part is None else (whole, part)


class GapWatcher(gr.sync_block):
    """Lists the first sample after each gap in its inputs."""

    def __init__(self, n_channels: int) -> None:
        super().__init__("stbc_gap_watcher", [np.complex64] * n_channels, None)
        self._detector = GapDetector()
        self.gaps: list[int] = []

    def work(self, input_items: Any, output_items: Any) -> int:
        n = min(map(len, input_items))
        for tag in self.get_tags_in_window(0, 0, n):
            if rate := _rate_of(tag):
                self._detector.set_rate(tag.offset, rate)
            elif (time := _time_of(tag)) and self._detector.jump(tag.offset, *time):
                self.gaps.append(tag.offset)
        return n


class Clock:
    """Writes the tags into a recording's metadata.

    A block between the radio and the sink may have resampled or shifted the stream, and left its
    tags as they were. So the writer's own rate and centre stand for the first tags'.
    """

    def __init__(self, writer: RecordingWriter) -> None:
        self._writer, self._detector = writer, GapDetector(writer.sample_rate)
        self._first: dict[str, float] = {}  # of the tags
        self._start = writer.sample_rate, writer.frequency
        self._has_warned = False

    def take(self, tag: Any, sample: int) -> None:
        """The tags of one sample may come in any order."""
        if time := _time_of(tag):
            # SigMF cannot tell of a clock that was set back.
            if (lost := self._detector.jump(sample, *time)) > 0:
                self._writer.mark_lost(sample, lost)
        elif rate := _rate_of(tag):
            self._take_rate(sample, rate, not pmt.eqv(tag.srcid, ASSUMED))
        elif pmt.eqv(tag.key, RX_FREQ) and (centre := _number(tag.value)) is not None:
            first, given = self._first.setdefault("centre", centre), self._start[1]
            self._writer.mark_centre(sample, centre if given is None else given + (centre - first))

    def _take_rate(self, sample: int, tagged: float, is_known: bool) -> None:
        first = self._first.setdefault("rate", tagged)
        rate = self._start[0] * (tagged / first) if self._start[0] else tagged
        self._detector.set_rate(sample, rate)
        if is_known and not self._writer.sample_rate:
            self._writer.sample_rate = rate
        if abs(tagged / first - 1) > 1e-6 and not self._has_warned:
            self._has_warned = True
            gr.logger("stbc_recording_sink").warn(
                f"the rate changes to {rate:g} at sample {sample}, and SigMF holds only the first"
            )

# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows a radio's tags of time, rate and frequency into a recording's metadata."""

from __future__ import annotations

import math
from typing import Any

import pmt
from gnuradio import gr

from .writer import RecordingWriter

RX_TIME, RX_RATE, RX_FREQ = map(pmt.intern, ("rx_time", "rx_rate", "rx_freq"))
ASSUMED = pmt.intern("stbc_assumed")  # the source of a rate that only serves to time the gaps
PLAYED = pmt.intern("stbc_played")  # the source of a time or a centre that no radio has tagged


def _number(value: Any) -> float | None:
    is_number = pmt.is_real(value) or pmt.is_integer(value) or pmt.is_uint64(value)
    return number if is_number and math.isfinite(number := float(pmt.to_python(value))) else None


class Clock:
    """A block between the radio and the sink may have resampled or shifted the stream, and left
    its tags as they were. So the writer's own rate and centre stand for the first tags'."""

    def __init__(self, writer: RecordingWriter) -> None:
        self._writer, self._rate = writer, writer.sample_rate
        self._first: dict[str, float] = {}  # of the tags
        self._start = writer.sample_rate, writer.frequency
        self._last: tuple[int, float, float] | None = None  # a sample, and its time in two parts
        self._has_warned = False

    def take(self, tag: Any, sample: int) -> None:
        """The tags of one sample may come in any order."""
        is_radios = pmt.eqv(tag.key, RX_TIME) or pmt.eqv(tag.key, RX_FREQ)
        if is_radios and not pmt.eqv(tag.srcid, PLAYED):
            self._writer.is_capture = True
        if pmt.eqv(tag.key, RX_TIME) and pmt.is_tuple(tag.value) and pmt.length(tag.value) == 2:
            whole, part = (_number(pmt.tuple_ref(tag.value, i)) for i in (0, 1))
            if whole is not None and part is not None:
                self._take_time(sample, whole, part)
        elif pmt.eqv(tag.key, RX_RATE) and (rate := _number(tag.value) or 0) > 0:
            self._take_rate(sample, rate, not pmt.eqv(tag.srcid, ASSUMED))
        elif pmt.eqv(tag.key, RX_FREQ) and (centre := _number(tag.value)) is not None:
            first, given = self._first.setdefault("centre", centre), self._start[1]
            self._writer.mark_centre(sample, centre if given is None else given + (centre - first))

    def _take_time(self, sample: int, whole: float, part: float) -> None:
        if self._last and self._rate:
            seconds = whole - self._last[1] + part - self._last[2]
            if 0.5 < (lost := seconds * self._rate - (sample - self._last[0])) < 2**53:
                self._writer.mark_lost(sample, round(lost))
        self._last = sample, whole, part

    def _take_rate(self, sample: int, tagged: float, is_known: bool) -> None:
        first = self._first.setdefault("rate", tagged)
        rate = self._start[0] * (tagged / first) if self._start[0] else tagged
        if self._last and self._rate:
            self._last = (
                sample,
                self._last[1],
                self._last[2] + (sample - self._last[0]) / self._rate,
            )
        self._rate = rate
        if is_known and not self._writer.sample_rate:
            self._writer.sample_rate = rate
        if abs(tagged / first - 1) > 1e-6 and not self._has_warned:
            self._has_warned = True
            gr.logger("stbc_recording_sink").warn(
                f"the rate changes to {rate:g} at sample {sample}, and SigMF holds only the first"
            )

# SPDX-License-Identifier: GPL-3.0-or-later
"""Brings a capture to the transmitter's centre and rate, with GNU Radio's blocks."""

from __future__ import annotations

import math
from typing import Any

import pmt
from gnuradio import blocks, gr

from ..recording import Recording, RecordingSource
from .running import BUFFER

_PHASES = 32
# Of the lower rate. The filter is flat to 0.42 of it, which holds OFDM's carriers.
_TRANSITION, _STOP_DB = 0.16, 70


def _rotator(shifts: list[tuple[int, float]], first: int) -> Any:
    start = [shift for sample, shift in shifts if sample <= first][-1]
    rotator = blocks.rotator_cc(-2 * math.pi * start)
    for sample, shift in shifts:
        if sample > first:
            command = pmt.to_pmt({"inc": -2 * math.pi * shift})
            command = pmt.dict_add(command, pmt.intern("offset"), pmt.from_uint64(sample - first))
            rotator._post(pmt.intern("cmd"), command)
    return rotator


def tuned(graph: gr.top_block, port: Any, recording: Recording, first: int = 0) -> Any:
    """Returns what has that port's samples, which start at `first`, shifted and resampled."""
    chain = [_rotator(recording.shifts, first)] if recording.shifts else []
    if recording.ratio != 1:
        from gnuradio import filter as filters

        # The resampler skips at most a sample for each of its phases.
        step = max(1, int(0.25 / recording.ratio))
        if step > 1:
            taps = filters.firdes.low_pass_2(1, step, 0.5, 0.6, _STOP_DB)
            chain.append(filters.fir_filter_ccf(step, taps))
        ratio = recording.ratio * step
        band = min(ratio, 1)
        taps = filters.firdes.low_pass_2(_PHASES, _PHASES, band / 2, band * _TRANSITION, _STOP_DB)
        chain.append(filters.pfb_arb_resampler_ccf(ratio, taps, _PHASES))
    for block in chain:
        graph.connect(port, block)
        port = block
    return port


def play(graph: gr.top_block, recording: Recording, *sinks: Any) -> RecordingSource:
    """Each sink gets every channel."""
    source = RecordingSource(recording)
    for channel in range(recording.n_channels):
        source.set_min_output_buffer(channel, BUFFER)
        port = tuned(graph, (source, channel), recording)
        for sink in sinks:
            graph.connect(port, (sink, channel))
    return source

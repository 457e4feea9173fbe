"""Blocks that play and write recordings."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from itertools import count
from pathlib import Path

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from ..endpoints import WORK_DONE, Endpoint
from .samples import Recording
from .sources import open_recording
from .writer import RecordingWriter

Buffers = list[NDArray[np.complex64]]
PACKET_LEN = pmt.intern("packet_len")
RX_TIME, RX_RATE = pmt.intern("rx_time"), pmt.intern("rx_rate")


class RecordingSource(gr.sync_block, Endpoint):
    """Plays a recording. Bursts get packet_len tags, and gaps a radio's rx_time."""

    def __init__(
        self, recording: Recording, gains: Sequence[float] = (), repeat: bool = False
    ) -> None:
        super().__init__("stbc_recording_source", None, [np.complex64] * recording.n_channels)
        self._recording, self._gains, self._repeat = recording, gains, repeat
        self._rate = max(recording.sample_rate or 1e6, 1)
        self._rewind()

    def _rewind(self) -> None:
        recording, repeat = self._recording, self._repeat
        self._chunks = (chunk for _ in (count() if repeat else [0]) for chunk in recording.chunks())
        self._held: Buffers = [np.empty(0, np.complex64)]
        bursts = recording.bursts[: recording.bursts[:, 0].searchsorted(recording.n_samples)]
        laps = count(0, recording.n_samples) if repeat and len(bursts) else [0]
        self._bursts = ((lap + int(start), int(length)) for lap in laps for start, length in bursts)
        self._burst = next(self._bursts, None)
        self._times = deque([(0, 0), *recording.gaps])
        self.n_samples = 0
        self._ended = False

    def start(self) -> bool:
        """A run after one that reached the end plays the recording again."""
        if self._ended:
            self._rewind()
        return True

    def work(self, input_items: Buffers, output_items: Buffers) -> int:
        return self.guarded(self._play, output_items)

    def _play(self, outputs: Buffers) -> int:
        if not len(self._held[0]):
            self._held = next(self._chunks, self._held)
        n = min(len(outputs[0]), len(self._held[0]))
        if not n:
            self._ended = True
            return WORK_DONE
        for output, samples in zip(outputs, self._held, strict=True):
            output[:n] = samples[:n]
        for output, gain in zip(outputs, self._gains, strict=False):
            output[:n] *= gain
        self._held = [samples[n:] for samples in self._held]
        # The scheduler counts from 0 again after a restart.
        shift = self.nitems_written(0) - self.n_samples
        self.n_samples += n
        while self._burst and self._burst[0] < self.n_samples:
            start, length = self._burst
            self.add_item_tag(0, start + shift, PACKET_LEN, pmt.from_long(length))
            self._burst = next(self._bursts, None)
        while self._times and self._times[0][0] < self.n_samples:
            start, lost = self._times.popleft()
            whole, part = divmod((start + lost) / self._rate, 1)
            time = pmt.make_tuple(pmt.from_uint64(int(whole)), pmt.from_double(part))
            self.add_item_tag(0, start + shift, RX_RATE, pmt.from_double(self._rate))
            self.add_item_tag(0, start + shift, RX_TIME, time)
        return n


class RecordingSink(gr.sync_block, Endpoint):
    """Writes its inputs, and marks each burst and gap that their tags show."""

    def __init__(self, writer: RecordingWriter) -> None:
        super().__init__("stbc_recording_sink", [np.complex64] * writer.n_channels, None)
        self._writer = writer
        self._first_time: tuple[int, float] | None = None

    def work(self, input_items: Buffers, output_items: Buffers) -> int:
        return self.guarded(self._record, input_items)

    def _record(self, inputs: Buffers) -> int:
        n = min(map(len, inputs))
        start = self.nitems_read(0)
        for tag in self.get_tags_in_range(0, start, start + n, PACKET_LEN):
            self._writer.annotate_burst(tag.offset, pmt.to_long(tag.value))
        for tag in self.get_tags_in_range(0, start, start + n, RX_TIME):
            whole, part = pmt.to_python(tag.value)
            rate = self._writer.sample_rate or 1e6
            self._first_time = self._first_time or (whole, part - tag.offset / rate)
            elapsed = whole - self._first_time[0] + part - self._first_time[1]
            self._writer.mark_index(tag.offset, round(elapsed * rate))
        self._writer.write([samples[:n] for samples in inputs])
        return n


class _Player(RecordingSource):
    def work(self, input_items: Buffers, output_items: Buffers) -> int:
        n = super().work(input_items, output_items)
        if self.error:
            gr.logger("stbc_recording_source").error(f"{self.error}; stopping")
        return n


def recording_source(
    sources: str | Path | Sequence[str | Path],
    n_channels: int | None = None,
    datatype: str | None = None,
    repeat: bool = False,
) -> RecordingSource:
    """One stream for each channel of a SigMF recording, or of raw files.

    `n_channels` is checked against the recording, and says how many are interleaved in a
    single raw file. Gaps show as jumps in rx_time tags, as they do from a radio.
    """
    single = isinstance(sources, (str, Path)) or len(sources) == 1
    recording = open_recording(sources, datatype or None, n_channels or 1 if single else 1)
    if n_channels not in (None, recording.n_channels):
        raise ValueError(f"{sources} has {recording.n_channels} channels, not {n_channels}")
    return _Player(recording, repeat=repeat)

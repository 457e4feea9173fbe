# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that play and write recordings."""

from __future__ import annotations

import warnings
import weakref
from collections import deque
from collections.abc import Sequence
from itertools import chain, count
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from ..endpoints import WORK_DONE, Endpoint, Kept
from .capture import CaptureWriter
from .clock import ASSUMED, PLAYED, RX_FREQ, RX_RATE, RX_TIME, Clock
from .datatypes import Datatype
from .samples import MAX_CHANNELS, Recording
from .sources import open_recording
from .writer import RecordingWriter

Buffers = list[NDArray[np.complex64]]
PACKET_LEN = pmt.intern("packet_len")
_SENT_KEYS = ("stbc_sps", "stbc_code")  # of a Transmitter, a Framer or an Encoder
_LINK_KEYS = ("stbc_link", "stbc_code")
_RECEIVED_KEYS = ("rx_time", "rx_freq", "position")  # of a radio, or of a Deframer after one


class RecordingSource(gr.sync_block, Endpoint):
    """Plays a recording. Bursts get packet_len tags, and gaps and retunes a radio's tags."""

    def __init__(self, recording: Recording, repeat: bool = False) -> None:
        super().__init__("stbc_recording_source", None, [np.complex64] * recording.n_channels)
        self._recording, self._repeat = recording, repeat
        self._rate = max(recording.sample_rate or 1e6, 1)
        # A pipe may come straight from a radio.
        self._origin = pmt.PMT_F if recording.is_pipe else PLAYED
        self._rewind()

    def _rewind(self) -> None:
        recording, repeat = self._recording, self._repeat
        runs = count() if repeat and not recording.is_pipe else [0]
        # Silence brings the end through a resampler.
        tail = [np.zeros(int(256 / min(recording.ratio, 1)), np.complex64)] * recording.n_channels
        self._chunks = chain(
            (chunk for _ in runs for chunk in recording.chunks()), [tail] * (recording.ratio != 1)
        )
        self._held: Buffers = [np.empty(0, np.complex64)]
        bursts = recording.bursts[: recording.bursts[:, 0].searchsorted(recording.n_samples)]
        laps = count(0, recording.n_samples) if repeat and len(bursts) else [0]
        self._bursts = ((lap + int(start), int(length)) for lap in laps for start, length in bursts)
        self._burst = next(self._bursts, None)
        self._times = deque([(0, 0), *recording.gaps])
        first = [] if recording.frequency is None else [(0, recording.frequency)]
        # What is shifted has no such centre by the time that it is used.
        centres = [] if recording.shifts else first + recording.retunes
        rounds = count(0, recording.n_samples) if repeat and len(centres) > 1 else [0]
        self._centres = ((lap + start, centre) for lap in rounds for start, centre in centres)
        self._centre = next(self._centres, None)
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
            if (chunk := next(self._chunks, None)) is None:
                self._ended = True
                return WORK_DONE
            self._held = chunk
        n = min(len(outputs[0]), len(self._held[0]))
        for output, samples in zip(outputs, self._held, strict=True):
            output[:n] = samples[:n]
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
            # A recording with a ratio is resampled by blocks that leave the tag as it is.
            rate = pmt.from_double(self._rate * self._recording.ratio)
            source = pmt.PMT_F if self._recording.sample_rate else ASSUMED
            self.add_item_tag(0, start + shift, RX_RATE, rate, source)
            self.add_item_tag(0, start + shift, RX_TIME, time, self._origin)
        while self._centre and self._centre[0] < self.n_samples:
            start, centre = self._centre
            self.add_item_tag(0, start + shift, RX_FREQ, pmt.from_double(centre), self._origin)
            self._centre = next(self._centres, None)
        return n


class RecordingSink(gr.sync_block, Endpoint):
    """Writes its inputs, and marks each burst and gap that their tags show."""

    def __init__(self, writer: RecordingWriter) -> None:
        super().__init__("stbc_recording_sink", [np.complex64] * writer.n_channels, None)
        self._writer = writer
        self._clock = Clock(writer)

    def work(self, input_items: Buffers, output_items: Buffers) -> int:
        return self.guarded(self._record, input_items)

    def _record(self, inputs: Buffers) -> int:
        n = min(map(len, inputs))
        start = self.nitems_read(0)
        for tag in self.get_tags_in_range(0, start, start + n):
            self._take(tag, self._writer.n_samples + tag.offset - start)
        self._writer.write([samples[:n] for samples in inputs])
        return n

    def _take(self, tag: Any, sample: int) -> bool:
        """Returns whether the tag is a burst's."""
        key, value = tag.key, tag.value
        self._clock.take(tag, sample)
        if not (pmt.eqv(key, PACKET_LEN) and pmt.is_integer(value) and pmt.to_long(value) > 0):
            return False
        self._writer.annotate_burst(sample, pmt.to_long(value))
        return True


class CaptureSink(RecordingSink):
    """Brings the metadata up to date whenever the flowgraph stops, which may then go on."""

    def _commit(self) -> int:
        self._writer.commit()
        return 0

    def stop(self) -> bool:
        self.guarded(self._commit)
        return True


class _Recorder(Kept, CaptureSink):
    """Notes every tag, and logs its errors.

    Some radios tag nothing, so the stream is a capture unless a tag shows that it comes from one of
    our senders or from a file, and none that it comes from a radio.
    """

    def __init__(self, writer: CaptureWriter) -> None:
        super().__init__(writer)
        self._is_full = self._is_received = False
        self._sent: dict[str, Any] = {}  # the first of each of the sender's tags
        writer.is_capture = True
        weakref.finalize(self, writer.close)

    def _take(self, tag: Any, sample: int) -> bool:
        is_played = pmt.eqv(tag.srcid, PLAYED)
        self._is_received |= str(tag.key) in _RECEIVED_KEYS and not is_played
        if self._is_received or is_played or str(tag.key) in _SENT_KEYS:
            self._writer.is_capture = self._is_received
        if str(tag.key) in _LINK_KEYS and str(tag.key) not in self._sent:
            self._sent[str(tag.key)] = pmt.to_python(tag.value)
            self._describe_link()
        if super()._take(tag, sample):
            return True
        if not self._writer.annotate(sample, str(tag.key), str(tag.value)) and not self._is_full:
            self._is_full = True
            gr.logger("stbc_recording_sink").warn("too many tags: only bursts are noted from here")
        return False

    def _describe_link(self) -> None:
        """An Encoder tags its code too, but sends no bursts."""
        link, specs = map(self._sent.get, _LINK_KEYS)
        if isinstance(link, dict) and isinstance(specs, tuple) and specs:
            codes = {"codes": specs} if len(set(specs)) > 1 else {}
            self._writer.describe_link({"code": specs[0], **codes, **link})

    def stop(self) -> bool:
        super().stop()
        if self.error:
            gr.logger("stbc_recording_sink").error(f"{self.error}; nothing more is recorded")
        return True


class _Player(Kept, RecordingSource):
    def work(self, input_items: Buffers, output_items: Buffers) -> int:
        n = super().work(input_items, output_items)
        if self.error:
            gr.logger("stbc_recording_source").error(f"{self.error}; stopping")
        return n


def check_source(name: str | Path, n_channels: int, datatype: str | None = None) -> None:
    """What can be judged before the file is there."""
    if not str(name):
        raise ValueError("a recording needs a file name")
    if not 1 <= n_channels <= MAX_CHANNELS:
        raise ValueError(f"n_channels={n_channels} is out of range: use 1 to {MAX_CHANNELS}")
    if datatype:
        Datatype.parse(datatype)


def check_sink(
    target: str | Path, n_channels: int, sample_rate: float | None, frequency: float | None
) -> None:
    check_source(target, n_channels)
    if not (0 <= (sample_rate or 0) < np.inf and np.isfinite(frequency or 0)):
        raise ValueError("sample_rate must be positive, and frequency a number")


def recording_source(
    sources: str | Path | Sequence[str | Path],
    n_channels: int | None,
    datatype: str | None,
    repeat: bool,
    swap_iq: bool,
) -> RecordingSource:
    names = [sources] if isinstance(sources, (str, Path)) else sources
    single = len(names) == 1 and ("{}" not in str(names[0]) or Path(names[0]).exists())
    with warnings.catch_warnings():  # a count that differs is refused below
        warnings.filterwarnings("ignore", "--interleaved")
        recording = open_recording(sources, datatype or None, n_channels or 1 if single else 1)
    if n_channels not in (None, recording.n_channels):
        raise ValueError(f"{sources} has {recording.n_channels} channels, not {n_channels}")
    recording.swaps_iq = swap_iq
    return _Player(recording, repeat=repeat)


def recording_sink(
    target: str | Path,
    n_channels: int,
    sample_rate: float | None,
    frequency: float | None,
) -> RecordingSink:
    check_sink(target, n_channels, sample_rate, frequency)
    rate, centre = (float(value) if value else None for value in (sample_rate, frequency))
    return _Recorder(CaptureWriter(target, n_channels, {}, rate, centre))

"""Blocks that join flowgraphs to recordings and to Python code."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from itertools import count
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from .recording import Recording, RecordingWriter

Buffers = list[NDArray[np.complex64]]
PACKET_LEN = pmt.intern("packet_len")
RX_TIME, RX_RATE = pmt.intern("rx_time"), pmt.intern("rx_rate")
PDUS = pmt.intern("pdus")
_WORK_DONE = -1


class Endpoint:
    """An exception would kill a block's thread and hang its flowgraph, so it is kept."""

    error: Exception | None = None

    def guarded(self, work: Callable[..., int], *args: Any) -> int:
        try:
            return _WORK_DONE if self.error else work(*args)
        except Exception as error:
            self.error = error
            return _WORK_DONE

    def check(self) -> None:
        """Call it after the flowgraph has stopped."""
        if self.error:
            raise self.error


class RecordingSource(gr.sync_block, Endpoint):
    """Plays a recording. Bursts get packet_len tags, and gaps a radio's rx_time."""

    def __init__(
        self, recording: Recording, gains: Sequence[float] = (), repeat: bool = False
    ) -> None:
        super().__init__("stbc_recording_source", None, [np.complex64] * recording.n_channels)
        self._chunks = (chunk for _ in (count() if repeat else [0]) for chunk in recording.chunks())
        self._held: Buffers = [np.empty(0, np.complex64)]
        self._bursts = deque(recording.bursts)
        self._times = deque([(0, 0), *recording.gaps])
        self._rate = max(recording.sample_rate or 1e6, 1)
        self._gains = gains
        self.n_samples = 0

    def work(self, input_items: Buffers, output_items: Buffers) -> int:
        return self.guarded(self._play, output_items)

    def _play(self, outputs: Buffers) -> int:
        if not len(self._held[0]):
            self._held = next(self._chunks, self._held)
        n = min(len(outputs[0]), len(self._held[0]))
        if not n:
            return _WORK_DONE
        for output, samples in zip(outputs, self._held, strict=True):
            output[:n] = samples[:n]
        for output, gain in zip(outputs, self._gains, strict=False):
            output[:n] *= gain
        self._held = [samples[n:] for samples in self._held]
        self.n_samples += n
        while self._bursts and self._bursts[0][0] < self.n_samples:
            start, length = self._bursts.popleft()
            self.add_item_tag(0, start, PACKET_LEN, pmt.from_long(length))
        while self._times and self._times[0][0] < self.n_samples:
            start, lost = self._times.popleft()
            whole, part = divmod((start + lost) / self._rate, 1)
            time = pmt.make_tuple(pmt.from_uint64(int(whole)), pmt.from_double(part))
            self.add_item_tag(0, start, RX_RATE, pmt.from_double(self._rate))
            self.add_item_tag(0, start, RX_TIME, time)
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


class PacketSink(gr.basic_block, Endpoint):
    """Hands the bytes and the metadata of each PDU to a function."""

    def __init__(self, deliver: Callable[[bytes, Any], None]) -> None:
        super().__init__("stbc_packet_sink", None, None)
        self._deliver = deliver
        self.message_port_register_in(PDUS)
        self.set_msg_handler(PDUS, self.handle)

    def handle(self, pdu: Any) -> None:
        self.guarded(self._unpack, pdu)

    def _unpack(self, pdu: Any) -> int:
        self._deliver(bytes(pmt.u8vector_elements(pmt.cdr(pdu))), pmt.car(pdu))
        return 0

    def check(self) -> None:
        # The scheduler may see "done" before the last PDUs.
        while not self.empty_p(PDUS):
            self.handle(self.delete_head_nowait(PDUS))
        super().check()


def packet_pdu(payload: bytes, **metadata: Any) -> Any:
    entries = pmt.to_pmt(metadata) if metadata else pmt.PMT_NIL
    return pmt.cons(entries, pmt.init_u8vector(len(payload), list(payload)))


def post_packet(block: Any, payload: bytes, **metadata: Any) -> None:
    block._post(PDUS, packet_pdu(payload, **metadata))


def post_done(block: Any) -> None:
    """Lets a block that is fed by messages finish once it has sent them all."""
    block._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))

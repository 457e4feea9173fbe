# SPDX-License-Identifier: GPL-3.0-or-later
"""The file transfer of `stbc tx` and `stbc rx`, as two blocks."""

from __future__ import annotations

import weakref
from collections.abc import Iterator
from dataclasses import asdict
from itertools import count, islice
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from .endpoints import PDUS, WORK_DONE, Endpoint, Kept
from .files import is_descriptor
from .generated.blocks import transmitter
from .outputs import Outputs
from .recording.blocks import PACKET_LEN
from .transfer import HEADER, IncomingFiles, OutgoingFile, Received

Buffers = list[NDArray[np.uint8]]


class FileTransferSource(Kept, gr.sync_block, Endpoint):
    """A tagged stream, so that the Transmitter holds it back and no packet is dropped.

    All packets have one length, which keeps the users of an uplink in step.
    """

    def __init__(self, path: Path, packet_size: int, repeat: int) -> None:
        super().__init__("stbc_file_transfer_source", None, [np.uint8])
        self._file, self._packet_size = OutgoingFile(path, packet_size), packet_size
        self._repeat, self._length = repeat, HEADER.size + packet_size
        self._packets: Iterator[bytes] | None = self._laps()
        self.set_output_multiple(self._length)

    def _laps(self) -> Iterator[bytes]:
        for _ in range(self._repeat) if self._repeat else count():
            yield from self._file.packets(padded=True)

    def start(self) -> bool:
        """A run after one that reached the end sends the file again, as it is then."""
        if not self._packets:
            self.error = None
            self.guarded(self._reopen)
        return True

    def _reopen(self) -> int:
        if not is_descriptor(self._file.path):
            self._file = OutgoingFile(self._file.path, self._packet_size)
        self._packets = self._laps()
        return 0

    def work(self, input_items: Buffers, output_items: Buffers) -> int:
        n = self.guarded(self._send, output_items[0])
        if n == WORK_DONE:
            self._packets = None
        if self.error:
            gr.logger("stbc_file_transfer_source").error(f"{self.error}; stopping")
        return n

    def _send(self, output: NDArray[np.uint8]) -> int:
        data = b"".join(islice(self._packets or (), len(output) // self._length))
        output[: len(data)] = np.frombuffer(data, np.uint8)
        first, length = self.nitems_written(0), pmt.from_long(self._length)
        for start in range(0, len(data), self._length):
            self.add_item_tag(0, first + start, PACKET_LEN, length)
        return len(data) or WORK_DONE


class FileTransferSink(Kept, gr.basic_block, Endpoint):
    """A block has no exit status, so nothing but a whole and right file takes the name."""

    def __init__(self, path: Path) -> None:
        super().__init__("stbc_file_transfer_sink", None, None)
        self._path, self._incoming = path, IncomingFiles(path)
        self._log = gr.logger("stbc_file_transfer_sink")
        self._files: list[Received] = []
        self._has_warned = False
        weakref.finalize(self, self._incoming.close)
        self.message_port_register_in(PDUS)
        self.set_msg_handler(PDUS, self.handle)

    def files(self) -> list[dict[str, Any]]:
        """Each whole file, and after a stop each incomplete one: `complete`, `output`, `size`,
        and `missing`, with the first byte and the end of each gap."""
        return [asdict(file) for file in self._files]

    def handle(self, pdu: Any) -> None:
        if not (pmt.is_pair(pdu) and pmt.is_u8vector(pmt.cdr(pdu))):
            if not self._has_warned:
                self._log.warn("the port pdus takes a Receiver's pdus")
            self._has_warned = True
        elif not self.error:
            self.guarded(self._take, bytes(pmt.u8vector_elements(pmt.cdr(pdu))))
            if self.error:
                self._log.error(f"{self.error}; nothing more is received")

    def _take(self, packet: bytes) -> int:
        if file := self._incoming.add(packet):
            self._files = [*(each for each in self._files if each.complete), file]
            if file.output:
                self._log.info(f"{file.output}: {file.size} bytes, checksum correct")
            else:
                self._log.error(f"a further file is lost, as {self._path} takes only one")
        return 0

    def stop(self) -> bool:
        # The scheduler may see "done" before the last PDUs.
        while not self.empty_p(PDUS):
            self.handle(self.delete_head_nowait(PDUS))
        try:
            self._files = self._incoming.finish(may_take_path=False)
        except OSError as error:
            self.error = self.error or error
            self._log.error(f"what arrived of {self._path} cannot be saved: {error}")
            return True
        if not self._files:
            self._log.warn(f"no packet of a file has arrived, so {self._path} is not written")
        for file in self._files:
            if not file.complete:
                lost = sum(end - start for start, end in file.missing)
                fault = f"lacks {lost} of its {file.size} bytes" if lost else "fails its checksum"
                self._log.warn(f"{file.output or 'a further file'} {fault}")
        return True


def check_name(path: str | Path) -> None:
    if not str(path):
        raise ValueError("a file transfer needs a file name")


def check_sending(file: str | Path, packet_size: int, repeat: int) -> None:
    """What can be judged before the file is there."""
    check_name(file)
    largest = transmitter("siso").max_payload() - HEADER.size
    if packet_size not in range(1, largest + 1):
        raise ValueError(f"packet_size={packet_size} is out of range: use 1 to {largest}")
    if isinstance(repeat, bool) or not repeat >= 0 or repeat % 1:
        raise ValueError(f"repeat={repeat} must be a count: use 1 or more, or 0 for no end")


def file_transfer_source(file: str | Path, packet_size: int, repeat: int) -> FileTransferSource:
    check_sending(file, packet_size, repeat)
    return FileTransferSource(Path(file), int(packet_size), int(repeat))


def file_transfer_sink(file: str | Path, overwrite: bool) -> FileTransferSink:
    check_name(file)
    Outputs(overwrite).writes(file)
    return FileTransferSink(Path(file))

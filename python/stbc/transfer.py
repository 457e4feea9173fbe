# SPDX-License-Identifier: GPL-3.0-or-later
"""A file as packets that each say where they belong, so any subset can be used."""

from __future__ import annotations

import bisect
import os
import struct
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import IO

from .files import (
    PendingFile,
    digest,
    first_unused,
    is_descriptor,
    is_stream,
    open_stream,
    partial_names,
    require_file,
)

# The kind of packet, the first bytes of the file's SHA-256, its size, this piece's offset.
HEADER = struct.Struct(">B8sII")
KIND = 0xF1
MAX_FILE_SIZE = 2**32 - 1
_MOST_PARTS = 16  # files that are collected side by side

Identity = tuple[bytes, int]  # a file's checksum and size


def _digest(file: IO[bytes]) -> bytes:
    return digest(file, "sha256")[:8]


class OutgoingFile:
    def __init__(self, path: Path, packet_size: int) -> None:
        self.path = path
        self._copy = self._gather() if is_descriptor(path) else None
        if not self._copy:
            require_file(path)
        with self._open() as file:
            self.size = file.seek(0, os.SEEK_END)
            if self.size > MAX_FILE_SIZE:
                raise ValueError(f"{path} has {self.size} bytes, and the limit is {MAX_FILE_SIZE}")
            self._digest = _digest(file)
        self._packet_size = packet_size
        self.offsets = range(0, max(self.size, 1), packet_size)

    def _gather(self) -> IO[bytes]:
        """Every packet tells the file's size and checksum, so a pipe must end first."""
        copy = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, copy.close)
        with open_stream(self.path, "rb") as stream:
            while copy.tell() <= MAX_FILE_SIZE and (piece := stream.read(1 << 20)):
                copy.write(piece)
        return copy

    def _open(self) -> AbstractContextManager[IO[bytes]]:
        return nullcontext(self._copy) if self._copy else self.path.open("rb")

    def packets(self, padded: bool = False) -> Iterator[bytes]:
        """If `padded`, zeros bring the last packet to the size of the others."""
        with self._open() as file:
            file.seek(0)
            for offset in self.offsets:
                piece = file.read(self._packet_size).ljust(self._packet_size * padded, b"\0")
                yield HEADER.pack(KIND, self._digest, self.size, offset) + piece
            if file.tell() != self.size or _digest(file) != self._digest:
                raise ValueError(f"{self.path} changed while it was sent")


@dataclass(frozen=True)
class Received:
    """What came of one file."""

    complete: bool  # it has every byte, and the right checksum
    output: str | None  # where it was saved; None if it found no place in a stream
    size: int
    missing: list[tuple[int, int]]  # the first byte and the end of each gap


class _Part:
    """One file, while its packets come."""

    def __init__(self, path: Path, identity: Identity) -> None:
        self.pending, self.identity = PendingFile(path), identity
        self.checksum, self.size = identity
        self.edges: list[int] = []  # start, end, start, ... of what has arrived
        self.n_packets = 0
        self.is_whole = False
        self.output: Path | None = None
        self._unchecked = 0  # bytes that have come since the checksum was last tried

    def add(self, start: int, piece: bytes) -> None:
        if piece:
            self.pending.file.seek(start)
            self.pending.file.write(piece)
            # An edge stays only where it falls outside all ranges so far.
            end = start + len(piece)
            low, high = bisect.bisect_left(self.edges, start), bisect.bisect_right(self.edges, end)
            self.edges[low:high] = [edge for edge, at in ((start, low), (end, high)) if at % 2 == 0]
        # A repetition may mend a wrong byte, so each one earns another try.
        self._unchecked += len(piece)
        if self._unchecked >= self.size and self.edges in ([], [0, self.size]):
            self._unchecked = 0
            self.is_whole = _digest(self.pending.file) == self.checksum

    def result(self) -> Received:
        edges = [0, *self.edges, self.size]
        gaps = [(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True) if a < b]
        output = str(self.output) if self.output else None
        return Received(self.is_whole, output, self.size, gaps)

    def is_mostly_there(self) -> bool:
        return 2 * (sum(self.edges[1::2]) - sum(self.edges[::2])) > self.size

    def is_stored_in(self, path: Path) -> bool:
        if not path.is_file() or path.stat().st_size != self.size or not os.access(path, os.R_OK):
            return False
        with path.open("rb") as file:
            return _digest(file) == self.checksum


class IncomingFiles:
    """Sorts packets into files, and saves each as soon as it is whole and right.

    The first takes the path, and further ones NAME-2.EXT and so on, where they replace nothing.
    A stream cannot take back its bytes, so it gets only the first file whose start has come.
    """

    def __init__(self, path: Path) -> None:
        self._path, self._is_stream = path, is_stream(path)
        self._open: dict[Identity, _Part] = {}
        self._whole: dict[Identity, _Part] = {}
        self._first: _Part | None = None  # that has the path
        self._n_packets = 0
        self.n_wanted = 0  # packets of files that were not yet whole

    @property
    def has_a_file(self) -> bool:
        return bool(self._first and self._first.is_whole)

    def _main(self) -> _Part | None:
        return self._first or max(self._open.values(), key=lambda p: p.n_packets, default=None)

    @property
    def foreign_packets(self) -> int:
        """Those that belong neither to the main file nor to another whole one."""
        known = set(filter(None, [self._main(), *self._whole.values()]))
        return self._n_packets - sum(part.n_packets for part in known)

    def _part(self, identity: Identity) -> _Part:
        if identity in self._whole:
            return self._whole[identity]
        if identity not in self._open:
            if len(self._open) == _MOST_PARTS:
                others = (part for part in self._open.values() if part is not self._first)
                least = min(others, key=lambda part: part.n_packets)
                self._open.pop(least.identity).pending.close()
            self._open[identity] = _Part(self._path, identity)
        return self._open[identity]

    def add(self, packet: bytes) -> Received | None:
        """Returns the file that this packet completes, if it does."""
        self._n_packets += 1
        kind, checksum, size, start = HEADER.unpack_from(packet.ljust(HEADER.size, b"\0"))
        end = min(start + len(packet) - HEADER.size, size)
        if kind != KIND or end < start:
            return None
        part = self._part((checksum, size))
        part.n_packets += 1
        if part.is_whole:
            return None
        self.n_wanted += 1
        part.add(start, packet[HEADER.size :][: end - start])
        if self._is_stream and part.edges[:1] == [0]:
            self._first = self._first or part
            if part is self._first:
                part.pending.release(part.edges[1])
        if not part.is_whole:
            return None
        self._save_whole(part)
        return part.result()

    def _save_whole(self, part: _Part) -> None:
        if part is (self._first or part):
            part.pending.commit()
            self._first, part.output = part, part.pending.path
        elif not self._is_stream:
            path = part.pending.path
            names = (path.with_stem(f"{path.stem}-{number}") for number in count(2))
            # An earlier run may have saved this very file, which then stays as it is.
            name = next(n for n in names if not os.path.lexists(n) or part.is_stored_in(n))
            if part.pending.saved or not name.exists():
                part.pending.commit(name)
            part.output = name
        part.pending.close()
        self._whole[part.identity] = self._open.pop(part.identity)

    def finish(self, may_take_path: bool = True) -> list[Received]:
        """Saves what is incomplete, with zeros in its gaps, where that replaces nothing. More
        packets may follow. Returns the main file, and any other that is whole or mostly there.

        The main one is the first whole file, or else that with the most packets.
        """
        if not (main := self._main()):
            return []
        others = [*self._whole.values(), *filter(_Part.is_mostly_there, self._open.values())]
        parts = list(dict.fromkeys([main, *others]))
        for part in parts:
            if part.identity in self._whole or (self._is_stream and part is not main):
                continue
            pending = part.pending
            pending.file.truncate(part.size)
            if self._is_stream or (part is main and may_take_path):
                pending.commit_incomplete()
            else:
                pending.commit(pending.saved or first_unused(partial_names(pending.path)))
            part.output = pending.saved
        return [part.result() for part in parts]

    def close(self) -> None:
        for part in self._open.values():
            part.pending.close()

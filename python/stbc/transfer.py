# SPDX-License-Identifier: GPL-3.0-or-later
"""A file as packets that each say where they belong, so any subset can be used."""

from __future__ import annotations

import bisect
import os
import struct
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from .files import PendingFile, digest, is_stream, require_file
from .streams import STDIN, descriptor_of

# The kind of packet, the first bytes of the file's SHA-256, its size, this piece's offset.
HEADER = struct.Struct(">B8sII")
KIND = 0xF1
MAX_FILE_SIZE = 2**32 - 1
_MOST_PARTS = 8  # files that are collected side by side


def _digest(file: BinaryIO) -> bytes:
    return digest(file, "sha256")[:8]


class OutgoingFile:
    def __init__(self, path: Path, packet_size: int) -> None:
        if (descriptor := descriptor_of(path, STDIN)) is not None:
            path = self._gather(descriptor)
        require_file(path)
        self.path = path
        self.size = path.stat().st_size
        if self.size > MAX_FILE_SIZE:
            raise ValueError(f"{path} has {self.size} bytes, and the limit is {MAX_FILE_SIZE}")
        with path.open("rb") as file:
            self._digest = _digest(file)
        self._packet_size = packet_size
        self.offsets = range(0, max(self.size, 1), packet_size)

    def _gather(self, descriptor: int) -> Path:
        """Every packet tells the file's size and checksum, so a pipe must end first."""
        self._copy = tempfile.NamedTemporaryFile()  # noqa: SIM115
        while self._copy.tell() <= MAX_FILE_SIZE and (piece := os.read(descriptor, 1 << 20)):
            self._copy.write(piece)
        self._copy.flush()
        return Path(self._copy.name)

    def packets(self, padded: bool = False) -> Iterator[bytes]:
        """If `padded`, zeros bring the last packet to the size of the others."""
        with self.path.open("rb") as file:
            for offset in self.offsets:
                piece = file.read(self._packet_size).ljust(self._packet_size * padded, b"\0")
                yield HEADER.pack(KIND, self._digest, self.size, offset) + piece
            if file.tell() != self.size or _digest(file) != self._digest:
                raise ValueError(f"{self.path} changed while it was sent")


class _Part:
    """What has come of one file."""

    def __init__(self, path: Path, identity: tuple[bytes, int]) -> None:
        self.pending, self.identity = PendingFile(path), identity
        self.edges: list[int] = []  # start, end, start, ... of what has arrived
        self.n_packets = 0

    def add(self, start: int, piece: bytes) -> None:
        self.n_packets += 1
        if not piece:
            return
        self.pending.file.seek(start)
        self.pending.file.write(piece)
        # An edge stays only where it falls outside all ranges so far.
        end = start + len(piece)
        low, high = bisect.bisect_left(self.edges, start), bisect.bisect_right(self.edges, end)
        self.edges[low:high] = [edge for edge, at in ((start, low), (end, high)) if at % 2 == 0]

    @property
    def has_everything(self) -> bool:
        return not self.identity[1] or self.edges == [0, self.identity[1]]


class IncomingFile:
    """Collects the first file that comes whole, or else the one of which most packets come.

    A stream cannot take back its bytes, so it keeps to the first file whose start has come.
    """

    def __init__(self, path: Path) -> None:
        PendingFile(path).close()  # finds out now whether it can be written
        self._path, self._is_stream = path, is_stream(path)
        self._parts: dict[tuple[bytes, int], _Part] = {}
        self._best: _Part | None = None
        self._is_settled = False
        self._n_packets = 0

    @property
    def size(self) -> int | None:
        """None until a packet has arrived."""
        return self._best.identity[1] if self._best else None

    @property
    def foreign_packets(self) -> int:
        return self._n_packets - (self._best.n_packets if self._best else 0)

    def _part(self, identity: tuple[bytes, int]) -> _Part | None:
        if self._is_settled:
            return self._best if self._best and self._best.identity == identity else None
        if identity not in self._parts:
            if len(self._parts) == _MOST_PARTS:
                others = (part for part in self._parts.values() if part is not self._best)
                least = min(others, key=lambda part: part.n_packets)
                self._parts.pop(least.identity).pending.close()
            self._parts[identity] = _Part(self._path, identity)
        return self._parts[identity]

    def add(self, packet: bytes) -> None:
        self._n_packets += 1
        kind, checksum, size, start = HEADER.unpack_from(packet.ljust(HEADER.size, b"\0"))
        end = min(start + len(packet) - HEADER.size, size)
        if kind != KIND or end < start or not (part := self._part((checksum, size))):
            return
        part.add(start, packet[HEADER.size :][: end - start])
        flows = self._is_stream and part.edges[:1] == [0]
        self._is_settled |= flows or part.has_everything
        if self._is_settled or not self._best or part.n_packets > self._best.n_packets:
            self._best = part
        if flows:
            part.pending.release(part.edges[1])

    def missing(self) -> list[tuple[int, int]]:
        """The first byte and the end of each gap."""
        edges = [0, *(self._best.edges if self._best else []), self.size or 0]
        return [(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True) if a < b]

    @property
    def has_everything(self) -> bool:
        return bool(self._best and self._best.has_everything)

    def finish(self) -> tuple[bool, Path | None]:
        """Whether the file is whole and right, and where it was saved.

        Gaps hold zeros. A damaged file never replaces one that exists.
        """
        if not self._best:
            return False, None
        pending, (checksum, size) = self._best.pending, self._best.identity
        pending.file.truncate(size)
        whole = self.has_everything and _digest(pending.file) == checksum
        name, attempt = pending.path.name, 0
        while not whole and pending.path.is_file() and not is_stream(pending.path):
            attempt += 1
            pending.path = pending.path.with_name(f"{name}.partial{attempt if attempt > 1 else ''}")
        pending.commit()
        return whole, pending.path

    def close(self) -> None:
        for part in self._parts.values():
            part.pending.close()

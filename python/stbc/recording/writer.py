# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes cf32_le samples as a SigMF pair, a collection of pairs, or raw files."""

from __future__ import annotations

import hashlib
import heapq
import json
from array import array
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from operator import itemgetter
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ..files import PendingFile, commit_together, digest, is_stream
from ..stbc_python import __version__
from . import metadata
from .datatypes import RAW_NAMES, RAW_SUFFIXES

_MAX_NOTES, _MAX_TEXT = 100_000, 500


def _layout(target: str, n_channels: int) -> tuple[list[Path], list[Path], list[Path]]:
    """The data files, their metadata files, and any collection."""
    path = Path(target)
    suffix = path.suffix.lower()
    if (
        not path.name
        or suffix == metadata.ARCHIVE
        or (suffix[1:] in RAW_NAMES and suffix not in RAW_SUFFIXES)
    ):
        raise ValueError(
            f"cannot write {target!r}: name a {metadata.META}, a {metadata.COLLECTION} "
            "or a raw .cf32"
        )
    if suffix in RAW_SUFFIXES or is_stream(path):
        return (
            [
                Path(target.replace("{}", str(i)))
                for i in range(n_channels if "{}" in target else 1)
            ],
            [],
            [],
        )
    metas, collections = [metadata.meta_path(path)], []
    if suffix == metadata.COLLECTION:
        if "\\" in path.name:
            raise ValueError(
                f"cannot write {target!r}: a collection cannot list names with a backslash"
            )
        metas = [path.with_name(f"{path.stem}-{i}{metadata.META}") for i in range(n_channels)]
        collections = [path]
    return [metadata.with_ending(meta, metadata.DATA) for meta in metas], metas, collections


def files_of(target: str | Path, n_channels: int) -> list[Path]:
    """All that a recording of this name is written to."""
    return [path for paths in _layout(str(target), n_channels) for path in paths]


class RecordingWriter:
    """Nothing appears under the target's name until commit(), unless that is a stream."""

    def __init__(
        self,
        target: str | Path,
        n_channels: int,
        link: Mapping[str, Any],
        sample_rate: float | None = None,
        frequency: float | None = None,
    ) -> None:
        layout = _layout(str(target), n_channels)
        self.paths = [path for paths in layout for path in paths]
        self.name = str(self.paths[-1] if layout[1] else target)
        self.is_capture = False  # whether the samples may come from a radio
        self.n_channels = n_channels
        self.n_samples = 0
        self.sample_rate, self.frequency = sample_rate, frequency
        self._bursts = array("q")  # start, length, start, ...
        # From each sample on: all that were lost before it, and the centre
        self._captures: dict[int, tuple[int, float | None]] = {0: (0, frequency)}
        self._global = {
            "core:datatype": "cf32_le",
            "core:version": "1.2.0",
            "core:num_channels": n_channels // len(layout[0]),
            "core:recorder": f"gr-stbc {__version__}",
            "core:extensions": [{"name": "stbc", "version": metadata.VERSION, "optional": True}],
            **({"core:collection": layout[2][0].stem} if layout[2] else {}),
        }
        self.describe_link(link)
        self._notes: list[tuple[int, str, str]] = []
        with ExitStack() as stack:
            self._data, self._metas, self._collections = (
                [stack.enter_context(closing(PendingFile(path, kind == 0))) for path in paths]
                for kind, paths in enumerate(layout)
            )
            self._cleanup = stack.pop_all()

    def describe_link(self, link: Mapping[str, Any]) -> None:
        self._global |= {f"stbc:{name}": value for name, value in link.items()}

    def write(self, channels: Sequence[NDArray[np.complex64]]) -> None:
        if not len(channels[0]):
            return
        groups = [channels] if len(self._data) == 1 else [[each] for each in channels]
        for pending, group in zip(self._data, groups, strict=True):
            pending.append(np.stack(group, axis=1).astype("<c8", copy=False).data.cast("B"))
        self.n_samples += len(channels[0])

    def annotate_burst(self, start: int, length: int) -> None:
        self._bursts.extend((start, length))

    def annotate(self, sample: int, label: str, comment: str) -> bool:
        """False if there are too many."""
        if has_room := len(self._notes) < _MAX_NOTES:
            self._notes.append((sample, label[:_MAX_TEXT], comment[:_MAX_TEXT]))
        return has_room

    def _annotations(self) -> Iterator[dict[str, Any]]:
        bursts = (
            {
                "core:sample_start": start,
                "core:sample_count": min(length, self.n_samples - start),
                "core:label": metadata.BURST_LABEL,
            }
            for start, length in zip(self._bursts[::2], self._bursts[1::2], strict=True)
        )
        notes = (
            {
                "core:sample_start": start,
                "core:sample_count": 1,
                "core:label": label,
                "core:comment": text,
            }
            for start, label, text in sorted(self._notes)
        )
        yield from heapq.merge(bursts, notes, key=itemgetter("core:sample_start"))

    def mark_lost(self, sample: int, count: int) -> None:
        """Notes that so many samples are missing before this one."""
        lost, centre = next(reversed(self._captures.values()))
        self._captures[sample] = lost + count, centre

    def mark_centre(self, sample: int, centre: float) -> None:
        lost, before = next(reversed(self._captures.values()))
        if centre != before:
            self._captures[sample] = lost, centre

    def _write_metadata(self, out: IO[bytes]) -> None:
        has_gaps = next(reversed(self._captures.values()))[0]
        captures = [
            {
                "core:sample_start": start,
                **({"core:global_index": start + lost} if has_gaps else {}),
                **({} if centre is None else {"core:frequency": centre}),
            }
            for start, (lost, centre) in self._captures.items()
        ]
        top = self._global | {"stbc:capture": self.is_capture}
        if self.sample_rate:
            top["core:sample_rate"] = self.sample_rate
        # The annotations may be millions, and are written one by one.
        out.write(b'{\n"global": %s,\n' % json.dumps(top, indent=2).encode())
        out.write(b'"captures": %s,\n"annotations": [' % json.dumps(captures, indent=2).encode())
        for i, note in enumerate(self._annotations()):
            # Past the size that can be read back, later ones are left out.
            if (
                note["core:sample_start"] >= self.n_samples
                or out.tell() > metadata.MAX_BYTES - 20_000
            ):
                break
            out.write(f"{',' if i else ''}\n  {json.dumps(note)}".encode())
        out.write(b"\n]\n}\n")

    def _take_id(self) -> str:
        digests = b"".join(digest(data.file, "sha256") for data in self._data)
        return hashlib.sha256(digests).hexdigest()[:16]

    def _describe(self) -> None:
        for meta in self._metas:
            self._write_metadata(meta.file)
        for collection in self._collections:
            streams = [
                {"name": meta.path.stem, "hash": digest(meta.file, "sha512").hex()}
                for meta in self._metas
            ]
            document = {"collection": {"core:version": "1.2.0", "core:streams": streams}}
            collection.file.write(json.dumps(document, indent=2).encode() + b"\n")

    def commit(self) -> None:
        if self._collections:  # whose members are replaced one by one
            self._global["stbc:take"] = self._take_id()
        self._describe()
        commit_together(self._data, self._metas + self._collections)

    def close(self) -> None:
        self._cleanup.close()

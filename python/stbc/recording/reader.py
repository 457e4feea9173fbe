"""Opens a recording and streams its samples."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..files import require_file
from . import metadata
from .datatypes import Datatype

MAX_CHANNELS = 64
BURST_LABEL = "stbc burst"


@dataclass(frozen=True)
class Dataset:
    """Interleaved channels within one file."""

    path: Path
    datatype: Datatype
    n_channels: int
    extents: list[tuple[int, int]]  # the first byte and the samples of each run

    @property
    def n_samples(self) -> int:
        return sum(n for _, n in self.extents)

    def chunks(self, size: int) -> Iterator[NDArray[np.complex64]]:
        """[channel, time], `size` samples at a time until the last."""
        frame = self.datatype.size * self.n_channels
        held = b""
        with self.path.open("rb") as file:
            for offset, n_samples in self.extents:
                file.seek(offset)
                left = n_samples * frame
                while left:
                    raw = file.read(min(left, size * frame - len(held)))
                    if not raw:
                        raise ValueError(f"{self.path} shrank while it was read")
                    left -= len(raw)
                    held += raw
                    if len(held) == size * frame:
                        yield self.datatype.decode(held).reshape(-1, self.n_channels).T
                        held = b""
        if held:
            yield self.datatype.decode(held).reshape(-1, self.n_channels).T


@dataclass
class Recording:
    """Samples of one or more antennas, and what their metadata says."""

    datasets: list[Dataset]
    files: list[Path]  # all that it is read from
    sample_rate: float | None = None
    frequency: float | None = None
    link: dict[str, Any] = field(default_factory=dict)  # the stbc: keys
    bursts: list[tuple[int, int]] = field(default_factory=list)  # start and length

    @property
    def n_channels(self) -> int:
        return sum(dataset.n_channels for dataset in self.datasets)

    @property
    def n_samples(self) -> int:
        return min(dataset.n_samples for dataset in self.datasets)

    def chunks(self, size: int = 1 << 16) -> Iterator[list[NDArray[np.complex64]]]:
        """One array for each channel, up to `size` samples at a time."""
        for parts in zip(*(dataset.chunks(size) for dataset in self.datasets), strict=False):
            n = min(part.shape[1] for part in parts)
            yield [row[:n] for part in parts for row in part]


def _extents(document: dict[str, Any], frame: int, start: int, size: int) -> list[tuple[int, int]]:
    """Runs of whole samples between the headers that captures may have."""
    end = start + size - metadata.count(document["global"], "core:trailing_bytes", 0)
    headers = sorted(
        (metadata.count(capture, "core:sample_start", 0), header)
        for capture in metadata.objects(document, "captures")
        if (header := metadata.count(capture, "core:header_bytes", 0))
    )
    extents = []
    sample = 0
    for until, header in [*headers, (size + 1, 0)]:
        n = max(0, min(until - sample, (end - start) // frame))
        extents.append((start, n))
        start += n * frame + header
        sample += n
        if sample < until:
            break
    return extents


def _describe(document: dict[str, Any], data: Path, start: int, size: int) -> Recording:
    """The recording whose samples are `size` bytes of a file."""
    top = document["global"]
    if metadata.get(top, "core:datatype") is None:
        raise ValueError("the metadata has no core:datatype")
    datatype = Datatype.parse(metadata.get(top, "core:datatype"))
    n_channels = metadata.count(top, "core:num_channels", 1)
    if not 1 <= n_channels <= MAX_CHANNELS:
        raise ValueError(f"core:num_channels is {n_channels}: use 1 to {MAX_CHANNELS}")
    extents = _extents(document, datatype.size * n_channels, start, size)
    dataset = Dataset(data, datatype, n_channels, extents)
    if not dataset.n_samples:
        raise ValueError("it holds no samples")
    captures = metadata.objects(document, "captures")
    bursts = [
        (metadata.count(note, "core:sample_start", 0), metadata.count(note, "core:sample_count", 0))
        for note in metadata.objects(document, "annotations")
        if metadata.get(note, "core:label") == BURST_LABEL
    ]
    return Recording(
        [dataset],
        [data],
        sample_rate=metadata.number(top, "core:sample_rate"),
        frequency=metadata.number(captures[0], "core:frequency") if captures else None,
        link=metadata.link_settings(top),
        bursts=sorted(bursts),
    )


def _parse_recording(raw: bytes) -> dict[str, Any]:
    document = metadata.parse(raw)
    if not isinstance(document.get("global"), dict):
        raise ValueError("the metadata has no global object")
    if metadata.get(document["global"], "core:metadata_only") is True:
        raise ValueError("it is metadata only, and holds no samples")
    return document


def _read_metadata(path: Path) -> bytes:
    require_file(path)
    metadata.check_size(path.stat().st_size)
    return path.read_bytes()


def _beside(path: Path, name: object) -> Path:
    """A file that metadata names. It may not lead out of the folder."""
    if not isinstance(name, str) or name in ("", ".", "..") or set(name) & set("/\\\0"):
        raise ValueError(f"{name!r:.60} is not a bare file name")
    return path.with_name(name)


def _open_pair(meta: Path) -> Recording:
    document = _parse_recording(_read_metadata(meta))
    named = metadata.get(document["global"], "core:dataset")
    data = _beside(meta, named) if named else meta.with_suffix(metadata.DATA)
    if not data.exists():
        raise ValueError(f"it holds no samples: {data} does not exist")
    require_file(data)
    recording = _describe(document, data, 0, data.stat().st_size)
    recording.files.append(meta)
    return recording


def meta_path(path: Path) -> Path:
    """The metadata of the pair that a path names: by either file, or by their stem."""
    if path.suffix in (metadata.META, metadata.DATA):
        return path.with_suffix(metadata.META)
    return path.with_name(path.name + metadata.META)


def open_recording(source: str | Path) -> Recording:
    """Reads the metadata; the samples stay on disk."""
    path = Path(source)
    meta = meta_path(path)
    if not meta.exists():
        if path.exists():
            raise ValueError(f"{path} is not a SigMF recording: {meta} does not exist")
        raise ValueError(f"{path} does not exist")
    try:
        return _open_pair(meta)
    except ValueError as error:
        raise ValueError(f"cannot read {path}: {error}") from None

# SPDX-License-Identifier: GPL-3.0-or-later
"""Streams the samples of a recording that has been opened."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .datatypes import Datatype

MAX_CHANNELS = 64
ENDLESS = 1 << 62  # the samples of a pipe


@dataclass
class Dataset:
    """Interleaved channels within one file."""

    path: Path
    datatype: Datatype
    n_channels: int
    extents: list[tuple[int, int]]  # the first byte and the samples of each run

    @cached_property
    def n_samples(self) -> int:
        return sum(n for _, n in self.extents)

    def excerpt(self) -> bytes:
        """Some of the start and of the middle."""
        (first, n), frame = (
            max(self.extents, key=lambda run: run[1]),
            self.datatype.size * self.n_channels,
        )
        with self.path.open("rb") as file:
            size = min(n // 4, 1024) * 2 * frame  # whole samples of twice the size too
            file.seek(first)
            start = file.read(size)
            file.seek(first + n // 4 * 2 * frame)
            return start + file.read(size)

    def chunks(self, size: int) -> Iterator[NDArray[np.complex64]]:
        """[channel, time], `size` samples at a time until the last."""
        frame = self.datatype.size * self.n_channels
        held = bytearray()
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
                        held = bytearray()
        if held:
            yield self.datatype.decode(held).reshape(-1, self.n_channels).T


def _swapped(row: NDArray[np.complex64]) -> NDArray[np.complex64]:
    return np.stack([row.imag, row.real], axis=1).view(np.complex64)[:, 0]


@dataclass
class Recording:
    """Samples of one or more antennas, and what their metadata says."""

    datasets: list[Dataset]
    files: list[Path]  # all that it is read from
    sample_rate: float | None = None
    frequency: float | None = None
    link: dict[str, Any] = field(default_factory=dict)  # the stbc: keys
    # Rows of a start and a length, in order
    bursts: NDArray[np.int64] = field(default_factory=lambda: np.empty((0, 2), np.int64))
    gaps: list[tuple[int, int]] = field(default_factory=list)  # a sample, and all lost before it
    retunes: list[tuple[int, float]] = field(default_factory=list)  # a sample, and its centre
    assumed: list[str] = field(default_factory=list)  # what no metadata told, in words
    take: tuple[Any, Any] = None, None  # the collection that it was written for, and which time

    # How it is to be played: these channels, perhaps with I and Q swapped; from each sample in
    # `shifts` on with that frequency over the sample rate moved to 0; at so many times its rate.
    picked: list[int] | None = None
    swaps_iq: bool = False
    shifts: list[tuple[int, float]] = field(default_factory=list)
    ratio: float = 1

    @property
    def n_channels(self) -> int:
        return len(self.picked or ()) or sum(dataset.n_channels for dataset in self.datasets)

    @property
    def is_pipe(self) -> bool:
        return self.n_samples == ENDLESS

    @property
    def n_samples(self) -> int:
        return max(dataset.n_samples for dataset in self.datasets)

    def chunks(self, size: int = 1 << 16) -> Iterator[list[NDArray[np.complex64]]]:
        """One array for each channel at a time. Those that end early go on as zeros."""
        for rows in map(list, self.datasets[0].chunks(size)) if self.is_pipe else self._rows(size):
            used = [rows[channel] for channel in self.picked] if self.picked else rows
            yield [_swapped(row) for row in used] if self.swaps_iq else used

    def _rows(self, size: int) -> Iterator[list[NDArray[np.complex64]]]:
        readers = [dataset.chunks(size) for dataset in self.datasets]
        for start in range(0, self.n_samples, size):
            n = min(size, self.n_samples - start)
            parts = (
                next(reader, np.empty((dataset.n_channels, 0), np.complex64))
                for reader, dataset in zip(readers, self.datasets, strict=True)
            )
            yield [
                row if len(row) == n else np.pad(row, (0, n - len(row)))
                for part in parts
                for row in part
            ]


def side_by_side(recordings: Sequence[Recording]) -> Recording:
    """Their channels in turn, with the metadata of the longest."""
    if sum(each.n_channels for each in recordings) > MAX_CHANNELS:
        raise ValueError(f"a recording has at most {MAX_CHANNELS} channels")
    if len(recordings) > 1 and any(each.is_pipe for each in recordings):
        raise ValueError("a pipe must be the only source: interleave the antennas in it")
    rates = {each.sample_rate for each in recordings if each.sample_rate}
    if len(rates) > 1:
        raise ValueError(f"the sample rates differ: {', '.join(map(str, sorted(rates)))}")
    assumed = [words for each in recordings for words in each.assumed]
    if len(recordings) > 1:
        assumed.append(
            f"the {len(recordings)} files are antennas that were recorded at the same time"
        )
    longest = max(recordings, key=lambda each: each.n_samples)
    link = {name: value for name, value in longest.link.items() if name != "senders"}
    if all("senders" in each.link for each in recordings):
        link["senders"] = sorted({user for each in recordings for user in each.link["senders"]})
    return replace(
        longest,
        link=link,
        datasets=[dataset for each in recordings for dataset in each.datasets],
        files=[path for each in recordings for path in each.files],
        assumed=list(dict.fromkeys(assumed)),
    )


def whole(datasets: list[Dataset], rate: float = 0) -> Recording:
    """The recording that one file with a header holds."""
    if not 1 <= sum(each.n_channels for each in datasets) <= MAX_CHANNELS:
        raise ValueError(f"a recording has 1 to {MAX_CHANNELS} channels")
    if not datasets[0].n_samples:
        raise ValueError("it holds no samples")
    return Recording(datasets, [datasets[0].path], rate if 0 < rate < np.inf else None)

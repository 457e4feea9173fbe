# SPDX-License-Identifier: GPL-3.0-or-later
"""What the metadata of one SigMF recording says about its samples."""

from __future__ import annotations

import math
from array import array
from collections.abc import Callable
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..json_stream import read_object
from . import metadata
from .datatypes import Datatype
from .samples import MAX_CHANNELS, Dataset, Recording

_MAX_CAPTURES = 1_500_000  # that differ from the one before


def _optional(section: dict[str, Any], key: str, least: float = -math.inf) -> float | None:
    """A figure that decoding does without, so nonsense in it is no reason to refuse."""
    try:
        value = metadata.number(section, key)
    except ValueError:
        return None
    return value if value is not None and value > least else None


class _Captures:
    """Those that tell of a header, a gap or a retune."""

    def __init__(self) -> None:
        self._counts = array("q")  # the start, the samples lost before it, its header's bytes
        self._centres = array("d")

    def take(self, capture: Any) -> None:
        if not isinstance(capture, dict):
            raise ValueError("captures is not a list of objects")
        start = metadata.count(capture, "core:sample_start", 0)
        ahead = metadata.count(capture, "core:global_index", start) - start
        header = metadata.count(capture, "core:header_bytes", 0)
        centre = _optional(capture, "core:frequency")
        is_same = self._centres and not header and centre in (None, self._centres[-1])
        if is_same and start >= self._counts[-3] and ahead == self._counts[-2]:
            return
        if len(self._centres) == _MAX_CAPTURES:
            raise ValueError(f"it has over {_MAX_CAPTURES} gaps, retunes or headers")
        self._counts.extend((start, ahead, header))
        self._centres.append(math.nan if centre is None else centre)

    def columns(self) -> tuple[NDArray[Any], ...]:
        """In the order of their starts."""
        counts = np.frombuffer(self._counts, np.int64).reshape(-1, 3)
        order = counts[:, 0].argsort(kind="stable")
        return *counts[order].T, np.frombuffer(self._centres)[order]


def _extents(
    starts: NDArray[np.int64], headers: NDArray[np.int64], frame: int, start: int, end: int
) -> list[tuple[int, int]]:
    """Runs of whole samples between the headers that captures may have."""
    extents = []
    sample = 0
    marked = zip(map(int, starts[headers > 0]), map(int, headers[headers > 0]), strict=True)
    for until, header in chain(marked, [(end + 1, 0)]):
        n = max(0, min(until - sample, (end - start) // frame))
        extents.append((start, n))
        start += n * frame + header
        sample += n
        if sample < until:
            break
    return extents


def _changes(starts: NDArray[np.int64], values: NDArray[Any]) -> list[tuple[int, Any]]:
    places = np.flatnonzero(values[1:] != values[:-1]) + 1
    return list(zip(starts[places].tolist(), values[places].tolist(), strict=True))


def describe(
    document: dict[str, Any], bursts: NDArray[np.int64], data: Path, start: int, size: int
) -> Recording:
    """The recording whose samples are `size` bytes of a file."""
    top = document["global"]
    if metadata.get(top, "core:datatype") is None:
        raise ValueError("the metadata has no core:datatype")
    datatype = Datatype.parse(metadata.get(top, "core:datatype"))
    n_channels = metadata.count(top, "core:num_channels", 1)
    if not 1 <= n_channels <= MAX_CHANNELS:
        raise ValueError(f"core:num_channels is {n_channels}: use 1 to {MAX_CHANNELS}")
    starts, ahead, headers, centres = document["captures"].columns()
    # Indices count from core:offset, but some writers count from 0 all the same.
    offset = metadata.count(top, "core:offset", 0)
    offset *= min([offset, *(bursts[:1, 0] if len(bursts) else starts[:1])]) == offset
    bursts[:, 0] -= offset
    starts, is_tuned = np.maximum(starts - offset, 0), ~np.isnan(centres)
    end = start + size - metadata.count(top, "core:trailing_bytes", 0)
    extents = _extents(starts, headers, datatype.size * n_channels, start, end)
    dataset = Dataset(data, datatype, n_channels, extents)
    if not dataset.n_samples:
        raise ValueError("it holds no samples")
    return Recording(
        [dataset],
        [data],
        sample_rate=_optional(top, "core:sample_rate", least=0),
        frequency=float(centres[is_tuned][0]) if is_tuned.any() else None,
        retunes=_changes(starts[is_tuned], centres[is_tuned]),
        link=metadata.link_settings(top),
        bursts=bursts,
        gaps=_changes(starts, np.maximum.accumulate(ahead - ahead[:1])),
        take=(metadata.get(top, "core:collection"), top.get("stbc:take")),
    )


def parse_recording(read: Callable[[int], bytes]) -> tuple[dict[str, Any], NDArray[np.int64]]:
    """The metadata, and the bursts, which are all that is kept of a list of annotations."""
    found, captures = array("q"), _Captures()

    def take(note: Any) -> None:
        if not isinstance(note, dict):
            raise ValueError("annotations is not a list of objects")
        if metadata.get(note, "core:label") == metadata.BURST_LABEL:
            found.extend(
                metadata.count(note, f"core:sample_{key}", 0) for key in ("start", "count")
            )

    document = read_object(read, {"annotations": take, "captures": captures.take}, metadata.is_read)
    if not isinstance(document.get("global"), dict):
        raise ValueError("the metadata has no global object")
    if metadata.get(document["global"], "core:metadata_only") is True:
        raise ValueError("it is metadata only, and holds no samples")
    for note in metadata.objects(document, "annotations"):
        take(note)
    for capture in metadata.objects(document, "captures"):
        captures.take(capture)
    document["captures"] = captures
    bursts = np.array(found).reshape(-1, 2)
    return document, bursts[bursts[:, 0].argsort(kind="stable")]

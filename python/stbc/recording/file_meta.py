# SPDX-License-Identifier: GPL-3.0-or-later
"""What GNU Radio's File Meta Sink writes: segments, each with a serialised PMT dictionary.

pmt.deserialize_str believes every length that it reads: one damaged byte can make it take
gigabytes, or crash. So the few values that matter are looked up by their keys.
"""

from __future__ import annotations

import math
import re
import struct
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from .datatypes import Datatype
from .gaps import GapDetector
from .samples import Dataset, Recording, whole

_MAX_SEGMENTS = 1 << 20
_LEN, _EXTRAS = 149, 4096  # bytes of a header, and those of its extras that are searched
_START = re.compile(
    rb"[\x07\x09]\x07\x02\x00.(?:strt|bytes|rx_rate|rx_time|cplx|type|size|version)", re.DOTALL
)
_TYPES = {0: "i8", 1: "i16", 2: "i32", 3: "i32", 5: "f32", 6: "f64"}
# Each value starts with a byte that names its type.
_FORMS = {"strt": "xQ", "bytes": "xQ", "rx_rate": "xd", "rx_time": "6xQxd", "rx_freq": "Bd"}
_FORMS |= {"cplx": "B", "type": "xi", "size": "xi"}
_FIELDS = {
    name: (b"\2" + struct.pack(">H", len(name)) + name.encode(), struct.Struct(">" + form))
    for name, form in _FORMS.items()
}
_DOUBLE = 4


def is_header(start: bytes) -> bool:
    return bool(_START.match(start))


def _values(header: bytes, name: str) -> tuple[Any, ...]:
    key, form = _FIELDS[name]
    if (at := header.find(key)) < 0:
        raise ValueError(f"a File Meta Sink's header in it has no {name}")
    return form.unpack_from(header, at + len(key))


def _segments(file: BinaryIO, end: int, is_inline: bool) -> Iterator[tuple[bytes, int, int]]:
    """Each header with its extras, and the first byte and the size of its samples."""
    file.seek(0)
    header, at, start = file.read(_LEN), 0, 0
    for _ in range(_MAX_SEGMENTS):
        length = max(_values(header, "strt")[0], _LEN)
        header += file.read(min(length - _LEN, _EXTRAS))
        start = min(start + length * is_inline, end)
        size = min(_values(header, "bytes")[0], end - start)
        at = start + size if is_inline else min(at + length, 1 << 40)
        file.seek(at)
        if not is_header(later := file.read(_LEN)) or len(later) < _LEN:
            # The last size may never have been set.
            yield header, start, size if is_inline and (size or is_header(later)) else end - start
            return
        yield header, start, size
        header, start = later, start + size
    raise ValueError(f"a File Meta Sink's file has at most {_MAX_SEGMENTS} segments")


def read(path: Path, file: BinaryIO, is_inline: bool) -> Recording:
    """`file` has the headers. Their times tell the gaps, and their extras any retunes."""
    file.seek(0)
    first = file.read(_LEN)
    kind = _TYPES.get(_values(first, "type")[0])
    if kind is None or _values(first, "cplx")[0]:  # true is 0
        raise ValueError("this File Meta Sink's items are not complex samples")
    datatype, (item,) = Datatype.parse(f"c{kind}"), _values(first, "size")
    if item <= 0 or item % datatype.size:
        raise ValueError(f"a File Meta Sink's items of {item} bytes are not whole c{kind} samples")
    extents: list[tuple[int, int]] = []
    gaps: list[tuple[int, int]] = []
    centres: list[tuple[int, float]] = []
    rates: list[float] = []
    sample, detector = 0, GapDetector()
    for header, start, size in _segments(file, path.stat().st_size, is_inline):
        if not (n := size // item):
            continue
        (rate,), (seconds, part) = _values(header, "rx_rate"), _values(header, "rx_time")
        rates += [rate] if rate not in rates and len(rates) < 2 else []
        detector.set_rate(sample, max(rate, 0))
        if (lost := detector.jump(sample, seconds, part)) > 0:
            gaps.append((sample, lost + (gaps[-1][1] if gaps else 0)))
        if _FIELDS["rx_freq"][0] in header:
            form, centre = _values(header + bytes(8), "rx_freq")
            if (
                form == _DOUBLE
                and math.isfinite(centre)
                and not (centres and centres[-1][1] == centre)
            ):
                centres.append((sample, centre))
        extents.append((start, n))
        sample += n
    if len(rates) > 1:
        warnings.warn(
            f"the rate of {path} changes from {rates[0]:g} to {rates[1]:g}, and the first is used",
            stacklevel=2,
        )
    recording = whole(
        [Dataset(path, datatype, item // datatype.size, extents)], rates[0] if rates else 0
    )
    recording.gaps, recording.retunes = gaps, centres[1:]
    recording.frequency = centres[0][1] if centres else None
    return recording

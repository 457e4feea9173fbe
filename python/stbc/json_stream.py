# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads JSON with ijson, and keeps only what is wanted. As objects, a whole file would take up to
25 times its size."""

from __future__ import annotations

import codecs
import json
import math
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from decimal import Decimal
from itertools import chain, islice
from typing import Any

import ijson

Read = Callable[[int], bytes]
Event = tuple[str, Any]
_PIECE = 1 << 16  # bytes
_MOST_VALUES, _MOST_LEVELS = 1 << 17, 600  # within one member or item
_MOST_SKIPPED_LEVELS = 10_000
_STEPS = {"start_map": 1, "start_array": 1, "end_map": -1, "end_array": -1}
# Python's json writes NaN, Infinity, and a file name's odd bytes as lone surrogates. ijson refuses
# them, so each passes through it as a stand-in. A surrogate's is U+F8FF and its four digits.
_NAN, _INFINITY = "0E-87654321", "1E+87654321"
_SURROGATE = re.compile(r"\\u(?=[dD][89a-fA-F][0-9a-fA-F]{2})")
_MARKED = re.compile("\uf8ff([dD][0-9a-fA-F]{3})")
_HELD = len("Infinity")  # characters that may belong with the next piece
_SPACES = bytes.maketrans(bytes(range(32)), b" " * 32)  # for a tab or a line break within a text


def _lines(read: Read) -> Iterator[bytes]:
    """As UTF-8, a long one in parts. A legacy code page spoils only free text."""
    first, held = read(4), ""
    pieces = chain([first], iter(lambda: read(_PIECE), b""))
    texts = codecs.iterdecode(pieces, json.detect_encoding(first), "replace")
    for piece in chain(texts, [" " * _HELD]):
        text = _SURROGATE.sub(r"\\uf8ff", held + piece)
        text = text.replace("NaN", _NAN).replace("Infinity", _INFINITY)
        held = text[-_HELD:]
        yield from text[:-_HELD].encode().splitlines(keepends=True)


def _events(read: Read) -> Iterator[Event]:
    events, number = ijson.sendable_list(), 1
    parser = ijson.basic_parse_coro(events)
    try:
        for line in _lines(read):
            parser.send(line.translate(_SPACES))
            yield from events
            events.clear()
            number += line.endswith(b"\n")
        parser.close()
    except (ijson.JSONError, ArithmeticError) as error:
        cause = str(error).splitlines()[0].rstrip(".")
        raise ValueError(f"it is not JSON: {cause:.80} (line {number})") from None
    finally:
        with suppress(ijson.JSONError):
            parser.close()


def _plain(value: Any) -> Any:
    if isinstance(value, str):
        if not value.isascii():
            halves = _MARKED.sub(lambda found: chr(int(found[1], 16)), value)
            value = halves.encode("utf-16", "surrogatepass").decode("utf-16", "surrogatepass")
        return value.replace(_NAN, "NaN").replace(_INFINITY, "Infinity").replace(r"\uf8ff", r"\u")
    if isinstance(value, Decimal):
        return math.nan if str(value) == _NAN else float(value)
    return value


def _wanted(read: Read, wants: Callable[[str], bool]) -> Iterator[Event]:
    """Without the members whose names are not wanted."""
    depth = skipped_at = 0
    for event, value in _events(read):
        if (depth := depth + _STEPS.get(event, 0)) > (
            _MOST_SKIPPED_LEVELS if skipped_at else _MOST_LEVELS
        ):
            raise ValueError("it is nested too deeply")
        if skipped_at:
            skipped_at = 0 if depth == skipped_at else skipped_at
        elif event == "map_key" and not wants(value):
            skipped_at = depth
        else:
            yield event, value


def _value(first: Event, events: Iterator[Event]) -> Any:
    builder, depth = ijson.ObjectBuilder(), 0
    for event, value in islice(chain([first], events), _MOST_VALUES):
        builder.event(event, _plain(value))
        if not (depth := depth + _STEPS.get(event, 0)):
            return builder.value
    raise ValueError("an entry in it has too many values")


def _items(events: Iterator[Event]) -> Iterator[Any]:
    """Of the list that has begun."""
    while (first := next(events))[0] != "end_array":
        yield _value(first, events)


def read_object(
    read: Read,
    takers: Mapping[str, Callable[[Any], None]],
    wants: Callable[[str], bool] = lambda _: True,
) -> dict[str, Any]:
    """A list under a key of `takers` goes to that function item by item, and is left out. So is
    any member whose name is not wanted."""
    events, found = _wanted(read, wants), {}
    if (first := next(events))[0] != "start_map":
        _value(first, events)
        raise ValueError("it is not a JSON object")
    for key in (value for event, value in events if event == "map_key"):
        if (first := next(events))[0] == "start_array" and key in takers:
            for item in _items(events):
                takers[key](item)
        else:
            found[key] = _value(first, events)
    return found


def read_list(read: Read) -> Iterator[Any]:
    events = _wanted(read, lambda _: True)
    if next(events)[0] != "start_array":
        raise ValueError("it is not a JSON list")
    yield from _items(events)
    next(events, None)  # refuses anything after it

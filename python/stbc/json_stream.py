# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads JSON piece by piece. As objects it would take 25 times its size, so of a large file only
what is wanted is kept."""

from __future__ import annotations

import codecs
import json
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

_PIECE = 1 << 16
_MOST_ITEMS = 100  # of a list that is longer than a piece
_LARGE = object()
_SPACE = re.compile(r"[ \t\r\n]*")
_NUMBER_END = re.compile(r"[-+.eE0-9]*")
_PLAIN = re.compile(r'"[^"\\]*"')
_DECODER = json.JSONDecoder(strict=False)


class _Text:
    """UTF-8, -16 or -32, with or without a byte-order mark."""

    def __init__(self, read: Callable[[int], bytes], wants: Callable[[str], bool]) -> None:
        self._wants = wants
        self._read, first = read, read(4)
        # Only free text can hold the bytes of a legacy code page, and none of it matters here.
        self._decode = codecs.getincrementaldecoder(json.detect_encoding(first))("replace").decode
        self._text, self._at, self._line = self._decode(first), 0, 1

    def _more(self) -> bool:
        """Doubles what is unread, which keeps the cost of trying again linear."""
        raw = self._read(max(_PIECE, len(self._text) - self._at))
        if raw:
            self._line += self._text.count("\n", 0, self._at)
            self._text, self._at = self._text[self._at :] + self._decode(raw), 0
        return bool(raw)

    def _end_of(self, pattern: re.Pattern[str], at: int) -> int:
        return match.end() if (match := pattern.match(self._text, at)) else at

    def fault(self, cause: str, at: int | None = None) -> ValueError:
        line = self._line + self._text.count("\n", 0, self._at if at is None else at)
        return ValueError(f"the metadata is not JSON: {cause} (line {line})")

    def peek(self) -> str:
        """The next character after white space; empty at the end."""
        while True:
            self._at = self._end_of(_SPACE, self._at)
            if self._at < len(self._text) or not self._more():
                return self._text[self._at : self._at + 1]

    def take(self, allowed: str) -> str:
        found = self.peek()
        if not found or found not in allowed:
            raise self.fault(f"Expecting {' or '.join(map(repr, allowed))}")
        self._at += 1
        return found

    def _small(self) -> Any:
        """The next value, unless it is a list or an object that is longer than a piece."""
        is_container = self.peek() in ("[", "{")
        while True:
            try:
                value, end = _DECODER.raw_decode(self._text, self._at)
            except RecursionError:
                raise ValueError("the metadata is nested too deeply") from None
            except json.JSONDecodeError as error:
                if is_container and len(self._text) - self._at >= _PIECE:
                    return _LARGE
                if not self._more():
                    raise self.fault(error.msg.removesuffix(" at"), error.pos) from None
                continue
            # A number may go on in the next piece.
            if self._end_of(_NUMBER_END, end) < len(self._text) or not self._more():
                self._at = end
                return value

    def _skip(self) -> None:
        """Of a large value it checks only that the brackets close."""
        if self.peek() != '"' and self._small() is not _LARGE:
            return
        depth = quotes = 0
        while True:
            has_more = len(self._text) - self._at >= _PIECE or self._more()
            piece = self._text[self._at : self._at + _PIECE]
            piece = piece.replace("\\\\", "  ").replace('\\"', "  ").removesuffix("\\")
            codes = np.frombuffer(piece.encode("ascii", "replace"), np.uint8)
            inside = (quotes + np.cumsum(codes == ord('"'))) % 2
            folded = np.where(inside, 0, codes | 32)  # which makes [ and ] braces
            depths = depth + np.cumsum((folded == ord("{")) * 1 - (folded == ord("}")))
            if len(ends := np.flatnonzero((depths == 0) & (inside == 0))):
                self._at += int(ends[0]) + 1
                return
            if not has_more:
                raise self.fault("it ends within a value")
            self._at += len(piece)
            depth, quotes = (depths[-1], inside[-1]) if piece else (depth, quotes)

    def value(self, levels: int = 3) -> Any:
        """Of a large object the members that are wanted, and a large list if it has few items."""
        if (small := self._small()) is not _LARGE:
            return small
        if self.peek() == "{" and levels:
            return {key: self.value(levels - 1) for key in self.keys(self._wants)}
        if not levels:
            raise ValueError("the metadata is nested too deeply")
        first: list[Any] = []
        for _ in self.items("[", "]"):
            if len(first) == _MOST_ITEMS:
                raise ValueError(f"a list in the metadata has over {_MOST_ITEMS} items")
            first.append(self.value(min(levels - 1, 1)))
        return first

    def keys(self, wants: Callable[[str], bool]) -> Iterator[str]:
        """Stops before the value of each member that is wanted, for the caller to read it."""
        for _ in self.items("{", "}"):
            if self.peek() != '"':
                raise self.fault("Expecting a name in double quotes")
            key = self._small()
            self.take(":")
            if wants(key):
                yield key
            elif self.peek() == '"' and (plain := _PLAIN.match(self._text, self._at)):
                self._at = plain.end()
            else:
                self._skip()

    def end(self) -> None:
        if self.peek():
            raise self.fault("Extra data")

    def items(self, opening: str, closing: str) -> Iterator[None]:
        """Stops before each item of a list or an object, for the caller to read it."""
        self.take(opening)
        end = self.take(closing) if self.peek() == closing else ","
        while end == ",":
            yield
            end = self.take("," + closing)


def read_object(
    read: Callable[[int], bytes],
    takers: Mapping[str, Callable[[Any], None]],
    wants: Callable[[str], bool] = lambda _: True,
) -> dict[str, Any]:
    """A list under a key of `takers` goes to that function item by item, and is left out. So may
    be any member whose name is not wanted."""
    text, document = _Text(read, wants), {}
    if text.peek() != "{":
        text.value()
        raise ValueError("the metadata is not a JSON object")
    for key in text.keys(wants):
        if key in takers and text.peek() == "[":
            for _ in text.items("[", "]"):
                takers[key](text.value())
        else:
            document[key] = text.value()
    text.end()
    return document


def read_list(read: Callable[[int], bytes], wants: Callable[[str], bool]) -> Iterator[Any]:
    text = _Text(read, wants)
    for _ in text.items("[", "]"):
        yield text.value()
    text.end()

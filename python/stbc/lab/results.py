# SPDX-License-Identifier: GPL-3.0-or-later
"""Results files, CSV or JSON: a row for each point, with all that resuming needs."""

from __future__ import annotations

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from itertools import chain, islice
from numbers import Real
from pathlib import Path
from typing import Any, TextIO

from ..files import PendingFile
from ..json_stream import read_list
from .counts import Counts
from .points import Point, Setup

# Rows of versions 1 to 3 have some of the same columns.
VERSION = 4
Row = dict[str, Any]
_FIRST = (
    "code,detector,n_rx,users,snr_db,bits,bit_errors,ber,ber_low,ber_high,blocks,block_errors,bler"
)
_MEASURED = (
    *("power_db", "found", "many_missed", "evm_db", "reference_ber", "ber_low"),
    *(rate + end for rate in ("raw_ber", "ber_with_lost") for end in ("", "_low", "_high")),
)
_MAX_BYTES, _MAX_LINE, _MAX_ROWS = 1 << 27, 1 << 25, 50_000
_COUNTS = {"found", *(name for name, value in Counts().columns().items() if value is not None)}
_OWN = {
    *_FIRST.split(","),
    *_MEASURED,
    *Counts().columns(),
    *("ebn0_db", "finished", "settings", "version", "user", "user_snr_db"),
}


@dataclass
class Additions:
    """What a user has added to a results file. It is kept when the file is saved again."""

    encoding: str = "utf-8"
    title: str = ""  # the lines above a CSV file's header
    headings: dict[Any, str] = field(default_factory=dict)  # by a column's place, or JSON's key
    cells: dict[Any, dict[Any, Any]] = field(default_factory=dict)  # by the point's key
    rows: list[Row] = field(default_factory=list)  # from other versions of their own detector

    def note(self, rows: Iterable[Row]) -> Iterator[Row]:
        for row in rows:
            added = {column: row[column] for column in row if column not in _OWN}
            if filled := {column: cell for column, cell in added.items() if cell != ""}:
                self.cells.setdefault(_key(row), {}).update(filled)
                self.headings |= {column: self.headings.get(column, "") for column in filled}
            yield row


def _key(row: Row) -> tuple[Any, ...]:
    """That of the row's point."""
    return (
        row["code"],
        row["detector"],
        int(row["n_rx"]),
        int(row["users"]),
        float(row["snr_db"]),
        row["settings"],
        None if row.get("user") in (None, "") else int(row["user"]),
    )


def _of_any_version(key: tuple[Any, ...]) -> tuple[Any, ...]:
    return key[0], re.sub("@.*", "@", str(key[1])), *key[2:]


def _point(key: tuple[Any, ...]) -> Point:
    spec, detector, n_rx, users, snr_db, settings, user = key
    return Point(spec, detector, n_rx, users, snr_db, Setup.from_text(settings), user)


def row_of(point: Point, counts: Counts, measured: Row | None = None) -> Row:
    """No text in it can pass for a spreadsheet's formula: each starts with a letter or {."""
    row = dict(zip(["code", "detector", "n_rx", "users", "snr_db"], point.key, strict=False))
    row |= {"ebn0_db": point.ebn0_db} | counts.columns(point.fades)
    row |= {
        "finished": int(point.progress(counts) == 1),
        "settings": point.setup.text,
        "version": VERSION,
    }
    if point.user is not None:
        own_snr = round(point.snr_db + point.level_db, 6)
        row |= {"user": point.user, "user_snr_db": own_snr}
    if measured:
        row |= {name: measured[name] for name in _MEASURED} | {"finished": 1}
        if row["ber"] is not None:  # the missed bursts may have had any errors
            row["ber_high"] = max(row["ber_high"], row["ber_with_lost_high"] or 0)
    return {name: row[name] for name in _FIRST.split(",")} | row


def save(path: Path, rows: Sequence[Row], additions: Additions | None = None) -> None:
    text, kept = io.StringIO(), additions or Additions()
    whole = [row | kept.cells.get(_key(row), {}) for row in [*rows, *kept.rows]]
    if path.suffix.lower() == ".json":
        json.dump(whole, text, indent=1)
    else:
        headings = {name: name for row in [rows[0], *kept.rows] for name in row} | kept.headings
        text.write(kept.title)
        csv.DictWriter(text, list(headings), lineterminator="\n").writerows([headings, *whole])
    with closing(PendingFile(path)) as pending:
        pending.file.write(text.getvalue().encode(kept.encoding, "surrogateescape"))
        pending.commit()


def check_name(path: Path) -> None:
    if path.suffix.lower() in (".xlsx", ".xls", ".ods", ".mat", ".npy", ".npz"):
        raise ValueError(f"results are CSV or JSON: use {path.with_suffix('.csv')}, not {path}")


def _cell(name: str, text: str) -> Any:
    """The column says what a comma or a point is: a count has no fraction, so there it groups the
    digits, unless a spreadsheet has written 20.0 or 1.5E+06. No other number reaches 1000."""
    text = " ".join(text.split())
    if name in ("code", "detector"):
        return text.lower()
    if name in _COUNTS and re.fullmatch(r"\d+|[1-9]\d{0,2}([., ']\d{3})+", text):
        return re.sub(r"\D", "", text)
    with suppress(ValueError):
        number = float(text.replace(",", "."))
        return int(number) if number.is_integer() else number
    return text


def _csv_rows(lines: Iterator[str], additions: Additions) -> Iterator[Row]:
    """A spreadsheet may have added a title, and changed the separator and the numbers.

    The cells of a user's own columns are left as they are, under the number of their column.
    """
    csv.field_size_limit(_MAX_BYTES)  # a spec may list matrices
    top, title = "", []
    for line in islice(lines, _MAX_ROWS):
        if "snr_db" in line.lower():
            top = line
            break
        title.append(line)
    additions.title = "".join(title)
    if not top and not additions.title.strip() and len(title) < _MAX_ROWS:
        return
    table = csv.reader(
        chain([top], lines), delimiter=max(",;\t", key=top.count), skipinitialspace=True
    )
    own: dict[int, str] = {}
    for place, heading in enumerate(next(table)):
        name = heading.strip().lower()
        if name in _OWN and name not in own.values():
            own[place] = name
        elif name:
            additions.headings[place] = heading
    if not set(_FIRST.split(",")) <= set(own.values()):
        raise ValueError("its first line is not the header that stbc writes")
    for cells in table:
        if "".join(cells).strip():
            row: dict[Any, Any] = {i: cell for i, cell in enumerate(cells) if i not in own}
            yield row | {name: _cell(name, cells[i]) for i, name in own.items() if i < len(cells)}


def _lines(file: TextIO) -> Iterator[str]:
    while line := file.readline(_MAX_LINE):
        if len(line) == _MAX_LINE or line.count(",") + line.count(";") + line.count("\t") > 1 << 20:
            raise ValueError("a line of it is too long")
        yield line


def _read(path: Path, additions: Additions) -> Iterator[Row]:
    """Row by row, so that a file that does not belong is refused at once."""
    if path.stat().st_size > _MAX_BYTES:
        raise ValueError(f"it has {path.stat().st_size} bytes, and the limit is {_MAX_BYTES}")
    with path.open("rb") as file:
        if path.suffix.lower() == ".json":
            yield from read_list(file.read)
            return
        # Ours is ASCII. A user's text may be in any code page, and keeps its bytes.
        additions.encoding = json.detect_encoding(file.read(4))
        file.seek(0)
        with io.TextIOWrapper(file, additions.encoding, "surrogateescape") as text:
            yield from _csv_rows(_lines(text), additions)


def _measured(row: Row) -> Row:
    """A table of measured and simulated rows has empty cells in the latter."""
    cells = {name: row.get(name) for name in _MEASURED}
    found = {name: None if cell in (None, "") else float(cell) for name, cell in cells.items()}
    return {} if found["power_db"] is None else found


def _entries(
    rows: Iterable[Row], action: str, advice: str, wanted: Any = None
) -> dict[Any, tuple[Counts, Row]]:
    """The counts of each point, and a measurement's other columns, by the point's key.
    That must be among any `wanted`."""
    found, place = {}, ""
    try:
        for number, row in enumerate(rows, 1):
            place = f" at point {number}"
            if number > _MAX_ROWS:
                raise ValueError(f"it has over {_MAX_ROWS} rows")
            if not 1 <= int(row["version"]) <= VERSION:
                raise ValueError(
                    f"it has version {row['version']}, and this release reads up to {VERSION}"
                )
            key = _key(row)
            if wanted is not None and _of_any_version(key) not in wanted:
                raise ValueError("it holds results from other settings")
            found[key] = Counts.from_columns(row), _measured(row)
    except (ValueError, KeyError, TypeError, OverflowError, csv.Error, RecursionError) as error:
        cause = error if isinstance(error, ValueError) else "it is not a results file"
        raise ValueError(f"cannot {action}{place}: {cause}{advice}") from None
    return found


def resume(path: Path, points: Sequence[Point]) -> tuple[list[Counts], Additions]:
    """What a file holds of each point. It must hold no other points, but for those of another
    version of a user's detector, which stay in it."""
    advice, additions = "; choose another file, or replace it with --overwrite", Additions()
    rows, keys = additions.note(_read(path, additions)), {point.key for point in points}
    found = _entries(rows, f"resume {path}", advice, set(map(_of_any_version, keys)))
    additions.rows = [
        row_of(_point(key), *found[key]) | {"settings": key[5]} for key in found if key not in keys
    ]
    return [found[p.key][0] if p.key in found else Counts() for p in points], additions


def described(rows: Iterable[Row], name: object = "the rows") -> list[tuple[Point, Row]]:
    """The points of some rows, to be described and not run, with those rows."""
    entries = _entries(rows, f"read {name}", "")
    try:
        return [(point := _point(key), row_of(point, *entries[key])) for key in entries]
    except (ValueError, TypeError, AttributeError, ArithmeticError, IndexError) as error:
        raise ValueError(f"cannot read {name}: its points are damaged ({error})") from None


def of_table(table: Any) -> list[Row]:
    """The rows of a pandas DataFrame, or of a list. Its NaN and NA are cells without a value."""
    rows = table.to_dict("records") if hasattr(table, "to_dict") else table
    return [
        {name: cell for name, cell in row.items() if isinstance(cell, (str, Real)) and cell == cell}
        for row in rows
    ]


def load(path: Path) -> list[tuple[Point, Row]]:
    if not (pairs := described(_read(path, Additions()), path)):
        raise ValueError(f"{path} holds no results")
    return pairs

# SPDX-License-Identifier: GPL-3.0-or-later
"""Results files, CSV or JSON: a row for each point, with all that resuming needs."""

from __future__ import annotations

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from itertools import chain, islice
from pathlib import Path
from typing import Any, TextIO

from ..files import PendingFile
from ..json_stream import read_list
from .counts import Counts
from .points import Point, Setup

# Each version adds columns: 2 a user's, and 3 a measurement's. A row has the oldest that it can.
VERSION = 3
Row = dict[str, Any]
_FIRST = (
    "code,detector,n_rx,users,snr_db,bits,bit_errors,ber,ber_low,ber_high,blocks,block_errors,bler"
)
_MEASURED = (
    *("power_db", "found", "many_missed", "evm_db"),
    *(rate + end for rate in ("raw_ber", "ber_with_lost") for end in ("", "_low", "_high")),
)
_MAX_BYTES, _MAX_LINE, _MAX_ROWS = 1 << 27, 1 << 25, 50_000


def row_of(point: Point, counts: Counts, measured: Row | None = None) -> Row:
    """No text in it can pass for a spreadsheet's formula: each starts with a letter or {."""
    row = dict(zip(["code", "detector", "n_rx", "users", "snr_db"], point.key, strict=False))
    row |= {"ebn0_db": point.ebn0_db} | counts.columns()
    row |= {
        "finished": int(point.progress(counts) == 1),
        "settings": point.setup.text,
        "version": 1,
    }
    if point.user is not None:
        own_snr = round(point.snr_db + point.level_db, 6)
        row |= {"user": point.user, "user_snr_db": own_snr, "version": 2}
    if measured:
        row |= {name: measured[name] for name in _MEASURED} | {"finished": 1, "version": 3}
    return {name: row[name] for name in _FIRST.split(",")} | row


def save(path: Path, rows: Sequence[Row]) -> None:
    text = io.StringIO()
    if path.suffix.lower() == ".json":
        json.dump(list(rows), text, indent=1)
    else:
        writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
    with closing(PendingFile(path)) as pending:
        pending.file.write(text.getvalue().encode())
        pending.commit()


def check_name(path: Path) -> None:
    if path.suffix.lower() in (".xlsx", ".xls", ".ods", ".mat", ".npy", ".npz"):
        raise ValueError(f"results are CSV or JSON: use {path.with_suffix('.csv')}, not {path}")


def _cell(name: str, text: str) -> Any:
    """Takes a decimal comma, and a count that is grouped or written as 1E+06."""
    text = " ".join(text.split())
    if name in ("code", "detector"):
        return text.lower()
    if name != "snr_db" and re.fullmatch(r"[1-9]\d{0,2}([., ']\d{3})+", text):
        return re.sub(r"\D", "", text)
    if text.isdigit() or not re.fullmatch(r"-?\d+([.,]\d*)?(?i:e[-+]?\d+)?", text):
        return text
    value = float(text.replace(",", "."))
    return int(value) if value.is_integer() else value


def _csv_rows(lines: Iterator[str]) -> Iterator[Row]:
    """A spreadsheet may have added a title, and changed the separator and the numbers."""
    csv.field_size_limit(_MAX_BYTES)  # a spec may list matrices
    filled = islice((line for line in lines if line.strip()), _MAX_ROWS)
    if (first := next(filled, None)) is None:
        return
    top = next((line for line in chain([first], filled) if "snr_db" in line.lower()), "")
    table = csv.reader(
        chain([top], lines), delimiter=max(",;\t", key=top.count), skipinitialspace=True
    )
    names = [name.strip().lower() for name in next(table)]
    if not set(_FIRST.split(",")) <= set(names):
        raise ValueError("its first line is not the header that stbc writes")
    for row in table:
        if "".join(row).strip():
            yield {name: _cell(name, cell) for name, cell in zip(names, row, strict=False)}


def _lines(file: TextIO) -> Iterator[str]:
    while line := file.readline(_MAX_LINE):
        if len(line) == _MAX_LINE or line.count(",") + line.count(";") + line.count("\t") > 1 << 20:
            raise ValueError("a line of it is too long")
        yield line


def _read(path: Path) -> Iterator[Row]:
    """Row by row, so that a file that does not belong is refused at once."""
    if path.stat().st_size > _MAX_BYTES:
        raise ValueError(f"it has {path.stat().st_size} bytes, and the limit is {_MAX_BYTES}")
    with path.open("rb") as file:
        if path.suffix.lower() == ".json":
            yield from read_list(file.read, lambda key: len(key) < 40)
            return
        encoding = json.detect_encoding(file.read(4))  # ours is ASCII, and a title need not be
        file.seek(0)
        with io.TextIOWrapper(file, encoding, "replace") as text:
            yield from _csv_rows(_lines(text))


def _measured(row: Row) -> Row:
    if int(row["version"]) < 3:
        return {}
    return {name: None if row[name] in (None, "") else float(row[name]) for name in _MEASURED}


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
            key = (
                row["code"],
                row["detector"],
                int(row["n_rx"]),
                int(row["users"]),
                float(row["snr_db"]),
                row["settings"],
                None if row.get("user") in (None, "") else int(row["user"]),
            )
            if wanted is not None and key not in wanted:
                raise ValueError("it holds results from other settings")
            found[key] = Counts.from_columns(row), _measured(row)
    except (ValueError, KeyError, TypeError, csv.Error, RecursionError) as error:
        cause = error if isinstance(error, ValueError) else "it is not a results file"
        raise ValueError(f"cannot {action}{place}: {cause}{advice}") from None
    return found


def resume(path: Path, points: Sequence[Point]) -> list[Counts]:
    """What a file holds of each point. It must hold nothing else."""
    advice = "; choose another file, or replace it with --overwrite"
    found = _entries(_read(path), f"resume {path}", advice, {point.key for point in points})
    return [found[point.key][0] if point.key in found else Counts() for point in points]


def described(rows: Iterable[Row], name: object = "the rows") -> list[tuple[Point, Row]]:
    """The points of some rows, to be described and not run, with those rows."""
    entries = _entries(rows, f"read {name}", "")
    try:
        points = [
            Point(spec, detector, n_rx, users, snr_db, Setup.from_text(settings), user)
            for spec, detector, n_rx, users, snr_db, settings, user in entries
        ]
        return [(p, row_of(p, *c)) for p, c in zip(points, entries.values(), strict=True)]
    except (ValueError, TypeError, AttributeError, ArithmeticError, IndexError) as error:
        raise ValueError(f"cannot read {name}: its points are damaged ({error})") from None


def load(path: Path) -> list[tuple[Point, Row]]:
    if not (pairs := described(_read(path), path)):
        raise ValueError(f"{path} holds no results")
    return pairs

"""Results files, CSV or JSON: a row for each point, with all that resuming needs."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from ..files import PendingFile
from .counts import Counts
from .points import Point

VERSION = 1
Row = dict[str, Any]
_FIRST = (
    "code,detector,n_rx,users,snr_db,bits,bit_errors,ber,ber_low,ber_high,blocks,block_errors,bler"
)
_MAX_BYTES = 1 << 27


def row_of(point: Point, counts: Counts) -> Row:
    """No text in it can pass for a spreadsheet's formula: each starts with a letter or {."""
    row = dict(zip(["code", "detector", "n_rx", "users", "snr_db"], point.key, strict=False))
    row |= counts.columns()
    row |= {
        "finished": int(point.progress(counts) == 1),
        "settings": point.setup.text,
        "version": VERSION,
    }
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


def _read(path: Path) -> list[Row]:
    if path.stat().st_size > _MAX_BYTES:
        raise ValueError(f"it has {path.stat().st_size} bytes, and the limit is {_MAX_BYTES}")
    raw = path.read_bytes()
    text = raw.decode(json.detect_encoding(raw))
    if path.suffix.lower() == ".json":
        return list(json.loads(text))
    csv.field_size_limit(_MAX_BYTES)  # a spec may list matrices
    rows = csv.DictReader(io.StringIO(text.lstrip(), newline=None))
    if text.strip() and not set(_FIRST.split(",")) <= set(rows.fieldnames or []):
        raise ValueError("its first line is not the header that stbc writes")
    return [row for row in rows if any(row.values())]


def resume(path: Path, points: Sequence[Point]) -> list[Counts]:
    """What a file holds of each point. It must hold nothing else."""
    found = {point.key: Counts() for point in points}
    advice = "choose another file, or replace it with --overwrite"
    place = ""
    try:
        for number, row in enumerate(_read(path), 1):
            place = f" at point {number}"
            if int(row["version"]) != VERSION:
                raise ValueError(
                    f"it has version {row['version']}, and this release reads {VERSION}"
                )
            key = (
                row["code"],
                row["detector"],
                int(row["n_rx"]),
                int(row["users"]),
                float(row["snr_db"]),
                row["settings"],
            )
            if key not in found:
                raise ValueError("it holds results from other settings")
            found[key] = Counts.from_columns(row)
    except (ValueError, KeyError, TypeError, csv.Error, RecursionError) as error:
        cause = error if isinstance(error, ValueError) else "it is not a results file"
        raise ValueError(f"cannot resume {path}{place}: {cause}; {advice}") from None
    return [found[point.key] for point in points]

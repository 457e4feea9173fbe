# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells a capture from a recording that was computed, and moves one out of harm's way."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from contextlib import closing
from itertools import count
from pathlib import Path
from typing import Any

from ..files import PendingFile, has_content, is_marked, real_path
from ..json_stream import read_object
from . import metadata


def _section(path: Path, name: str) -> dict[str, Any]:
    """Of a metadata file. It is empty if that cannot be read."""
    unwanted = dict.fromkeys(("annotations", "captures"), lambda _: None)
    try:
        with path.open("rb") as file:
            section = read_object(file.read, unwanted, metadata.is_read).get(name)
    except (OSError, ValueError):
        return {}
    return section if isinstance(section, dict) else {}


def _is_computed(meta: Path) -> bool:
    """Before the key stbc:capture, only computed recordings had a signal power."""
    top = _section(meta, "global") if meta.is_file() else {}
    return top.get("stbc:capture", "stbc:signal_power" not in top) is False


def _metas(path: Path) -> list[Path]:
    """The metadata that describes what is in a file, or that ought to."""
    suffix = path.suffix.lower()
    if suffix in (metadata.META, metadata.DATA):
        return [metadata.meta_path(path)]
    if suffix == metadata.COLLECTION:
        streams = metadata.get(_section(path, "collection"), "core:streams")
        names = metadata.stream_names(streams) if isinstance(streams, list) else []
        return [metadata.meta_path(path.parent / str(name)) for name in names]
    beside = {metadata.meta_path(path), path.with_suffix(metadata.META)}
    return [
        meta
        for meta in beside
        if meta.is_file() and metadata.get(_section(meta, "global"), "core:dataset") == path.name
    ]


def is_capture(path: Path) -> bool:
    """Whether a file is part of a recording that may have come from a radio. That is every SigMF
    recording that gr-stbc has not computed."""
    if not has_content(path):
        return False
    if is_marked(path) or path.suffix.lower() == metadata.ARCHIVE:
        return True
    metas = _metas(path) or _metas(real_path(path))
    return not all(map(_is_computed, metas))


def _renamed(value: Any, names: dict[str, str]) -> Any:
    if isinstance(value, dict):
        return {key: _renamed(each, names) for key, each in value.items()}
    if isinstance(value, list):
        return [_renamed(each, names) for each in value]
    return names.get(value, value)


def _rename_within(path: Path, section: str, key: str, names: dict[str, str]) -> None:
    """Metadata may name its samples, and a collection names its members."""
    if not metadata.get(_section(path, section), key):
        return
    raw = path.read_bytes()
    encoding = json.detect_encoding(raw)
    document = json.loads(raw.decode(encoding, "surrogateescape"), strict=False)
    document[section] = _renamed(document[section], names)
    text = json.dumps(document, indent=2, ensure_ascii=False)
    with closing(PendingFile(path)) as pending:
        pending.file.write(text.encode(encoding, "surrogateescape"))
        pending.commit()


def move_aside(paths: Sequence[Path]) -> dict[Path, Path]:
    """Renames the files of a recording from NAME.* to NAME.old1.*, or the next free number.
    Returns the new name of each."""
    whole = [each for path in paths if path.is_file() for each in (*_own_metadata(path), path)]
    present = list(dict.fromkeys(map(real_path, whole)))
    for number in count(1):
        moves = {path: path.with_stem(f"{path.stem}.old{number}") for path in present}
        if not any(map(os.path.lexists, moves.values())):
            break
    for old, new in moves.items():
        old.rename(new)
    names = {old.name: new.name for old, new in moves.items()}
    stems = {old.stem: new.stem for old, new in moves.items() if old.suffix == metadata.META}
    for new in moves.values():
        if new.suffix.lower() == metadata.META:
            _rename_within(new, "global", "core:dataset", names)
        elif new.suffix.lower() == metadata.COLLECTION:
            _rename_within(new, "collection", "core:streams", names | stems)
    return moves


def _own_metadata(path: Path) -> list[Path]:
    is_collection = path.suffix.lower() == metadata.COLLECTION
    return [] if is_collection else [meta for meta in _metas(path) if meta.is_file()]

# SPDX-License-Identifier: GPL-3.0-or-later
"""The values in SigMF's metadata, which real files bend in many ways, and the stbc: keys."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..generated.keywords import LinkKeywords

VERSION = "1.3.0"  # of the stbc extension
MAX_BYTES = 1 << 27
META, DATA, COLLECTION, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf-collection", ".sigmf"
BURST_LABEL = "stbc burst"
_TYPES = {"code": "str", "codes": "", "fec": "str", "signal_power": "float", "probe": ""}
_TYPES |= {"modes": "", "senders": "", "burst_version": "int", "packet_size": "int"}
_TYPES |= LinkKeywords.__annotations__
_CORE = (
    "global captures annotations collection streams name version extensions datatype num_channels "
    "offset sample_rate trailing_bytes dataset metadata_only sample_start sample_count "
    "global_index header_bytes frequency label codes powers packets fec"
)
_READ = {*_CORE.split(), *(f"stbc:{key}" for key in (*_TYPES, "take", "capture"))}


def is_read(key: str) -> bool:
    """Whether anything here looks at a member of this name."""
    return key.removeprefix("core:") in _READ


def meta_path(path: Path) -> Path:
    """The metadata of the pair that a path names: by either file, or by their stem."""
    return with_ending(path, META) if path.suffix.lower() in (META, DATA) else Path(f"{path}{META}")


def with_ending(path: Path, ending: str) -> Path:
    """In upper case if its own is."""
    return path.with_suffix(ending.upper() if path.suffix.isupper() else ending)


def check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise ValueError(f"the metadata has {size} bytes, and the limit is {MAX_BYTES}")


def get(section: Mapping[str, Any], key: str) -> Any:
    """A core key, with or without its namespace."""
    return section.get(key, section.get(key.removeprefix("core:")))


def number(section: Mapping[str, Any], key: str) -> float | None:
    """A finite number, perhaps written as text; None if the key is absent."""
    value = get(section, key)
    if value is None:
        return None
    try:
        if not isinstance(value, bool) and math.isfinite(float(value)):
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(f"{key} is {value!r:.40}, which is not a number")


def count(section: Mapping[str, Any], key: str, default: int) -> int:
    """A whole number from 0 up, perhaps written as a float."""
    value = number(section, key)
    if value is None:
        return default
    if not 0 <= value < 2**62 or not value.is_integer():
        raise ValueError(f"{key} is {value:g}, which is not a count")
    return int(value)


def objects(document: Mapping[str, Any], key: str) -> list[dict[str, Any]]:
    """The captures or annotations."""
    found = document.get(key) or []
    found = [found] if isinstance(found, dict) else found
    if not isinstance(found, list) or not all(isinstance(item, dict) for item in found):
        raise ValueError(f"{key} is not a list of objects")
    return found


def stream_names(streams: list[Any]) -> list[Any]:
    """A collection lists each recording as {name, hash}, as [name, hash] or by its name."""
    return [
        s.get("name") if isinstance(s, dict) else s[0] if isinstance(s, list) and s else s
        for s in streams
    ]


def _probe(plan: Any) -> dict[str, Any]:
    codes, powers = (
        plan.get(key) if isinstance(plan, dict) else None for key in ("codes", "powers")
    )
    if not (isinstance(codes, list) and isinstance(powers, list)) or not all(
        isinstance(spec, str) for spec in codes
    ):
        raise ValueError("stbc:probe is not an object with lists of codes and powers")
    levels = [number({"a power": power}, "a power") for power in powers]
    if None in levels:
        raise ValueError("stbc:probe has a power that is not a number")
    fecs = plan.get("fec", [])
    if not isinstance(fecs, list) or not all(isinstance(spec, str) for spec in fecs):
        raise ValueError("the fec of stbc:probe is not a list of specs")
    several = {"fec": fecs} if fecs else {}
    return {"codes": codes, "powers": levels, "packets": count(plan, "packets", 0)} | several


def link_settings(section: Mapping[str, Any]) -> dict[str, Any]:
    """The stbc: keys of the global object, checked and without their namespace."""
    declared = get(section, "core:extensions")
    for extension in declared if isinstance(declared, list) else []:
        if isinstance(extension, dict) and extension.get("name") == "stbc":
            version = str(extension.get("version", VERSION)).strip()
            if version.lstrip("v").split(".")[0] != VERSION.split(".")[0]:
                raise ValueError(
                    f"its stbc metadata has version {version:.20}, and this release reads "
                    f"version {VERSION}: update gr-stbc"
                )
    # Keys of a later minor version mean nothing here, and are not passed on unchecked.
    settings = {name: section[f"stbc:{name}"] for name in _TYPES if f"stbc:{name}" in section}
    for name, value in settings.items():
        if _TYPES[name] == "int":
            settings[name] = count(section, f"stbc:{name}", 0)
        elif _TYPES[name] == "float":
            settings[name] = number(section, f"stbc:{name}")
        elif _TYPES[name] == "str" and not isinstance(value, str):
            raise ValueError(f"stbc:{name} is {value!r:.40}, which is not text")
        elif _TYPES[name] == "bool" and not isinstance(value, bool):
            raise ValueError(f"stbc:{name} is neither true nor false")
    for name in ("codes", "modes"):
        specs = settings.get(name, [])
        if not isinstance(specs, list) or not all(isinstance(spec, str) for spec in specs):
            raise ValueError(f"stbc:{name} is not a list of specs")
    senders = settings.get("senders", [0])
    if not isinstance(senders, list) or not senders or not all(type(u) is int for u in senders):
        raise ValueError("stbc:senders is not a list of users")
    if "probe" in settings:
        settings["probe"] = _probe(settings["probe"])
    return settings

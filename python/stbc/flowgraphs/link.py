"""The settings of a burst link, from options and from recordings."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any

from ..stbc_python import _BURST_VERSION

BURST_VERSION = _BURST_VERSION


@dataclass(frozen=True)
class Link:
    """What both ends must agree on, beside the code."""

    sps: int = 2
    users: int = 1
    downlink: bool = False
    fingers: int = 4

    @classmethod
    def of(cls, *sources: Mapping[str, Any]) -> Link:
        """Each setting from the first source that has it."""
        found = {
            f.name: s[f.name]
            for s in reversed(sources)
            for f in fields(cls)
            if s.get(f.name) is not None
        }
        for name, value in found.items():
            if abs(value) >= 2**31:
                raise ValueError(f"{name}={value} is far too large")
        return cls(**found)

    def settings(self) -> dict[str, Any]:
        return asdict(self)

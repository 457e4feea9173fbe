# SPDX-License-Identifier: GPL-3.0-or-later
"""From a block's parameters in Companion to its keywords."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .. import channels
from ..settings.table import Block, blocks


def keywords(block: Block, values: Mapping[str, Any]) -> dict[str, Any]:
    """What the flowgraph will pass. A menu's value stands in its template as text."""
    from gnuradio import stbc

    menus = {each.key for each in block.settings if each.type == "choice"}

    def filled(found: re.Match[str]) -> str:
        return str(values[found[1]]) if found[1] in menus else f"({found[1]})"

    return {
        each.name: eval(re.sub(r"\$\{(.*?)\}", filled, each.template), {"stbc": stbc}, dict(values))
        for each in block.arguments
    }


def channel_keywords(given: Mapping[str, Any]) -> dict[str, Any]:
    """Without those that Companion hides, or that are empty."""
    own = {each.name: each for each in blocks()["channel"].settings}
    values = {name: each.default for name, each in own.items()} | dict(given)
    found = {
        name: value
        for name, value in given.items()
        if own[name].keyword
        and own[name].applies(values)
        and np.size(value)
        and not (isinstance(value, str) and not value)
    }
    return found | {"real": given["type"] != "complex"}


def channel(**given: Any) -> Any:
    return channels.channel(**channel_keywords(given))


def common(cfo: float | Sequence[float]) -> float:
    """The carrier offset that a channel can change: none of those that differ by sender."""
    values = set(np.ravel(cfo).tolist())
    return values.pop() if len(values) == 1 else 0


def detector_of(values: Mapping[str, Any]) -> str:
    """A decoder's detector, with the options that it has parameters for."""
    name = str(values.get("detector", ""))
    if name == "feedback" and "a" in values:
        return f"{name}:a={values['a']}"
    return f"{name}:{values['options']}" if values.get("options") else name


def example_recording() -> str:
    """Where the recording is that replay.grc plays: texts in Alamouti's code, on two antennas."""
    return str(Path(__file__).with_name("example.sigmf-meta"))

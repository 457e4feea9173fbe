# SPDX-License-Identifier: GPL-3.0-or-later
"""Has the library judge a block's parameters, by making the block."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .. import channels
from ..codes import code
from ..generated import blocks as public
from ..radio import Radio
from ..recording.blocks import check_sink, check_source
from ..settings.table import Block, blocks
from ..transfer_blocks import check_name, check_sending
from .settings import channel_keywords, keywords

# Companion takes this as the dtype of a parameter whose own expression fails. It rebuilds the
# dialog, and so stops the typing, whenever a dtype changes.
_SAME_DTYPE = "raw"


def _channel(**given: Any) -> None:
    """Files are for the run, which may have another folder. They get stand-ins."""
    settings = channel_keywords(given)
    if given["model"] == "measured" and not given["taps"]:
        raise ValueError("the model measured needs a file of taps")
    for name, shape in (("taps", (1, 8, 64, max(given["fingers"], 1))), ("interferer", (1,))):
        if name in settings:
            settings[name] = np.ones(shape)
    channels.channel(**settings)


def _radio(n_tx: int | None = None, n_rx: int = 0, **settings: Any) -> None:
    Radio(**settings).check(n_rx if n_tx is None else n_tx)


# For the blocks that would open a file, a device or a window.
_CHECKS: dict[str, Callable[..., Any]] = {
    "code": code,
    "channel": _channel,
    "radio_source": _radio,
    "radio_sink": _radio,
    "status_panel": lambda title: None,
    "file_transfer_source": check_sending,
    "file_transfer_sink": lambda file, **_: check_name(file),
    "recording_source": lambda sources, n_channels, datatype, **_: check_source(
        sources, n_channels, datatype
    ),
    "recording_sink": check_sink,
}


def _make(block: Block, values: Mapping[str, Any]) -> None:
    name = block.same_as or block.name
    made = (_CHECKS.get(name) or getattr(public, name))(**keywords(block, values))
    if "noise_var" in values:
        made.set_noise_var(values["noise_var"])
    if values.get("timed_rate"):
        made.set_time(0, values["timed_rate"])


def check(values: Mapping[str, Any], name: str) -> str:
    """Raises what the library would refuse of the block with this name."""
    block = blocks()[name]
    if values.get("code", "") is None:
        raise ValueError(
            "\nCode takes a spec in quotes, or the ID of a Space-Time Code that is right"
        )
    needed = [
        each
        for each in block.settings
        if each.label and (each.default is not None or each.required)
    ]
    if any(values[each.key] is None for each in needed):
        return _SAME_DTYPE  # Companion has said which value it cannot evaluate
    try:
        with warnings.catch_warnings():  # they are for the run, not for each edit
            warnings.simplefilter("ignore")
            _make(block, values)
    except TypeError as error:
        if "incompatible" not in str(error):
            raise
        raise ValueError("\na value has the wrong type, or is too large") from None
    except (ValueError, OSError) as error:
        raise ValueError(f"\n{error}") from None  # on a line of its own, after the expression
    return _SAME_DTYPE

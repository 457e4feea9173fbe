# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets of any sender, as lines of JSON."""

from __future__ import annotations

import json
from typing import Any

import numpy as np
import pmt

from ..files import PendingFile


def plain(value: Any) -> Any:
    """As JSON can hold it. Complex values are pairs."""
    given = np.asarray(value, object if isinstance(value, tuple) else None)
    if given.dtype.kind == "c":
        given = np.stack([given.real, given.imag], -1)
    return (np.nan_to_num(given) if given.dtype.kind == "f" else given).tolist()


def log_packet(log: PendingFile, payload: bytes, meta: Any) -> None:
    facts = {key: plain(value) for key, value in sorted(pmt.to_python(meta).items())}
    log.append(json.dumps({"payload": payload.hex(), **facts}).encode() + b"\n")

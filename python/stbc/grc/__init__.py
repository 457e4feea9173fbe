# SPDX-License-Identifier: GPL-3.0-or-later
"""What GRC's descriptors, and the flowgraphs generated from them, call.

Descriptors reach it through __import__ where they count ports, because GRC evaluates
those expressions before a block's imports.
"""

from .checks import check
from .codes import (
    alamouti,
    cayley,
    channel_len,
    decodes,
    dustm,
    has_indices,
    is_coherent,
    is_real,
    n_tx,
    of,
    ostbc,
    perfect,
    ppm,
    shown,
    trstbc,
)
from .settings import channel_arguments, common, example_recording, sets_sps, sps_of

__all__ = [
    "alamouti",
    "cayley",
    "channel_arguments",
    "channel_len",
    "check",
    "common",
    "decodes",
    "dustm",
    "example_recording",
    "has_indices",
    "is_coherent",
    "is_real",
    "n_tx",
    "of",
    "ostbc",
    "perfect",
    "ppm",
    "sets_sps",
    "shown",
    "sps_of",
    "trstbc",
]

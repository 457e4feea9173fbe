# SPDX-License-Identifier: GPL-3.0-or-later
"""What Companion's descriptors, and the flowgraphs generated from them, call."""

from .checks import check
from .codes import (
    alamouti,
    cayley,
    channel_len,
    data_type,
    dustm,
    has_channel_port,
    is_coherent,
    n_tx,
    of,
    ostbc,
    perfect,
    ppm,
    sample_type,
    shown,
    trstbc,
)
from .settings import channel, common, detector_of, example_recording

__all__ = [
    "alamouti",
    "cayley",
    "channel",
    "channel_len",
    "check",
    "common",
    "data_type",
    "detector_of",
    "dustm",
    "example_recording",
    "has_channel_port",
    "is_coherent",
    "n_tx",
    "of",
    "ostbc",
    "perfect",
    "ppm",
    "sample_type",
    "shown",
    "trstbc",
]

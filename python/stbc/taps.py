# SPDX-License-Identifier: GPL-3.0-or-later
"""Measured channel taps: their axes and their scale."""

from __future__ import annotations

import math
import os
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import arrays

_MOST_ANTENNAS, _MOST_INPUTS = 8, 64
_USUAL_TAPS = 128


def snapshots(source: arrays.ArrayOrFile) -> NDArray[Any]:
    """[snapshot, rx, tx, tap]. Two axes are [rx, tx] and three [rx, tx, tap], unless the first
    is too long for antennas. It is then the snapshots: MATLAB drops last axes of length 1."""
    taps = given = np.asarray(arrays.load(source))
    if not 2 <= taps.ndim <= 4 or not taps.size:
        raise ValueError(
            "measured taps must be [rx, tx], [rx, tx, tap], [snapshot, rx, tx] or "
            f"[snapshot, rx, tx, tap], not of shape {taps.shape}"
        )
    if taps.size > arrays.MAX_VALUES:
        raise ValueError(f"measured taps hold at most {arrays.MAX_VALUES} values")
    if taps.ndim < 4 and len(taps) > _MOST_ANTENNAS:
        taps = np.atleast_3d(taps)[..., None]
    taps = taps if taps.ndim == 4 else np.atleast_3d(taps)[None]
    if max(taps.shape[1:3]) > _MOST_INPUTS:
        raise ValueError(
            f"the taps' shape reads as {taps.shape[1]} receive and {taps.shape[2]} transmit "
            "antennas: put the snapshots first, as in [snapshot, rx, tx]"
        )
    if given.ndim == 3 and taps.shape[3] > _USUAL_TAPS:
        warnings.warn(
            f"the shape {given.shape} is read as one channel of {taps.shape[3]} taps: if those are "
            "snapshots, put that axis first, and otherwise add a first axis of length 1",
            stacklevel=2,
        )
    return taps


def scaled(source: arrays.ArrayOrFile, normalise: bool | None) -> NDArray[Any]:
    """With a mean energy of 1 in a link if `normalise`. None warns if they are far from that."""
    taps = snapshots(source)
    if normalise is False or taps.dtype.kind not in "iufc":
        return taps
    energy = float(np.sum(np.square(np.abs(taps), dtype=float))) * taps.shape[3] / taps.size
    if not 0 < energy < math.inf:
        return taps
    level_db = 10 * math.log10(energy)
    if normalise and abs(level_db) > 0.05:
        return np.asarray(taps / math.sqrt(energy))
    # A few draws of unit mean energy scatter widely.
    if abs(level_db) > (1 if len(taps) >= 100 else 10):
        warnings.warn(
            f"the taps' mean energy is {level_db:+.1f} dB, and moves the SNR by as much: "
            "give normalise=True to scale them, or False to keep them",
            stacklevel=2,
        )
    return taps


def for_simulation(source: arrays.ArrayOrFile, normalise: bool | None) -> NDArray[Any]:
    """A file is scaled unless that is refused, and a warning says by how much."""
    if normalise is not None or not isinstance(source, (str, os.PathLike)):
        return scaled(source, normalise)
    given = snapshots(source)
    taps = scaled(given, True)
    if taps is not given:
        gain_db = 20 * math.log10(np.abs(taps).max() / np.abs(given).max())
        warnings.warn(
            f"{source} is scaled by {gain_db:+.1f} dB to a mean energy of 1, so that the SNR "
            "holds; --no-normalise, or normalise=False, keeps it as it is",
            stacklevel=2,
        )
    return taps

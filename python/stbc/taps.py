# SPDX-License-Identifier: GPL-3.0-or-later
"""Measured channel taps: their axes, their scale and their timing."""

from __future__ import annotations

import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import arrays

AXES = "snapshot,rx,tx,tap"
_FREQUENCIES = ("subcarrier", "bin")  # from the lowest up, and in an FFT's order
_USUAL_ANTENNAS, _MOST_ANTENNAS, _MOST_INPUTS = 4, 8, 64
_MOST_EQUALISED = 65  # taps, by any code
_FIRST_PATH = 0.01  # of the strongest tap's power
_FAINT = 1e-4  # likewise


def _in_doubt(shape: tuple[int, ...], why: str) -> ValueError:
    return ValueError(
        f"the taps' shape {shape} {why}. Name the axes with taps_axes (--taps-axes), from "
        f"{AXES} and, for a frequency response, subcarrier or bin"
    )


def _guessed_axes(shape: tuple[int, ...], n_rx: int, n_tx: int) -> str:
    """MATLAB drops last axes of length 1, so fewer than four may start with the snapshots."""
    if len(shape) == 4:
        return AXES
    one, series = ("rx,tx,tap", "snapshot,rx,tx") if len(shape) == 3 else ("rx,tx", "snapshot,rx")
    first, second, third = (*shape, 1)[:3]
    fits_one = n_rx <= first <= _MOST_ANTENNAS and second >= n_tx
    fits_series = second >= n_rx and n_tx <= third <= _MOST_INPUTS
    if first > _MOST_ANTENNAS or (fits_series and not fits_one):
        return series
    if fits_series and first > n_rx and (len(shape) == 3 or first > second):
        if second == n_rx or third == n_tx or first > _USUAL_ANTENNAS:
            raise _in_doubt(shape, f"may be [{one}] or [{series}]")
        warnings.warn(str(_in_doubt(shape, f"is read as [{one}], not [{series}]")), stacklevel=2)
    return one


def _is_no_impulse_response(taps: NDArray[Any], n_axes: int) -> bool:
    """Echoes die away. Snapshots and subcarriers do not, and neighbours are often alike."""
    some = taps[:: max(1, len(taps) // 200)]
    if (n := taps.shape[3]) <= (4 if len(taps) > 1 else 8):  # as one may write them by hand
        return False
    some = np.nan_to_num(some.astype(complex), posinf=0, neginf=0)
    profile = np.sum(np.abs(some) ** 2, (0, 1, 2))
    if min(part.sum() for part in np.array_split(profile, 3)) <= 0.1 * profile.sum():
        return False
    likeness = np.abs(np.sum(some[..., 1:] * some[..., :-1].conj(), 3)).sum() / profile.sum()
    may_start_with_rx = len(taps) <= _MOST_ANTENNAS and n > (8 if n_axes == 4 else 16)
    return bool(likeness > 0.7 or n > _MOST_EQUALISED or may_start_with_rx)


def _impulse_response(bins: NDArray[Any]) -> NDArray[Any]:
    """The inverse FFT is circular, so the taps start after its longest faint stretch."""
    taps = np.fft.ifft(bins)
    profile = np.nansum(np.abs(taps) ** 2, (0, 1, 2))
    paths = np.flatnonzero(profile >= _FAINT * profile.max())
    gaps = np.diff(paths, prepend=paths[-1] - len(profile))
    first = paths[gaps.argmax()] if gaps.max() > 1 else profile.argmax() - len(profile) // 4
    return np.roll(taps, -first, 3)[..., : len(profile) + 1 - gaps.max()]


def _arranged(given: NDArray[Any], axes: str) -> NDArray[Any]:
    names = axes.lower().replace(",", " ").split()
    roles = ["tap" if name in _FREQUENCIES else name for name in names]
    order = AXES.split(",")
    if not len(set(roles) & set(order)) == len(roles) == given.ndim:
        raise _in_doubt(given.shape, f"does not fit the axes {axes}")
    roles += [role for role in order if role not in roles]
    taps = given.reshape((*given.shape, 1, 1, 1)[:4]).transpose(*map(roles.index, order))
    if "subcarrier" in names:
        return _impulse_response(np.fft.ifftshift(taps, 3))
    return _impulse_response(taps) if "bin" in names else taps


def snapshots(
    source: arrays.ArrayOrFile, axes: str | None = None, n_rx: int = 1, n_tx: int = 1
) -> NDArray[Any]:
    """[snapshot, rx, tx, tap]. Without names, the link's antennas help to tell the axes."""
    given = np.asarray(arrays.load(source))
    if given.dtype.kind not in "biufc":
        raise ValueError(f"taps must be numbers, not {given.dtype}")
    if not (1 if axes else 2) <= given.ndim <= 4 or not given.size:
        raise ValueError(
            "measured taps must be [rx, tx], [rx, tx, tap], [snapshot, rx, tx] or "
            f"[snapshot, rx, tx, tap], not of shape {given.shape}"
        )
    if given.size > arrays.MAX_VALUES:
        raise ValueError(f"measured taps hold at most {arrays.MAX_VALUES} values")
    taps = _arranged(given, axes or _guessed_axes(given.shape, n_rx, n_tx))
    if not axes and max(taps.shape[1:3]) > _MOST_INPUTS:
        reading = f"{taps.shape[1]} receive and {taps.shape[2]} transmit antennas"
        raise _in_doubt(given.shape, f"reads as {reading}: put the snapshots first")
    if not axes and _is_no_impulse_response(taps, given.ndim):
        raise _in_doubt(given.shape, f"reads as {taps.shape[3]} taps that do not die away")
    return taps


def without_empty(taps: NDArray[Any], n_rx: int, n_tx: int) -> NDArray[Any]:
    """Ray tracers give zeros or NaN where there is no path."""
    used = taps[:, :n_rx, :n_tx].reshape(len(taps), -1)
    is_empty = ~used.any(1) | np.isnan(used).all(1)
    for place in np.flatnonzero(~is_empty & ~np.isfinite(used).all(1)):
        raise ValueError(f"snapshot {place} of the measured taps is not finite")
    if is_empty.all():
        raise ValueError("every snapshot of the measured taps is zero or not finite")
    if not is_empty.any():
        return taps
    warnings.warn(
        f"leaving out {is_empty.sum()} of {len(taps)} snapshots, which are all zero or NaN; "
        f"snapshot {is_empty.argmax()} is the first",
        stacklevel=2,
    )
    return np.asarray(taps[~is_empty])


def scaled(
    taps: NDArray[Any], n_rx: int, n_tx: int, normalise: bool | None, by_default: bool
) -> NDArray[Any]:
    """With a mean energy of 1 in the links that are used. If `normalise` is None, a warning tells
    of taps that are scaled `by_default`, or else of taps that are far from that energy."""
    if normalise is False:
        return taps
    used = taps[:, :n_rx, :n_tx]
    energy = float(np.sum(np.square(np.abs(used), dtype=float))) * used.shape[3] / used.size
    if not 0 < energy < math.inf or abs(level_db := 10 * math.log10(energy)) <= 0.05:
        return taps
    if normalise is None and by_default:
        warnings.warn(
            f"the taps are scaled by {-level_db:+.1f} dB to a mean energy of 1, so that the SNR "
            "holds; --no-normalise, or normalise=False, keeps them as they are",
            stacklevel=2,
        )
    if normalise or by_default:
        return np.asarray(taps / math.sqrt(energy))
    # A few draws of unit mean energy scatter widely.
    if abs(level_db) > (1 if len(taps) >= 100 else 10):
        warnings.warn(
            f"the taps' mean energy is {level_db:+.1f} dB, and moves the SNR by as much: "
            "give normalise=True to scale them, or False to keep them",
            stacklevel=2,
        )
    return taps


def _advanced(taps: NDArray[Any], starts: NDArray[Any]) -> NDArray[Any]:
    """The taps before each snapshot's start move to its end, where they interfere as much."""
    lags = (starts[:, None] + np.arange(taps.shape[3])) % taps.shape[3]
    return np.take_along_axis(taps, lags[:, None, None], 3)


def from_first_path(taps: NDArray[Any], margin: int) -> NDArray[Any]:
    """Each snapshot starts at most so many taps before its first path."""
    profiles = np.sum(np.abs(taps) ** 2, (1, 2))
    first = np.argmax(profiles >= _FIRST_PATH * profiles.max(1, keepdims=True), 1)
    return _advanced(taps, np.maximum(first - margin, 0))


def from_strongest(taps: NDArray[Any], width: int) -> tuple[NDArray[Any], float]:
    """Each snapshot starts with its strongest run of so many taps. Also returns the share of
    the energy that lies outside those."""
    if taps.shape[3] <= width:
        return taps, 0
    sums = np.pad(np.sum(np.abs(taps) ** 2, (1, 2), float).cumsum(1), ((0, 0), (1, 0)))
    runs = sums[:, width:] - sums[:, :-width]
    return _advanced(taps, runs.argmax(1)), float(1 - runs.max(1).sum() / sums[:, -1].sum())

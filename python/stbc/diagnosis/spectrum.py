# SPDX-License-Identifier: GPL-3.0-or-later
"""What the spectrum of single-carrier bursts shows that no multipath can cause."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

BINS, _LEAST_SEGMENTS = 512, 16
# From the carrier, in symbol rates. The pulse is flat within the first, and empty in the second.
_FLAT, _EMPTY = 0.3, (0.72, 0.95)


class Spectrum(NamedTuple):
    """Densities in dB over that within the band, on the antenna that shows the least."""

    regrowth_db: float  # just outside the band, less the noise
    dc_db: float  # at the receiver's centre frequency


def periodograms(rows: NDArray[Any], step: int = 1) -> NDArray[Any]:
    """[antenna, segment, bin], of every `step`th whole segment. Their mean is Welch's spectrum."""
    from scipy import signal

    parts = rows[:, : rows.shape[1] // BINS * BINS].reshape(len(rows), -1, BINS)[:, ::step]
    found = signal.periodogram(parts, window="hann", detrend=False, return_onesided=False)
    return np.asarray(found[1])


def measure(rows: NDArray[Any], sps: int, cfo: float, noise: NDArray[Any]) -> Spectrum | None:
    """`noise` is each antenna's power within the band. None if there is too little signal."""
    if rows.shape[1] < _LEAST_SEGMENTS * BINS:
        return None
    densities = periodograms(rows.astype(complex))
    powers = densities.sum(axis=(0, 2))
    is_loud = powers > np.percentile(powers, 90) / 2
    if np.count_nonzero(is_loud) < _LEAST_SEGMENTS:
        return None
    # A median leaves out clicks and tones. That of an exponential is ln 2 of its mean.
    density = np.median(densities[:, is_loud], axis=1) / np.log(2)
    offsets = (np.fft.fftfreq(BINS, 1.0) * sps - cfo + sps / 2) % sps - sps / 2
    inside = density[:, np.abs(offsets) < _FLAT].mean(axis=1)
    is_heard = inside > 20 * sps * noise
    if not is_heard.any():
        return None
    # A neighbour in frequency lies on one side only.
    sides = [(side * offsets > _EMPTY[0]) & (side * offsets < _EMPTY[1]) for side in (-1, 1)]
    outside = np.min([np.median(density[:, side], axis=1) for side in sides], axis=0)
    shares = np.array([outside - 2 * sps * noise, density[:, 0]])[:, is_heard] / inside[is_heard]
    regrowth, dc = 10 * np.log10(np.maximum(shares, 1e-10))
    return Spectrum(float(regrowth.min()), float(dc.max()) if abs(cfo) < _FLAT else 0.0)

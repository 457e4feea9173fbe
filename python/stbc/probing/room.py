# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel of each burst as taps, and the figures that describe the room."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..waveforms import Waveform
from .curves import Curve

Taps = NDArray[np.complex64]  # [snapshot, rx, tx, tap]

_MOST_VALUES = 1 << 24
_LEAST_SNR_DB = 12  # of the powers whose bursts are kept, beside the highest
_FAINT = 1e-3  # of all power: the pulse's own tails are about as strong
_TRAINING = 32  # symbols that average the noise in a tap, at the least
_FRACTIONS = 16


def _taps_of_subcarriers(channel: Taps, shape: Waveform, noise: float) -> Taps:
    """The empty subcarriers leave the taps open. An inverse FFT would window them, so this fits
    them, with a prior that it learns from all snapshots (Tipping, 2001)."""
    half = shape.carriers // 2
    tones, lags = np.r_[-half:0, 1 : half + 1], np.arange(-shape.prefix, shape.prefix + 1)
    basis = np.exp(-2j * np.pi * np.outer(tones, lags) / shape.fft).astype(np.complex64)

    def advanced(delays: Any) -> Taps:
        ramps = np.exp(2j * np.pi * np.multiply.outer(delays, tones) / shape.fft)
        return np.asarray(channel * ramps.reshape(-1, 1, 1, len(tones)), np.complex64)

    # Each burst has its own timing. Move it by the fraction that makes its taps the fewest.
    fractions = np.arange(_FRACTIONS) / _FRACTIONS
    profiles = (np.sum(np.abs(advanced(x) @ basis.conj()) ** 2, (1, 2)) for x in fractions)
    sharpness = np.array([np.sum(profile.astype(float) ** 2, 1) for profile in profiles])
    best, each = sharpness.argmax(0), np.arange(len(channel))
    low, top, high = (sharpness[(best + side) % _FRACTIONS, each] for side in (-1, 0, 1))
    delays = (best + (high - low) / (2 * (2 * top - low - high) + 1e-30)) / _FRACTIONS
    profile = np.sum(np.abs(advanced(delays) @ basis.conj()) ** 2, (1, 2))
    first = np.argmax(profile > profile.max(1, keepdims=True) / 8, 1)
    matched = advanced(delays + lags[first]) @ basis.conj()

    gram, prior = (basis.conj().T @ basis).astype(complex), np.ones(len(lags)) / len(lags)
    for _ in range(12):
        solver = np.linalg.inv(gram + np.diag(max(noise, 1e-4) / prior))
        taps = matched @ solver.T.astype(np.complex64)
        prior = np.mean(np.abs(taps) ** 2, (0, 1, 2)) + 1e-9
    return np.asarray(taps)


def _trimmed(taps: Taps, noise: float) -> Taps:
    """Without the taps that hold only noise, which a replay would take for multipath."""
    profile = np.mean(np.abs(taps) ** 2, (0, 1, 2))
    is_path = profile >= min(max(3 * noise, _FAINT * profile.sum()), profile.max())
    first, last = np.flatnonzero(is_path)[[0, -1]]
    return np.asarray((taps * is_path)[..., first : last + 1])


def normalised(taps: NDArray[Any]) -> Taps:
    energy = np.mean(np.sum(np.abs(taps) ** 2, -1))
    return np.asarray(taps / np.sqrt(energy), np.complex64)


class Snapshots:
    """Keeps each user's [rx, tx, tap or subcarrier] by its burst's position."""

    def __init__(self) -> None:
        self._kept: dict[int, dict[float, Taps]] = defaultdict(dict)
        self._n_values = 0

    def add(self, user: int, position: float, channel: Taps) -> None:
        if self._n_values < _MOST_VALUES and np.isfinite(channel).all():
            self._kept[user][position] = channel
            self._n_values += channel.size

    def _of_user(self, curve: Curve) -> tuple[NDArray[np.float64], Taps] | None:
        kept, (top, *lower) = self._kept[curve.user], curve.strong_powers
        powers = [top, *(power for power in lower if curve.snr_db + power >= _LEAST_SNR_DB)]
        used = np.isin(curve.powers, powers) & np.isin(curve.found["position"], list(kept))
        if not used.any():
            return None
        positions, gains = curve.found["position"][used], 10 ** (curve.powers[used] / 20)
        channel = np.array([kept[position] for position in positions])
        channel = channel / gains[:, None, None, None].astype(np.float32)
        noise = np.mean(gains**-2) / 10 ** (curve.snr_db / 10) * channel.shape[2] / _TRAINING
        if (shape := curve.plan.link.shape).fft:
            channel = normalised(channel) * np.sqrt(shape.carriers, dtype=np.float32)
            channel = _taps_of_subcarriers(channel, shape, noise * _TRAINING)
        return positions, normalised(_trimmed(normalised(channel), noise))

    def taps(self, curves: Sequence[Curve]) -> tuple[NDArray[np.float64], Taps] | None:
        """The positions and the taps, with a mean energy of 1 in a link. An uplink's users stand
        side by side on the axis tx, each at its own level."""
        heard = [(curve, self._of_user(curve)) for curve in curves if curve.is_found.any()]
        users = [(curve.snr_db, *found) for curve, found in heard if found]
        if not users:
            return None
        n, width = min(len(taps) for *_, taps in users), max(taps.shape[3] for *_, taps in users)
        parts = [
            np.pad(taps[:n], [(0, 0)] * 3 + [(0, width - taps.shape[3])]) * 10 ** (snr_db / 20)
            for snr_db, _, taps in users
        ]
        return users[0][1][:n], normalised(np.concatenate(parts, 2))


def _correlation(taps: Taps, axis: int) -> float | None:
    """The mean over the pairs of antennas."""
    rows = np.moveaxis(taps, axis, 0).reshape(taps.shape[axis], -1)
    products = np.abs(rows @ rows.conj().T)
    sizes = np.sqrt(np.diag(products)) + 1e-30
    pairs = (products / np.outer(sizes, sizes))[np.triu_indices(len(rows), 1)]
    return float(pairs.mean()) if len(pairs) else None


def _doppler(positions: NDArray[np.float64], taps: Taps) -> tuple[float, bool]:
    """In cycles per sample, and whether that is only a lower bound.

    A burst's phase is unknown, so this uses the links' powers. In Clarke's (1968) model, their
    correlation is J0(2 pi f t)^2, which falls to a half at f t = 0.179.
    """
    powers = np.sum(np.abs(taps) ** 2, 3).reshape(len(taps), -1)
    powers = (powers - powers.mean(0)) / (powers.std() + 1e-30)
    steps = np.unique(np.geomspace(1, max(len(taps) // 2, 1), 60).astype(int))
    lags = np.concatenate([positions[k:] - positions[:-k] for k in steps])
    changes = np.concatenate([np.mean((powers[k:] - powers[:-k]) ** 2, 1) for k in steps])
    bins = np.unique(np.round(3 * np.log2(np.maximum(lags, 1))), return_inverse=True)[1]
    counts = np.bincount(bins)
    enough = counts >= counts.max() / 20
    lag, change = ((np.bincount(bins, x) / counts)[enough] for x in (lags, changes))
    change /= 2 * np.mean(powers**2) + 1e-30
    if change[0] > 0.8:
        return 0.179 / lag[0], True
    if change[0] > 0.5:  # J0^2 is nearly Gaussian up to its first zero
        return 0.179 / lag[0] * float(np.sqrt(-np.log2(1 - change[0]))), False
    end = np.argmax(np.append(change, 1) > 0.5) + 1
    return 0.179 / float(np.interp(0.5, np.maximum.accumulate(change[:end]), lag[:end])), False


def describe(
    positions: NDArray[np.float64], taps: Taps, sps: int, rate: float | None, fades: bool
) -> dict[str, Any]:
    """The delay spread is in taps and the Doppler spread over their rate, as `stbc ber` takes
    them. What a steady channel or a single antenna cannot show is None."""
    profiles, lags = np.sum(np.abs(taps) ** 2, (1, 2)), np.arange(taps.shape[3])
    weights = profiles.sum(1) + 1e-30
    spread = np.sqrt(max(np.mean(profiles @ lags**2 - (profiles @ lags) ** 2 / weights), 0))
    spread = float(spread / np.sqrt(weights.mean()))
    fades = fades and len(taps) > 3
    doppler, is_bound = _doppler(positions, taps) if fades else (None, False)
    some = taps[:: max(1, len(taps) // 500)]
    bands = np.moveaxis(np.fft.fft(some, max(8, taps.shape[3])), 3, 1)
    values = np.linalg.svd(bands, compute_uv=False) + 1e-10
    condition = float(np.median(20 * np.log10(values[..., 0] / values[..., -1])))
    return {
        "snapshots": len(taps),
        "delay_spread": spread,
        "delay_spread_s": spread * sps / rate if rate else None,
        "doppler": doppler and doppler * sps,
        "doppler_hz": doppler * rate if doppler and rate else None,
        "doppler_is_lower_bound": is_bound,
        "tx_correlation": _correlation(taps, 2) if fades else None,
        "rx_correlation": _correlation(taps, 1) if fades else None,
        "condition_db": condition if values.shape[-1] > 1 else None,
    }

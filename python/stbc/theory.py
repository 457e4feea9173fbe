"""Error rates in closed form. SNRs are in dB, and may be arrays."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

Rates = NDArray[np.float64]


def _tail(x: Rates) -> Rates:
    """Q(x), the tail of the normal distribution."""
    from scipy.special import ndtr

    return np.asarray(ndtr(-x))


def ppm_conditional_ser(fingers: ArrayLike, positions: int, noise_var: float) -> Rates:
    """The union bound (35) of Abou-Rjeily on the correlator's symbol errors, for one channel.

    `fingers` is [..., all antennas' fingers, n_tx], and `noise_var` is N0 / 2. With one
    transmit antenna this is (36).
    """
    h = np.asarray(fingers, float)
    if h.ndim < 2 or positions < 2 or not noise_var > 0:
        raise ValueError("give fingers as [..., fingers, n_tx], positions >= 2 and noise_var > 0")
    n_fingers, n_tx = h.shape[-2:]
    energy = np.sum(h * h, axis=(-2, -1))

    def pairwise(distance: Rates) -> Rates:
        noise = 4 * noise_var * distance + 2 * positions * n_tx * n_fingers * noise_var**2
        return _tail(distance / np.sqrt(noise))

    total = (n_tx * positions - 2 * n_tx + 1) * pairwise(energy)
    for k in range(1, n_tx):
        total += 2 * pairwise(energy - np.sum(h[..., :-k] * h[..., k:], axis=(-2, -1)))
    return np.asarray(total)

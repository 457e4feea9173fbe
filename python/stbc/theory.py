# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rates in closed form. SNRs are in dB, and may be arrays."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .dustm import dustm_codebook
from .stbc_python import _code

Rates = NDArray[np.float64]


def _tail(x: Rates) -> Rates:
    """Q(x), the tail of the normal distribution."""
    from scipy.special import ndtr

    return np.asarray(ndtr(-x))


def _faded_tail(snr: Rates, order: int) -> Rates:
    """The mean of Q(sqrt(2 snr g)), for g the sum of `order` unit exponentials."""
    p = 0.5 / (1 + snr + np.sqrt(snr * (1 + snr)))
    return np.asarray(
        p**order * sum(math.comb(order - 1 + k, k) * (1 - p) ** k for k in range(order))
    )


def ostbc_ber(code: _code | str, snr_db: ArrayLike, n_rx: int = 1, fading: bool = True) -> Rates:
    """Returns the exact bit error rate of one user's orthogonal code, for PAM and square QAM with
    Gray labels (Cho and Yoon, 2002).

    The channel is flat Rayleigh fading, or without `fading` any fixed flat one with this SNR.

    Example:
        >>> assert 0.01 < stbc.theory.ostbc_ber("alamouti", 10) < 0.02
    """
    design = _code(code)
    mod = design.spec.rpartition("=")[2]
    if design.family != "ostbc" or mod == "8psk":
        raise ValueError(f"the closed form is for ostbc with PAM or QAM, not {design.spec:.60}")
    n_axes = 2 if mod in ("qpsk", "16qam", "64qam") else 1
    n_bits = design.bits_per_block // design.symbols_per_block // n_axes
    levels = 2**n_bits
    per_link = (
        10 ** (np.asarray(snr_db) / 10)
        * design.block_len
        / (design.symbols_per_block * design.n_tx)
    )
    unit = per_link * 3 / (n_axes * (levels**2 - 1))
    total = np.zeros_like(unit)
    for bit in range(n_bits):
        for i in range(levels - (levels >> bit + 1)):
            weight = (-1) ** ((i << bit) // levels) * (2**bit - int((i << bit) / levels + 0.5))
            snr, order = (2 * i + 1) ** 2 * unit, design.n_tx * n_rx
            total += weight * (
                _faded_tail(snr, order) if fading else _tail(np.sqrt(2 * snr * order))
            )
    return np.asarray(2 * total / (levels * n_bits))


def dustm_union_bound(
    code: _code | str, snr_db: ArrayLike, n_rx: int = 1, kind: str = "exact"
) -> Rates:
    """Returns the union bound on a differential unitary code's block error rate in Rayleigh
    fading, from the pairwise errors of Hochwald and Sweldens (2000).

    `kind` is "exact" for their equation (6), which with two codewords is the error rate itself;
    "chernoff" for their bound (7); or "coherent" for their bound (25), with a known channel.

    Example:
        >>> assert stbc.theory.dustm_union_bound("dustm:tx=2,rate=1", 20) < 0.01
    """
    if kind not in ("exact", "chernoff", "coherent"):
        raise ValueError(f"kind={kind} is not allowed: use one of exact, chernoff, coherent")
    matrices = dustm_codebook(code)[0].astype(complex)
    # In a cyclic code all codewords are alike. A large listed one is sampled.
    firsts = [0] if ",u=" in _code(code).spec else range(0, len(matrices), -(-len(matrices) // 128))
    others = np.concatenate([np.delete(matrices, i, 0) - matrices[i] for i in firsts])
    spreads, counts = np.unique(
        np.round(np.linalg.svd(others, compute_uv=False) ** 2 / 4, 6), axis=0, return_counts=True
    )
    # With w = tan(angle) / 2, (6) is the mean over a quarter turn of a smooth function.
    angles = (np.arange(32) + 0.5) * np.pi / 64 if kind == "exact" else np.zeros(1)
    bounds = []
    for snr in 10 ** (np.ravel(snr_db) / 10):
        gains = (snr if kind == "coherent" else snr**2 / (1 + 2 * snr)) / np.cos(angles) ** 2
        pairs = 0.5 * np.mean(
            [np.prod(1 + g * spreads, axis=1) ** -float(n_rx) for g in gains], axis=0
        )
        bounds.append(pairs @ counts / len(firsts))
    return np.reshape(bounds, np.shape(snr_db))


def ppm_conditional_ser(fingers: ArrayLike, positions: int, noise_var: float) -> Rates:
    """Returns the union bound (35) of Abou-Rjeily on the PPM correlator's symbol error rate, for
    a given channel. With one transmit antenna it is that paper's (36).

    Arguments:
        fingers: The channel's real gains, [..., all antennas' Rake fingers, n_tx].
        positions: The number of pulse positions.
        noise_var: The noise power in a finger, N0 / 2.

    Example:
        >>> assert stbc.theory.ppm_conditional_ser(np.eye(2), positions=2, noise_var=0.01) < 1e-6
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


def outage(n_tx: int, n_rx: int, rate: float, snr_db: ArrayLike, draws: int = 200_000) -> Rates:
    """Returns how often flat Rayleigh fading cannot carry `rate` bits per channel use (Telatar,
    1999). No long code that spreads its power evenly has fewer block errors.

    It counts `draws` seeded random channels.

    Example:
        >>> assert stbc.theory.outage(2, 2, rate=4, snr_db=20, draws=1000) < 0.01
    """
    shape = (draws, min(n_tx, n_rx), max(n_tx, n_rx))
    h = np.random.default_rng(0).standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0]
    gains = np.maximum(np.linalg.eigvalsh(h @ h.conj().swapaxes(1, 2)), 0) / (2 * n_tx)
    snrs = 10 ** (np.asarray(snr_db, float) / 10)
    shares = [np.mean(np.log2(1 + snr * gains).sum(1) < rate) for snr in snrs.flat]
    return np.reshape(shares, snrs.shape)

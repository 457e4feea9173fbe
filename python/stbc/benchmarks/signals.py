# SPDX-License-Identifier: GPL-3.0-or-later
"""Test signals for any code, and the rows that only time its coder on them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..channels import apply_channel
from ..codes import code
from .measure import Contest, Row, Side, copy_of


def gaussian(rng: np.random.Generator, *shape: int) -> NDArray[np.complex64]:
    """Of unit power."""
    parts: NDArray[np.float32] = rng.standard_normal((*shape, 2), np.float32) * 0.5**0.5
    return parts.view(np.complex64)[..., 0]


@dataclass
class Signal:
    """Random bits of some users, through a Rayleigh channel that holds still or `varies`."""

    spec: str
    samples: float
    n_rx: int = 2
    users: int = 1
    snr_db: float = 20
    varies: bool = False  # from block to block

    def __post_init__(self) -> None:
        rng, self.code = np.random.default_rng(1), code(self.spec)
        n_bits = (int(self.samples) // self.code.block_len + 2) * self.code.bits_per_block
        self.bits = rng.integers(2, size=(self.users, n_bits), dtype=np.uint8)
        taps = self.code.memory + 1
        self.taps = gaussian(rng, self.n_rx, self.users * self.code.n_tx, taps) / taps**0.5
        tx = np.vstack([self.code.encode(row) for row in self.bits])
        hold = self.code.block_len * self.varies
        if self.varies:
            self.taps = gaussian(rng, tx.shape[1] // hold, *self.taps.shape)
        rx = apply_channel(tx, self.n_rx, taps=self.taps, hold=hold, snr_db=self.snr_db)
        self.rx = np.ascontiguousarray(rx[:, : tx.shape[1]])

    def decoding(
        self, detector: str, output: str = "bits", on_volk: bool = False, knows_noise: bool = True
    ) -> Side:
        """`on_volk` puts VOLK's calls in the place of our fused kernels."""
        taps = None if self.code.differential else self.taps.reshape(-1, *self.taps.shape[-3:])
        settings = knows_noise * 10 ** (-self.snr_db / 10), self.users, detector, output, on_volk
        return Side(lambda: self.code._decode(self.rx, taps, *settings)[0], self.rx.shape[1])


def beside_copy(spec: str, detector: str, users: int = 1, samples: float = 4e5) -> Row:
    """A detector on two antennas, with a channel that holds still."""

    def prepare(scale: float) -> Contest:
        signal = Signal(spec, scale * samples, users=users)
        ours = signal.decoding(detector)
        return Contest(ours, copy_of(signal.rx, ours.samples), signal.bits.size)

    return Row(f"{spec} {detector}" + f", {users} users" * (users > 1), "memcpy", prepare)


def encoder(spec: str) -> Row:
    """Beside the code's default detector."""

    def prepare(scale: float) -> Contest:
        signal = Signal(spec, scale * 4e4)
        ours = Side(lambda: signal.code.encode(signal.bits[0]), signal.rx.shape[1])
        return Contest(ours, signal.decoding(""), signal.bits.size)

    return Row(f"encoder {spec}", "its decoder", prepare)

# SPDX-License-Identifier: GPL-3.0-or-later
"""A bench in NumPy, which shares no code with the library's channel.

Rows are antennas. Powers are in dB over the signal's mean on one antenna, which is 1.
"""

from functools import cache

import numpy as np
from support import gaussian, receive, transmit

SPS = 2


@cache
def bursts(code, n_packets, size=256, fec="none", sps=SPS, waveform="single", fingers=4):
    """Payloads, and the samples of each one's burst with some silence around it."""
    rng = np.random.default_rng(size)
    payloads = [rng.bytes(size) for _ in range(n_packets)]
    samples, _, power = transmit(
        code, payloads, fec=fec, sps=sps, waveform=waveform, fingers=fingers
    )
    parts = np.split(samples / np.sqrt(power), n_packets, axis=1)
    return payloads, [np.pad(part, ((0, 0), (150, 150))) for part in parts]


def late(row, samples):
    """Delayed by any fraction."""
    return np.fft.ifft(np.fft.fft(row) * np.exp(-2j * np.pi * samples * np.fft.fftfreq(len(row))))


def turning(n, frequency):
    """A tone, at a fraction of the symbol rate."""
    return np.exp(2j * np.pi * frequency / SPS * np.arange(n))


def steady_links(rng, n_rx, n_tx):
    """Random phases, and no fade: every antenna hears the same power."""
    size = max(n_rx, n_tx)
    links = np.linalg.qr(gaussian(rng, size, size))[0][:n_rx, :n_tx]
    return links * np.sqrt(n_tx) / np.linalg.norm(links, axis=1, keepdims=True)


def heard(rng, parts, n_rx=2):
    """Each burst through links of its own, without noise."""
    return np.hstack([steady_links(rng, n_rx, len(part)) @ part for part in parts])


def echoing(rng, part, n_rx, rms, skew=0.0):
    """Through 40 paths at random delays, of an exponential profile. Chain 1 is `skew` late."""
    delays = rng.exponential(rms, 40)
    paths = np.exp(-2j * np.pi * np.outer(delays, np.fft.fftfreq(part.shape[1])))
    links = gaussian(rng, n_rx, len(part), len(delays)) @ paths / np.sqrt(len(delays))
    sent = [late(row, skew * (tx == 1)) for tx, row in enumerate(part)]
    return np.fft.ifft(np.sum(links * np.fft.fft(sent), axis=1))


def clocked(samples, ppm):
    """As a receiver samples them whose clock is fast, by a long windowed sinc."""
    times = np.arange(int(samples.shape[1] * (1 + ppm * 1e-6))) / (1 + ppm * 1e-6)
    whole, fraction = np.divmod(np.rint(times * 4096).astype(int), 4096)
    off = np.arange(-23, 25) - np.arange(4096)[:, None] / 4096
    taps = (np.sinc(off) * np.cos(np.pi * off / 48) ** 2).astype(np.float32)[fraction]
    padded = np.pad(samples.astype(np.complex64), ((0, 0), (23, 25)))
    near = np.lib.stride_tricks.sliding_window_view(padded, 48, axis=1)
    return np.array([np.einsum("nt,nt->n", row[whole], taps) for row in near])


def noise(rng, shape, level_db):
    """Its level is that within the signal's band."""
    return np.sqrt(SPS) * 10 ** (np.asarray(level_db) / 20) * gaussian(rng, *shape)


def from_one_direction(rng, row, level_db, n_rx=2):
    row = row / np.sqrt(np.mean(np.abs(row) ** 2))
    return 10 ** (level_db / 20) * np.exp(2j * np.pi * rng.random((n_rx, 1))) * row


def share_lost(code, payloads, samples, **options):
    packets = receive(code, samples, **options)[0]
    assert set(packets) <= set(payloads)
    return 1 - len(set(packets)) / len(payloads)


def fading(rng, n, doppler):
    """One link's gain over time: waves from 16 directions."""
    angles, phases = 2 * np.pi * rng.random((2, 16))
    waves = (
        np.exp(1j * p) * turning(n, doppler * np.cos(a))
        for a, p in zip(angles, phases, strict=True)
    )
    return sum(waves) / 4


def clipped(samples, limit):
    return np.clip(samples.real, -limit, limit) + 1j * np.clip(samples.imag, -limit, limit)


def noise_in_bursts(rng, shape, level_db):
    """For 30 symbols in every 750."""
    return noise(rng, shape, level_db) * (np.arange(shape[1]) % 1500 < 60)

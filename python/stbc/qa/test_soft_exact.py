# SPDX-License-Identifier: GPL-3.0-or-later
"""Expectation propagation and the closed forms against NumPy, on every kernel set."""

import numpy as np
import pytest
from gnuradio import stbc
from support import fading_link, max_log


def axis(n_bits):
    """Gray's labels and the levels of a square QAM of unit power."""
    index = np.arange(2**n_bits)
    levels = 2.0 * index - index[-1]
    labels = (index ^ index >> 1)[:, None] >> np.arange(n_bits)[::-1] & 1
    return labels, levels / np.sqrt(2 * np.mean(levels**2))


def real_model(code, link, block):
    """y = A x + noise, by encoding each coordinate alone."""
    n, length = code.symbols_per_block, code.block_len
    units = np.kron(np.eye(n), [[1], [1j]])
    sent = code.encode(units.ravel(), "symbols").reshape(code.n_tx, 2 * n, length)
    h = link["channel"][block, ..., 0].reshape(len(link["rx"]), link["users"], code.n_tx)
    a = np.einsum("rut,tjn->rnuj", h, sent).reshape(-1, 2 * n * link["users"])
    y = link["rx"][:, block * length : (block + 1) * length].ravel()
    return np.vstack([a.real, a.imag]), np.hstack([y.real, y.imag])


def reference_llrs(a, y, variance, n_bits, rounds):
    """Equations (24) to (36) of Cespedes et al. (2014), with a damping of 0.5."""
    labels, levels = axis(n_bits)
    lam, gamma = np.full(a.shape[1], 2.0), np.zeros(a.shape[1])
    for _ in range(rounds):
        sigma = np.linalg.inv(a.T @ a / variance + np.diag(lam))
        mu, s = sigma @ (a.T @ y / variance + gamma), np.diag(sigma)
        h2 = s / (1 - s * lam)
        t = h2 * (mu / s - gamma)
        distances = (t[:, None] - levels) ** 2 / (2 * h2[:, None])
        p = np.exp(distances.min(1, keepdims=True) - distances)
        p /= p.sum(1, keepdims=True)
        mean = p @ levels
        spread = np.maximum(p @ levels**2 - mean**2, 1 / (100 / h2 + 2))
        step = 0.5 * (1 / spread > 1 / h2)
        lam += step * (1 / spread - 1 / h2 - lam)
        gamma += step * (mean / spread - t / h2 - gamma)
    return max_log(labels, distances).ravel()


@pytest.mark.parametrize(
    ("spec", "users", "n_rx", "n_bits", "snr_db"),
    [
        ("golden:mod=16qam", 1, 2, 2, 14),
        ("perfect:tx=4", 1, 4, 1, 6),
        ("vblast:tx=3,mod=64qam", 1, 3, 3, 20),
        ("alamouti", 3, 2, 1, 6),
    ],
)
def test_ep_is_the_papers(rng, spec, users, n_rx, n_bits, snr_db):
    code = stbc.code(spec)
    _, link = fading_link(rng, code, 70, n_rx, snr_db, users)
    models = [real_model(code, link, block) for block in range(70)]
    for rounds in (1, 4):
        llrs = code.decode(**link, detector=f"ep:rounds={rounds}", output="llr")
        found = llrs.reshape(users, 70, -1).swapaxes(0, 1).reshape(70, -1)
        wanted = [reference_llrs(*each, link["noise_var"] / 2, n_bits, rounds) for each in models]
        # Rounding decides now and then whether a prior is kept.
        assert np.mean(np.isclose(found, wanted, rtol=0.02, atol=0.02)) > 0.99


@pytest.mark.parametrize("mod", ["qpsk", "16qam", "64qam"])
@pytest.mark.parametrize("detector", ["zf", "mmse"])
def test_two_streams_in_closed_form_are_the_matrix_filter(rng, mod, detector):
    code = stbc.code(f"vblast:mod={mod}")
    labels, levels = axis(code.bits_per_block // 4)
    _, link = fading_link(rng, code, 75, 2, 15)
    wanted, noise = [], link["noise_var"]
    for block in range(75):
        a, y = real_model(code, link, block)
        ridge = noise * (detector == "mmse")
        inverse = np.linalg.inv(a.T @ a + ridge * np.eye(4))
        gain = 1 - ridge * np.diag(inverse)
        squares = ((inverse @ a.T @ y / gain)[:, None] - levels) ** 2
        wanted.append(max_log(labels, squares * (gain / np.diag(inverse) / noise)[:, None]))
    found = code.decode(**link, detector=detector, output="llr")
    assert np.allclose(found, np.ravel(wanted), rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("gain", [1e-4, 1, 100])
@pytest.mark.parametrize(("spec", "users"), [("vblast:mod=16qam", 1), ("alamouti:mod=16qam", 2)])
def test_no_detector_needs_the_noise_power_of_a_clean_changing_channel(rng, spec, users, gain):
    code = stbc.code(spec)
    bits, link = fading_link(rng, code, 300, 3, 60, users)
    for detector in code.detectors:
        given = gain * link["rx"], gain * link["channel"], None, users, detector
        assert np.all(code.decode(*given) == bits)
        assert np.all((code.decode(*given, "llr") > 0) == bits)


@pytest.mark.parametrize("spec", ["vblast:tx=3", "golden:mod=64qam", "vblast:mod=8psk"])
def test_silence_gives_no_llrs(spec):
    code = stbc.code(spec)
    llrs = code.decode(np.zeros((3, 2)), np.zeros((3, code.n_tx)), output="llr")
    assert np.abs(llrs).max() < 1e-3

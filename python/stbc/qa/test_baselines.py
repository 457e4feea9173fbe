# SPDX-License-Identifier: GPL-3.0-or-later
"""Closed loops, the coherent receiver, 3GPP's TDL profiles and the amplifier."""

import numpy as np
import pytest
from gnuradio import stbc
from scipy import special
from support import gaussian

SNR = 10  # as a ratio, and in dB


def faded(snr):
    """QPSK's bit error rate in Rayleigh fading."""
    return (1 - np.sqrt(snr / (2 + snr))) / 2


def combined(snr):
    """The same on two branches."""
    return faded(snr) ** 2 * (3 - 2 * faded(snr))


def outdated(snr, correlation):
    """Two antennas' MRT has a gain that is one exponential, or with that chance the sum of two."""
    return correlation**2 * combined(snr) + (1 - correlation**2) * faded(snr)


@pytest.mark.parametrize(
    ("precoding", "settings", "truth"),
    [
        ("mrt", {}, combined(SNR)),
        ("select", {}, 2 * faded(SNR) - faded(SNR / 2)),
        ("select:tx=3", {}, 3 * faded(SNR) - 3 * faded(SNR / 2) + faded(SNR / 3)),
        ("mrt:delay=1", {}, faded(SNR)),
        ("mrt:delay=1", {"fade_blocks": 4}, (faded(SNR) + 3 * combined(SNR)) / 4),
        ("mrt:delay=4", {"doppler": 0.02}, outdated(SNR, special.j0(2 * np.pi * 0.08))),
    ],
)
def test_precoding_meets_its_closed_forms(precoding, settings, truth):
    (row,) = stbc.ber("siso", SNR, precoding=precoding, errors=1500, jobs=1, **settings)
    assert row["ber"] == pytest.approx(truth, rel=0.08)


def test_mrt_to_several_antennas_takes_the_strongest_eigenmode(rng):
    gains = np.linalg.svd(gaussian(rng, 20000, 2, 3), compute_uv=False)[:, 0] ** 2
    (row,) = stbc.ber("siso", 0, 2, precoding="mrt:tx=3", errors=4000)
    assert row["ber"] == pytest.approx(np.mean(special.ndtr(-np.sqrt(gains))), rel=0.05)


def test_a_sweep_pairs_precoding_with_one_antenna_alone():
    with pytest.warns(match="use the code siso"):
        rows = stbc.ber(["siso", "alamouti"], 5, precoding=[None, "MRT:delay=0"])
    labels = stbc.plot(rows, panels="ber").axes[0].get_legend_handles_labels()[1]
    assert len(rows) == 3 and "MRT from 2 antennas, QPSK (2 bit/use)" in labels
    for settings in ({"packet_size": 9}, {"profile": [1, 1]}, {"precoding": "mrt:tx=9"}):
        with pytest.raises(ValueError, match=r"precoding|tx=9"):
            stbc.ber("siso", 5, **{"precoding": "mrt"} | settings)


@pytest.mark.parametrize("settings", [{}, {"doppler": 0.02}])
def test_the_coherent_receiver_is_three_decibels_ahead(settings):
    """Its reference has no noise and does not age, so Doppler hardly matters."""
    (row,) = stbc.ber("dustm:tx=2,rate=1", 12, detector="coherent", errors=1500, jobs=1, **settings)
    assert row["ber"] == pytest.approx(2.45e-3, rel=0.2)


@pytest.mark.parametrize(
    ("letter", "steady"), [*zip("abcde", [0, 0, 0, 0.888, 0.894], strict=True)]
)
def test_a_tdl_profile_has_its_delay_spread_and_its_line_of_sight(letter, steady):
    lags, n = np.arange(256), 500
    pulse = np.exp(-((lags - 24) ** 2) / 8)
    heard = stbc.apply_channel(np.tile(pulse, n), model=f"tdl-{letter}", delay_spread=9, hold=256)
    heard = heard.reshape(n, -1) / np.linalg.norm(pulse)
    profile = np.mean(np.abs(heard) ** 2, 0)
    spread = np.cov(lags, aweights=profile, ddof=0) - np.cov(lags, aweights=pulse**2, ddof=0)
    assert (profile.sum(), np.sqrt(spread)) == pytest.approx((1, 9), rel=0.06)
    assert np.sum(np.abs(heard.mean(0)) ** 2) == pytest.approx(steady, abs=0.03)
    with pytest.raises(ValueError, match="needs delay_spread"):
        stbc.channel(1, 1, model=f"tdl-{letter}")


@pytest.mark.parametrize(("backoff_db", "distortion_db"), [(3, -17.1), (12, -41.5)])
@pytest.mark.parametrize(("n_tx", "senders"), [(1, 1), (4, 2)])
def test_the_amplifier_distorts_as_rapps_does(rng, backoff_db, distortion_db, n_tx, senders):
    x = gaussian(rng, n_tx, 200_000 // n_tx) * np.sqrt(5 * senders / n_tx)
    wires = {"taps": np.eye(n_tx), "normalise": False, "signal_power": 5, "senders": senders}
    y = stbc.apply_channel(x, n_tx, backoff_db=backoff_db, **wires)
    linear = x * np.vdot(x, y) / np.vdot(x, x)
    assert 20 * np.log10(np.linalg.norm(y - linear) / np.linalg.norm(linear)) == pytest.approx(
        distortion_db, abs=0.3
    )


def test_a_constant_envelope_loses_only_the_amplifiers_gain():
    (row,) = stbc.ber("alamouti", 10, backoff_db=0, errors=3000)
    assert row["ber"] == pytest.approx(combined(SNR / 2 / np.sqrt(2)), rel=0.06)

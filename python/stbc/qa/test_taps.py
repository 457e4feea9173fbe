# SPDX-License-Identifier: GPL-3.0-or-later
"""Measured taps as sounders and ray tracers give them."""

import numpy as np
import pytest
from gnuradio import stbc
from support import gaussian

pytestmark = pytest.mark.filterwarnings("error")


def rate(code, snr_db, n_rx, taps, column="ber", **settings):
    settings = {"errors": 10**6, "max_bits": 4e4, "normalise": True} | settings
    return stbc.ber(code, snr_db, n_rx, taps=taps, **settings)[0][column]


def test_each_curve_is_scaled_by_the_antennas_that_it_uses(rng):
    taps = gaussian(rng, 4000, 2, 2) * [[0.1, 0.1], [1, 3]]
    with pytest.warns(match="scaled by"):
        rows = stbc.ber(["siso", "alamouti"], 10, taps=taps, errors=2000)
    assert [row["ber"] for row in rows] == pytest.approx([0.0436, 0.01705], rel=0.1)


@pytest.mark.parametrize(
    ("code", "settings"), [("alamouti", {}), ("dustm", {}), ("alamouti", {"packet_size": 20})]
)
def test_each_snapshot_may_come_late(rng, code, settings):
    flat = gaussian(rng, 300, 2, 2, 1)
    late = flat * (np.arange(40) == rng.integers(25, 40, (300, 1, 1, 1)))
    assert rate(code, 4, 2, late, **settings) == pytest.approx(
        rate(code, 4, 2, flat, **settings), rel=0.1
    )


def test_faint_echoes_interfere_and_strong_ones_are_refused(rng):
    taps = gaussian(rng, 500, 1, 2, 3)
    with pytest.warns(match="acts as interference"):
        assert 1e-3 < rate("alamouti", 60, 1, taps * [0.15, 1, 0.15]) < 2e-2
    with pytest.raises(ValueError, match="trstbc with memory=2"):
        rate("alamouti", 60, 1, taps)


def test_snapshots_without_a_path_are_left_out_and_damaged_ones_named(rng):
    taps = gaussian(rng, 300, 2, 2, 1)
    taps[7::3], taps[5] = 0, np.nan
    with pytest.warns(match="99 of 300 snapshots.*snapshot 5 "):
        assert rate("alamouti", 30, 2, taps) == 0
    taps[9, 0, 0] = np.inf
    with pytest.raises(ValueError, match="snapshot 9 "):
        rate("alamouti", 30, 2, taps)


def test_axes_are_taken_by_name_and_refused_while_in_doubt(rng):
    taps, x = gaussian(rng, 40, 2, 2, 3) * [0.9, 0.4, 0.2], gaussian(rng, 2, 400)
    bins = np.fft.fft(taps, 32)
    for given, axes, same in [
        (taps.transpose(1, 2, 3, 0), "rx,tx,tap,snapshot", taps),
        (bins, "snapshot,rx,tx,bin", taps),
        (np.fft.fftshift(bins, 3), "snapshot, rx, tx, subcarrier", taps),
        (taps[:8, ..., 0], "snapshot,rx,tx", taps[:8, ..., :1]),
        (taps[..., 0].transpose(1, 2, 0), "rx,tx,snapshot", taps[..., :1]),
    ]:
        with pytest.raises(ValueError, match="Name the axes"):
            stbc.apply_channel(x, 2, taps=given)
        named = stbc.apply_channel(x, 2, taps=given, taps_axes=axes, hold=10)
        assert np.abs(named - stbc.apply_channel(x, 2, taps=same, hold=10)).max() < 1e-5
    with pytest.raises(ValueError, match="does not fit the axes"):
        stbc.apply_channel(x, 2, taps=taps, taps_axes="rx,rx,tx,tap")


@pytest.mark.parametrize("name", ["path_delays", "tx_skew", "rx_skew"])
def test_delays_in_seconds_are_refused(name):
    with pytest.raises(ValueError, match="look like seconds"):
        stbc.channel(2, 2, **{name: [0, 3e-7]})

# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel against theory."""

import numpy as np
import pytest
from gnuradio import blocks, gr, stbc
from scipy import special, stats
from support import gaussian, run_block, tag


def gains(n, n_rx=1, **settings):
    return stbc.apply_channel(np.ones(n), n_rx, **settings).astype(complex)


@pytest.mark.parametrize(("doppler", "sps"), [(0.0025, 1), (0.02, 2), (0.3, 1)])
def test_jakes_autocorrelation_follows_j0(doppler, sps):
    n = int(2000 * sps / doppler) + 50000
    h = gains(n, 2, model="jakes", doppler=doppler, sps=sps)
    lags = np.arange(int(6 * sps / doppler))
    measured = np.fft.ifft(np.abs(np.fft.fft(h, 2 * n)) ** 2)[:, lags] / (n - lags)
    assert np.abs(measured - special.j0(2 * np.pi * doppler / sps * lags)).max() < 0.02
    assert abs(np.mean(h[0] * h[1].conj())) < 0.03


@pytest.mark.parametrize("settings", [{"hold": 1}, {"doppler": 0.05}])
@pytest.mark.parametrize("k", [0, 5])
def test_amplitudes_are_rayleigh_or_rician_of_unit_power(settings, k):
    model = {"model": "rician", "k_factor": k} if k else {}
    amplitude = np.abs(gains(200_000, **model, **settings)[0])
    law = stats.rice(np.sqrt(2 * k), scale=np.sqrt(0.5 / (k + 1)))
    assert stats.kstest(amplitude, law.cdf).statistic < 0.01


def test_block_fades_hold_and_are_independent():
    h = gains(60_000, hold=3, sps=2).reshape(-1, 6)
    assert (h == h[:, :1]).all()
    assert abs(np.mean(h[1:, 0] * h[:-1, 0].conj())) < 0.03


@pytest.mark.parametrize("settings", [{"hold": 3}, {"doppler": 0.002}])
def test_antennas_have_the_kronecker_correlation(settings):
    tx = np.tile(np.eye(3), 300_000)
    rx = stbc.apply_channel(tx, 2, tx_correlation=0.7, rx_correlation=0.4, **settings)
    h = rx.reshape(2, -1, 3).swapaxes(1, 2).reshape(6, -1)
    distance = np.abs(np.subtract.outer(range(3), range(3)))
    expected = np.kron(0.4 ** distance[:2, :2], 0.7**distance)
    assert np.abs(h @ h.conj().T / h.shape[1] - expected).max() < 0.04


def test_multipath_follows_its_profile_a_symbol_apart():
    impulses = np.tile([1, 0, 0, 0, 0, 0, 0, 0], 20_000)
    rx = stbc.apply_channel(impulses, profile=[4, 2, 0, 2], hold=4, sps=2).reshape(-1, 8)
    assert np.mean(np.abs(rx) ** 2, 0) == pytest.approx([0.5, 0, 0.25, 0, 0, 0, 0.25, 0], rel=0.03)


def test_measured_taps_are_convolved_one_snapshot_a_burst(rng, tmp_path):
    taps = gaussian(rng, 3, 3, 2, 4)
    np.save(tmp_path / "taps.npy", taps)
    bursts = np.pad(gaussian(rng, 4, 2, 97), [(0, 0), (0, 0), (0, 3)])
    tags = [tag(100 * i, "packet_len", 100) for i in range(4)]
    block = stbc.channel(2, 2, taps=tmp_path / "taps.npy", seed=1)
    rx, _ = run_block(block, np.hstack(bursts).astype(np.complex64), np.complex64, tags)
    for i, burst in enumerate(bursts):
        expected = [sum(map(np.convolve, burst, h))[:100] for h in taps[(1 + i) % 3, :2]]
        assert np.allclose(rx[:, 100 * i : 100 * i + 100], expected, atol=1e-5)


def test_noise_is_white_gaussian_and_of_the_stated_power():
    settings = {"snr_db": 7, "sps": 4, "signal_power": 0.1, "gain_db": -20}
    noise = stbc.apply_channel(np.zeros(4_000_000), 2, **settings) / np.sqrt(0.004 / 10**0.7)
    parts = np.concatenate([noise.real, noise.imag]).ravel() * np.sqrt(2)
    for sigmas in (0.5, 1, 2, 3, 4, 4.5):
        expected = 2 * stats.norm.sf(sigmas) * parts.size
        assert abs(np.sum(np.abs(parts) > sigmas) - expected) < 4 * np.sqrt(expected)
    for other in (
        noise[1].conj(),
        noise[0],
        np.roll(noise[0], 1).conj(),
        np.roll(noise[0], 16).conj(),
        1,
    ):
        assert abs(np.mean(noise[0] * other)) < 2e-3


@pytest.mark.parametrize(("ppm", "delay"), [(0, 5), (0, 0.37), (50, 3000.5), (-900, 0)])
@pytest.mark.parametrize("frequency", [0.05, -0.39])
def test_offsets_move_a_tone_as_they_should(ppm, delay, frequency):
    tone = np.exp(2j * np.pi * frequency * np.arange(50_000))
    rx = stbc.apply_channel(tone, model="awgn", cfo=0.01, sps=2, ppm=ppm, delay=delay)[0]
    time = np.arange(rx.size) / (1 + ppm * 1e-6) - delay
    inside = (time > 16) & (time < 49_980)
    assert rx.size == round((50_000 + delay) * (1 + ppm * 1e-6))
    assert np.abs(rx - np.exp(2j * np.pi * (frequency + 0.005) * time))[inside].max() < 3e-3
    assert not rx[time < -17].any()


def test_dc_is_relative_to_the_received_signal():
    rx = stbc.apply_channel(np.zeros(10), 2, dc_db=-20, gain_db=40, signal_power=0.25)
    assert np.allclose(np.abs(rx), 5)


EVERYTHING = {"profile": [1, 1], "snr_db": 10, "cfo": 0.01, "ppm": 300, "delay": 70.4, "dc_db": -9}


@pytest.mark.parametrize("chunk", [1, 7, 333, None])
@pytest.mark.parametrize("settings", [EVERYTHING | {"doppler": 0.01}, {"hold": 50, "delay": 9}])
def test_the_block_gives_the_arrays_output_for_any_chunk_size(rng, settings, chunk):
    tx = gaussian(rng, 2, 3000).astype(np.complex64)
    block = stbc.channel(2, 3, seed=5, tag_csi=True, **settings)
    rx, tags = run_block(block, tx, np.complex64, [tag(1000, "mark", 1)], chunk)
    assert np.array_equal(rx, stbc.apply_channel(tx, 3, seed=5, **settings))
    assert not np.allclose(rx, stbc.apply_channel(tx, 3, seed=6, **settings))
    assert [t[0] for t in tags if t[1] == "mark"] == [1071 if "ppm" in settings else 1009]
    assert sum(t[1] == "csi" for t in tags) == (188 if "ppm" in settings else 60)


@pytest.mark.parametrize("settings", [{"hold": 40}, {"doppler": 0.01, "cfo": 0.02, "gain_db": 6}])
def test_tags_give_the_true_channel(rng, settings):
    tx = gaussian(rng, 2, 2000).astype(np.complex64)
    block = stbc.channel(2, 3, tag_csi=True, profile=[1, 1], snr_db=100, delay=4, **settings)
    rx, tags = run_block(block, tx, np.complex64)
    channels = [(offset, value) for offset, key, value in tags if key == "csi"]
    assert len(channels) == (50 if "hold" in settings else 125)
    for offset, taps in channels[1:]:
        expected = np.einsum("rtk,tk->r", taps.reshape(3, 2, 2), tx[:, [offset - 4, offset - 5]])
        assert np.allclose(rx[:, offset], expected, atol=2e-4)
    noise = [value for _, key, value in tags if key == "noise_var"]
    assert noise == pytest.approx(
        [1e-10 * 10 ** (settings.get("gain_db", 0) / 10)] * len(channels), abs=0, rel=1e-9
    )


def test_setters_take_effect():
    block = stbc.channel(1, 1, model="jakes", snr_db=0)
    block.set_snr_db(np.inf)
    block.set_doppler(0.01)
    block.set_cfo(0.1)
    rx, _ = run_block(block, np.ones(3000, np.complex64), np.complex64)
    spectrum = np.abs(np.fft.fft(rx[0] * np.hanning(3000))) ** 2
    assert spectrum[265:336].sum() > 0.9999 * spectrum.sum() > 2 * spectrum[297:304].sum()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"model": "fog"}, "rayleigh, rician, jakes"),
        ({"snr": 3}, "unknown channel setting snr: use model, snr_db"),
        ({"snr_db": np.nan}, "snr_db=nan"),
        ({"doppler": 2}, "doppler=2"),
        ({"doppler": 0.1, "hold": 3}, "hold is for block fading"),
        ({"model": "awgn", "doppler": 0.1}, "takes no Doppler"),
        ({"model": "measured"}, "go together"),
        ({"profile": [0, 0]}, "no power"),
        ({"profile": [1, -1]}, "profile=-1"),
        ({"delay": -1}, "delay=-1"),
        ({"seed": -1}, "seed=-1"),
        ({"taps": np.ones((1, 1))}, "1 receive and 1 transmit"),
        ({"taps": np.full((2, 2), np.nan)}, "not finite"),
        ({"taps": "missing.npy"}, "cannot read missing.npy"),
        ({"taps": __file__}, "not a .npy file"),
    ],
)
def test_bad_settings_are_refused_with_their_cause(settings, message):
    with pytest.raises(ValueError, match=message):
        stbc.channel(2, 2, **settings)


@pytest.mark.parametrize(("settings", "warns"), [({}, False), ({"signal_power": 1}, True)])
def test_a_channel_that_ignores_a_transmitters_level_says_what_to_set(capfd, settings, warns):
    graph = gr.top_block()
    source, channel = blocks.vector_source_b([1] * 9), stbc.channel(1, 1, snr_db=9, **settings)
    graph.connect(source, stbc.transmitter("siso"), channel, blocks.null_sink(8))
    graph.run()
    assert ("From the sender" in "".join(capfd.readouterr())) == warns

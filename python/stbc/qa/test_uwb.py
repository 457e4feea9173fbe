# SPDX-License-Identifier: GPL-3.0-or-later
"""PPM error rates, the UWB channels, the pulse shaper and the Rake."""

import numpy as np
import pytest
from gnuradio import blocks, gr, stbc
from support import feed, finish, random_bits, run_block


def per_bit(code, snr_db):
    """Channel settings for the paper's SNR per bit, 1 / (R N0)."""
    return {"snr_db": snr_db, "signal_power": code.signal_power}


def symbol_error_rates(rng, code, n_fades, detectors, n_rx, blocks_per_fade=2, **settings):
    symbols = rng.integers(code.size, size=blocks_per_fade * n_fades - 1)
    rx = stbc.apply_channel(
        code.encode(symbols, "symbols"), n_rx, hold=blocks_per_fade * code.block_len, **settings
    )
    within = np.arange(1, symbols.size + 1) % blocks_per_fade > 0
    return [
        np.mean((code.decode(rx, detector=d, output="symbols") != symbols)[within])
        for d in detectors
    ]


@pytest.mark.parametrize(
    ("positions", "snr_db", "n_fades", "expected"),
    [
        (2, 8, 300_000, [1.2e-2, 1.4e-2, 4.2e-3]),
        (8, 6, 400_000, [8.5e-2, 2.3e-2, 2.9e-3]),
        # The last is from 6e6 blocks of a plain NumPy model, with 1010 errors.
        (8, 8, 1_000_000, [1.5e-2, 2.6e-3, 1.68e-4]),
    ],
)
def test_error_rates_on_gaussian_fingers(rng, positions, snr_db, n_fades, expected):
    code, detectors = (
        stbc.code(f"ppm:tx=2,positions={positions}"),
        ["correlator", "simplified", "joint"],
    )
    runs = [
        symbol_error_rates(
            rng, code, 100_000, detectors, 2, fingers=5, seed=seed, **per_bit(code, snr_db)
        )
        for seed in range(n_fades // 100_000)
    ]
    for rate, reference in zip(np.mean(runs, 0), expected, strict=True):
        assert rate == pytest.approx(reference, rel=0.1 if reference > 1e-3 else 0.2)


@pytest.mark.parametrize(
    ("model", "excess", "rms"),
    [("cm1", 5.3, 5.5), ("cm2", 9.7, 8.4), ("cm3", 15.5, 14.4), ("cm4", 28.9, 25.7)],
)
@pytest.mark.parametrize("real", [True, False])
def test_delays_are_those_of_ieee_802_15_3a(model, excess, rms, real):
    impulses = np.tile(np.eye(1500)[0], 1000)
    power = (
        np.abs(
            stbc.apply_channel(
                impulses, model=model, sample_rate_ghz=6, hold=1500, real=real
            ).reshape(1000, -1)
        )
        ** 2
    )
    time, share = np.arange(1500) / 6, power / power.sum(1, keepdims=True)
    assert np.mean(share @ time) == pytest.approx(excess, rel=0.1)
    assert np.mean(np.sqrt(share @ time**2 - (share @ time) ** 2)) == pytest.approx(rms, rel=0.1)
    assert power.sum(1).mean() == pytest.approx(1, abs=0.08)
    assert np.std(10 * np.log10(power.sum(1))) == pytest.approx(3, abs=0.4)


def draw_fingers(n_tx, n_fades, **settings):
    """[fade, finger, antenna]"""
    heard = stbc.apply_channel(np.tile(np.eye(n_tx), n_fades), model="cm2", hold=n_tx, **settings)
    return heard.reshape(len(heard), n_fades, n_tx).swapaxes(0, 1)


def test_antennas_can_be_correlated():
    h = draw_fingers(2, 5000, fingers=20, tx_correlation=0.6)
    assert np.corrcoef(h[..., 0].ravel(), h[..., 1].ravel())[0, 1] == pytest.approx(0.6, abs=0.03)


def bound(code, fingers, snr_db):
    noise_var = 10 ** (-snr_db / 10) / code.info()["symbol_rate"] / 2
    return stbc.theory.ppm_conditional_ser(fingers, code.size // code.n_tx, noise_var)


def test_simulation_lies_within_a_decibel_under_the_union_bound(rng):
    code, fingers = stbc.code("ppm:tx=4,positions=8"), draw_fingers(4, 10_000, fingers=4)
    upper, lower = (np.minimum(bound(code, fingers, snr_db), 1).mean() for snr_db in (24, 25))
    (rate,) = symbol_error_rates(
        rng, code, 10_000, ["correlator"], 1, 12, model="cm2", fingers=4, **per_bit(code, 24)
    )
    assert lower < rate < upper


def test_with_two_codewords_the_bound_is_tight(rng):
    code = stbc.code("ppm:tx=1,positions=2")
    expected = bound(code, draw_fingers(1, 20_000, fingers=20), 20).mean()
    rates = symbol_error_rates(
        rng, code, 20_000, ["correlator"], 1, 12, model="cm2", fingers=20, **per_bit(code, 20)
    )
    assert rates == pytest.approx([expected], rel=0.15)


def test_equation_36_is_the_case_of_one_antenna():
    assert stbc.theory.ppm_conditional_ser([[3], [4]], 8, 1.25) == pytest.approx(
        7 * 0.029391, rel=1e-4
    )


def test_four_antennas_gain_9_db_on_one(rng):
    rates = []
    for tx, snr_db in [(1, 35), (4, 26)]:
        code = stbc.code(f"ppm:tx={tx},positions=8")
        rates += symbol_error_rates(
            rng,
            code,
            40_000 // tx,
            ["correlator"],
            1,
            8,
            model="cm2",
            fingers=4,
            **per_bit(code, snr_db),
        )
    assert rates[1] < 1e-3 < rates[0]


@pytest.mark.parametrize(("pulse", "order"), [("gaussian", 0), ("monocycle", 1), ("doublet", 2)])
@pytest.mark.parametrize("real", [True, False])
def test_the_shaper_sends_gaussian_derivatives_and_the_rake_correlates_with_them(
    rng, pulse, order, real
):
    dtype = np.float32 if real else np.complex64
    x = (np.arange(12) + 0.5 - 6) / 2
    shape = [1, -x, 1 - x * x][order] * np.exp(-x * x / 2)
    shape /= np.linalg.norm(shape)
    slots = np.array([[1, 0, 2], [0, 1, 0]], np.float32)
    sent, _ = run_block(stbc.pulse_shaper(2, 12, 50, pulse, real), slots, dtype, chunk=7)
    assert np.allclose(sent, np.kron(slots, np.pad(shape, (0, 38))), atol=1e-6)

    heard = rng.standard_normal(150 * (2 - real)).astype(np.float32).view(dtype)
    graph, rake = gr.top_block(), stbc.rake(1, 3, 12, 50, pulse, real, delay=5)
    feed(graph, rake, heard)
    graph.connect(rake, sink := blocks.vector_sink_f(3 * (2 - real)))
    finish(graph, 1)
    expected = heard.reshape(3, 50)[:, 5:41].reshape(9, 12) @ shape
    assert np.allclose(np.array(sink.data(), np.float32).view(dtype), expected, atol=1e-5)


def through_waveform(code, data, form, n_rx, fingers, width, spacing, real, **settings):
    chain = [
        stbc.encoder(code, form),
        stbc.pulse_shaper(code.n_tx, width, spacing, real=real),
        stbc.channel(code.n_tx, n_rx, real=real, **settings),
        stbc.rake(n_rx, fingers, width, spacing, real=real),
        stbc.decoder(code, n_rx, output=form, fingers=fingers * (2 - real)),
        (blocks.vector_sink_b if form == "bits" else blocks.vector_sink_i)(),
    ]
    graph = gr.top_block()
    feed(graph, chain[0], data)
    for source, sink, n in zip(
        chain[:-1], chain[1:], [code.n_tx, code.n_tx, n_rx, n_rx, 1], strict=True
    ):
        for port in range(n):
            graph.connect((source, port), (sink, port))
    finish(graph)
    return np.array(chain[-1].data())


def test_the_waveform_has_the_error_rate_of_the_finger_model(rng):
    code = stbc.code("ppm:tx=2,positions=2")
    settings = {"model": "cm2", **per_bit(code, 16)}
    symbols = rng.integers(4, size=19_999, dtype=np.int32)
    decided = through_waveform(
        code, symbols, "symbols", 1, 4, 8, 1100, True, hold=4 * 4 * 1100, **settings
    )
    rate = np.mean((decided != symbols)[np.arange(1, 20_000) % 4 > 0])
    assert [rate] == pytest.approx(
        symbol_error_rates(rng, code, 20_000, ["joint"], 1, 4, fingers=4, **settings), rel=0.1
    )
    assert 0.02 < rate < 0.3


def test_data_crosses_the_measured_channels(rng, outside_data):
    code, taps = stbc.code("ppm:tx=2,positions=4"), outside_data / "channels/uwb-2x2.npy"
    bits = random_bits(rng, 3 * 2999)
    within = np.repeat(np.arange(1, 3000) % 10 > 0, 3)
    decided = through_waveform(
        code, bits, "bits", 2, 32, 1, 64, False, taps=taps, hold=80 * 64, snr_db=18
    )
    assert np.array_equal(decided[within], bits[within])
    rx = stbc.apply_channel(code.encode(bits), 2, taps=taps, fingers=64, hold=80, snr_db=18)
    assert np.array_equal(code.decode(rx)[within], bits[within])


@pytest.mark.parametrize("chunk", [1, 30, None])
def test_finger_blocks_give_the_array_apis_output(rng, chunk):
    code = stbc.code("ppm:tx=2,positions=4")
    tx = code.encode(random_bits(rng, 3000))
    settings = {"model": "cm1", "fingers": 5, "hold": 80, "snr_db": 20}
    graph, channel, decoder = (
        gr.top_block(),
        stbc.channel(2, 2, tag_csi=True, **settings),
        stbc.decoder(code, 2, output="llr", fingers=5),
    )
    feed(graph, channel, tx)
    graph.connect((channel, 0), (decoder, 0), sink := blocks.vector_sink_f())
    graph.connect((channel, 1), (decoder, 1))
    finish(graph, chunk)
    rx = stbc.apply_channel(tx, 2, **settings)
    assert np.array_equal(
        np.array(sink.data(), np.float32), code.decode(rx, noise_var=0.005, output="llr")
    )
    rx = stbc.apply_channel(tx, 2, **settings | {"hold": 0, "snr_db": 40})
    for detector in ("joint", "correlator"):
        estimated, known = (
            code.decode(rx, noise_var=v, detector=detector, output="llr") for v in (None, 5e-5)
        )
        assert np.median(estimated / known) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: stbc.rake(1, 20, 8, 100), "overrun a slot of 100: use slot_spacing=160"),
        (lambda: stbc.rake(1, 129, 1, 1000), "1 to 128"),
        (lambda: stbc.pulse_shaper(1, 8, 4), "overrun"),
        (lambda: stbc.pulse_shaper(pulse="sinc"), "gaussian, monocycle, doublet"),
        (lambda: stbc.code("ppm:positions=257"), "2 to 256"),
        (lambda: stbc.code("ppm:tx=9"), "1 to 8"),
        (lambda: stbc.decoder("ppm", detector="simplified", output="llr"), "joint or correlator"),
        (lambda: stbc.decoder("ostbc", fingers=2), "fingers=2"),
        (lambda: stbc.code("ppm").decode(np.ones((1, 8), complex)), "float32"),
        (lambda: stbc.spreader("ppm"), "complex code"),
        (lambda: stbc.channel(model="cm4", sample_rate_ghz=100), "sample_rate=1e.11 is out"),
        (lambda: stbc.channel(model="cm1", cfo=0.1), "no carrier"),
    ],
)
def test_what_cannot_work_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("model", ["cm1", "cm4"])
def test_packets_cross_each_model_with_the_labs_defaults(model):
    (row,) = stbc.ber("ppm", 24, model=model, packet_size=16, max_bits=128 * 30)
    assert row["blocks"] == 30 and row["bler"] <= 0.1


def test_a_model_that_is_flat_at_the_given_rate_says_so():
    with pytest.warns(UserWarning, match="cm2 is flat at 1 MS/s"):
        stbc.channel(model="cm2", sample_rate=1e6, sps=2)

# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver under the faults of a real bench, as room.py models them."""

import numpy as np
import pytest
import room
from gnuradio import stbc
from support import FAMILIES, gaussian, receive, through, transmit

CODES = [*FAMILIES, "dustm:design=alamouti"]
# These send two streams at once, so they need both antennas.
FULL_RATE = ("perfect", "cayley:tx=2,mod=2pam")


def with_tone(rng, y, antennas, level_db=0, frequency=0.21):
    gains = np.zeros((len(y), 1), complex)
    gains[antennas] = 10 ** (level_db / 20) * np.exp(2j * np.pi * rng.random((len(antennas), 1)))
    return y + gains * room.turning(y.shape[1], frequency)


FAULTS = {
    "none": lambda rng, y: y,
    "late by 1": lambda rng, y: np.array([y[0], room.late(y[1], 1)]),
    "late by 6": lambda rng, y: np.array([room.late(y[0], 6), y[1]]),
    "late by 31.4": lambda rng, y: np.array([y[0], room.late(y[1], 31.4)]),
    "noisy antenna": lambda rng, y: y + room.noise(rng, y.shape, [[-200], [-5]]),
    "tone": lambda rng, y: with_tone(rng, y, [0, 1]),
    "tone on one": lambda rng, y: with_tone(rng, y, [1], 10, -0.377),
    "two tones": lambda rng, y: with_tone(rng, with_tone(rng, y, [0, 1]), [0, 1], -3, -0.05),
    "interferer": lambda rng, y: y + room.from_one_direction(rng, gaussian(rng, y.shape[1]), 10),
    "carrier 4%": lambda rng, y: y * room.turning(y.shape[1], 0.04),
    "carrier -12%": lambda rng, y: y * room.turning(y.shape[1], -0.12),
}


def on_the_bench(rng, code, fault, n_packets=100, snr_db=30, n_rx=2, fec="none"):
    payloads, parts = room.bursts(code, n_packets, fec=fec)
    y = room.heard(rng, parts, n_rx)
    return payloads, fault(rng, y) + room.noise(rng, y.shape, -snr_db)


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("code", CODES)
def test_a_fault_of_the_bench_loses_at_most_2_percent(rng, code, fault):
    if code in FULL_RATE and fault in ("noisy antenna", "interferer"):
        pytest.skip("it cannot bear the loss of an antenna")
    payloads, y = on_the_bench(rng, code, FAULTS[fault], 20 if code == "ppm" else 50)
    assert room.share_lost(code, payloads, y) <= 0.0201


@pytest.mark.parametrize("code", ["ostbc", "dustm:tx=2,rate=2"])
def test_one_antenna_is_enough_against_a_tone(rng, code):
    payloads, y = on_the_bench(rng, code, lambda rng, y: with_tone(rng, y, [0], 10), 50, n_rx=1)
    assert room.share_lost(code, payloads, y) <= 0.0201


@pytest.mark.parametrize("code", ["ostbc", "dustm:design=alamouti", "trstbc"])
def test_two_antennas_decode_under_lte_15_db_above_the_signal(rng, outside_data, code):
    pairs = np.fromfile(outside_data / "lte/806mhz-1.92msps.cu8", np.uint8) - 127.5
    lte = pairs.view(complex)

    def fault(rng, y):
        return y + room.from_one_direction(rng, np.resize(lte, y.shape[1]), 15)

    payloads, y = on_the_bench(rng, code, fault, 50, fec="conv")
    assert room.share_lost(code, payloads, y) <= 0.0201


@pytest.mark.parametrize("code", ["ostbc", "dustm:tx=2,rate=2", "perfect"])
def test_error_correction_bridges_noise_that_comes_in_bursts(rng, code):
    payloads, parts = room.bursts(code, 50, fec="conv")
    heard = [room.heard(rng, [part]) for part in parts]
    for y in heard:  # anywhere after the preamble, whose 232 symbols have no protection
        first = 150 + 2 * 240 + rng.integers(1500)
        y[:, first:] += room.noise_in_bursts(rng, y[:, first:].shape, 15)
    y = np.hstack(heard)
    assert room.share_lost(code, payloads, y + room.noise(rng, y.shape, -30)) <= 0.0201


SECOND_ANTENNAS = {
    "only noise": lambda rng, y, snr: room.noise(rng, y.shape, -snr),
    "loud noise": lambda rng, y, snr: room.noise(rng, y.shape, 25 - snr),
    "a tone": lambda rng, y, snr: room.noise(rng, y.shape, -snr) + room.turning(y.shape[1], 0.3),
    "noise in bursts": lambda rng, y, snr: (
        room.noise(rng, y.shape, -snr) + room.noise_in_bursts(rng, y.shape, 15)
    ),
    "zeros": lambda rng, y, snr: 0 * y,
}


AT_THRESHOLD = [("ostbc", "none", 10), ("ostbc", "conv", 2), ("dustm:design=alamouti", "conv", 5.5)]


@pytest.mark.parametrize(
    ("code", "fec", "snr_db", "second"),
    [(*link, second) for link in AT_THRESHOLD for second in SECOND_ANTENNAS]
    + [("ppm", "none", 9, "only noise")],
)
def test_a_useless_antenna_costs_under_half_a_db(rng, code, fec, snr_db, second):
    payloads, parts = room.bursts(code, 150, 100, fec)
    y = room.heard(rng, parts, 1)
    noise = room.noise(rng, y.shape, -snr_db)
    alone = room.share_lost(code, payloads, y + noise)
    assert 0.1 < alone < 0.9
    both = np.vstack([y + noise * 10 ** (-0.5 / 20), SECOND_ANTENNAS[second](rng, y, snr_db)])
    assert room.share_lost(code, payloads, both) <= alone


def test_tones_interferers_and_dc_alone_are_no_bursts(rng):
    y = room.noise(rng, (2, 400_000), -40) + np.array([[3], [2j]])
    y[:, 100_000:] = with_tone(rng, y[:, 100_000:], [0, 1], frequency=1 / 16)
    y[:, 200_000:] += room.from_one_direction(rng, gaussian(rng, 200_000), 10)
    counts = receive("ostbc", y)[2]
    assert counts["bursts"] == counts["packets"] == 0


@pytest.mark.parametrize(("users", "n_rx"), [(1, 2), (1, 4), (1, 8), (2, 2), (3, 4), (6, 8)])
@pytest.mark.parametrize("cfo", [0.04, -0.11])
def test_many_links_do_not_pass_for_an_ltf_at_a_wrong_offset(users, n_rx, cfo):
    link = {"waveform": "ofdm", "users": users}
    sent = [
        transmit("alamouti", [bytes([user]) * 16] * 4, user=user, **link) for user in range(users)
    ]
    samples = np.vstack([each[0] for each in sent])
    heard = stbc.apply_channel(
        samples, n_rx, snr_db=40, signal_power=sent[0][2], cfo=cfo, delay=3.3
    )
    assert len(receive("alamouti", heard, **link)[0]) == 4 * users


@pytest.mark.parametrize("cfo", [0.045, 0.1])
def test_ppm_takes_the_offset_of_a_clear_ltf_though_its_header_passes_at_another(rng, cfo):
    payloads = [rng.bytes(8) for _ in range(16)]
    sent, _, power = transmit("ppm", payloads, fingers=32)
    room = {"delay_spread": 8, "hold": sent.shape[1] // 32, "cfo": cfo}
    assert receive("ppm", through(sent, power, snr_db=25, **room), fingers=32)[0] == payloads


@pytest.mark.parametrize("waveform", ["single", "ofdm"])
@pytest.mark.parametrize("value", [np.nan, np.inf])
@pytest.mark.parametrize("spec", ["alamouti", "dustm"])
def test_an_antenna_that_is_not_finite_is_a_dead_one(rng, spec, waveform, value):
    payloads = [rng.bytes(50) for _ in range(4)]
    sent, _, power = transmit(spec, payloads, waveform=waveform)
    heard = stbc.apply_channel(sent, 2, taps=[[1, 1j], [1, 1]], snr_db=33, signal_power=power)
    heard[1] = value
    assert receive(spec, heard, waveform=waveform)[0] == payloads

# SPDX-License-Identifier: GPL-3.0-or-later
"""Close pilots and the detector `predict`, in fading that is made apart from our channel."""

import numpy as np
import pytest
import room
from gnuradio import stbc
from support import gaussian, random_bits, transmit


def faded(rng, part, doppler, n_rx=2):
    """The Doppler shift is in units of half the sample rate."""
    n = part.shape[1]
    return np.array([sum(row * room.fading(rng, n, doppler) for row in part) for _ in range(n_rx)])


@pytest.mark.parametrize(
    ("spec", "waveform", "doppler", "snr_db"),
    [
        ("alamouti", "single:pilots=12", 1e-2, 6),
        ("alamouti", "single:pilots=18", 1e-2, 25),
        ("golden", "single:pilots=6", 1e-2, 16),
        ("ostbc:tx=3", "single:pilots=16", 5e-3, 10),
        ("trstbc:block=8,memory=1", "single:pilots=18", 5e-3, 15),
        ("alamouti", "ofdm:pilots=2", 1.6e-3, 12),
    ],
)
def test_close_pilots_deliver_where_the_usual_ones_fail(rng, spec, waveform, doppler, snr_db):
    def lost(waveform):
        payloads, parts = room.bursts(spec, 20, 200, "ldpc", waveform=waveform)
        heard = np.hstack([faded(rng, part, doppler) for part in parts])
        heard += room.noise(rng, heard.shape, -snr_db)
        return room.share_lost(spec, payloads, heard, waveform=waveform)

    assert lost(waveform) <= 0.1
    assert lost(waveform.split(":")[0]) >= 0.5


@pytest.mark.parametrize(
    "waveform", ["single:pilots=2", "single:pilots=512", "ofdm:pilots=1", "ofdm:pilots=32"]
)
@pytest.mark.parametrize("spec", ["siso", "ostbc:tx=4", "golden:mod=16qam"])
def test_the_ends_of_the_range_deliver(rng, spec, waveform):
    payloads, parts = room.bursts(spec, 5, 1500, waveform=waveform)
    heard = room.clocked(room.heard(rng, parts), 30)
    heard = heard * room.turning(heard.shape[1], 0.01) + room.noise(rng, heard.shape, -30)
    assert room.share_lost(spec, payloads, heard, waveform=waveform) == 0


@pytest.mark.parametrize(("pilots", "pilot_len"), [(96, 18), (48, 18), (24, 10), (12, 6)])
def test_pilots_take_the_time_that_the_format_says(pilots, pilot_len):
    modem = stbc.transmitter("alamouti", waveform=f"single:pilots={pilots}")
    symbols = (modem.burst_len(44) - modem.burst_len(20)) / 2  # 96 more symbols of data
    assert symbols == 96 + 96 // pilots * pilot_len


def test_the_default_is_96():
    plain, given = (
        transmit("alamouti", [b"a" * 99], waveform=w)[0] for w in ("single", "single:pilots=96")
    )
    assert np.array_equal(plain, given)


def test_a_differential_code_warns_of_pilots(capfd):
    stbc.receiver("dustm", waveform="single:pilots=12")
    assert "pilots has no effect" in "".join(capfd.readouterr())


@pytest.mark.parametrize(("doppler", "offset"), [(1e-2, 0), (1e-3, 0.02)])
def test_predict_gains_on_ml_in_fast_fading_and_with_a_frequency_offset(rng, doppler, offset):
    code, errors = stbc.code("dustm:design=alamouti"), np.zeros(2)
    for _ in range(12):
        bits = random_bits(rng, 20000)
        heard = faded(rng, code.encode(bits), 2 * doppler, 1)
        heard *= room.turning(heard.shape[1], 2 * offset)
        noise = gaussian(rng, *heard.shape)
        for i, (name, snr_db) in enumerate([("predict", 20), ("ml", 20.7)]):
            decided = code.decode(heard + 10 ** (-snr_db / 20) * noise, detector=name)
            errors[i] += np.sum(decided != bits)
    assert 100 < errors[0] < errors[1]


def test_predict_recovers_from_silence_and_nan(rng):
    code = stbc.code("dustm:tx=3,rate=1")
    bits = random_bits(rng, 3000)
    heard = gaussian(rng, 2, 3) @ code.encode(bits)
    heard[:, 600:660], heard[0, 1200], heard[:, 1800:] = 0, np.nan, 1e-6 * heard[:, 1800:]
    wrong = np.flatnonzero(code.decode(heard, detector="predict") != bits)
    assert all(594 <= at < 663 or abs(at - 1200) < 6 for at in wrong)

"""The receiver under the faults of a real bench, as room.py models them."""

import numpy as np
import pytest
import room
from support import FAMILIES, gaussian, receive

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

"""Block error rates against a closed form and independent Monte Carlo results."""

import numpy as np
import pytest
from gnuradio import stbc
from support import gaussian

RATES = [  # keys, SNR; then ml and feedback in static fades, and ml in Jakes fading
    ("tx=1,rate=1", 10, 1 / 22, 4.1e-2, 4.6e-2),
    ("tx=2,rate=1", 15, 5.0e-3, 3.7e-3, 5.0e-3),
    ("tx=4,rate=1", 10, 2.1e-2, 1.1e-2, 2.2e-2),
    ("tx=4,rate=2", 20, 3.9e-3, 1.9e-3, 5.0e-3),
]


@pytest.mark.parametrize(("keys", "snr_db", "ml", "feedback", "_jakes"), RATES)
def test_static_fades_of_31_blocks(rng, keys, snr_db, ml, feedback, _jakes):
    code = stbc.code(f"dustm:{keys}")
    errors, n_fades = np.zeros(2), 40000
    for _ in range(n_fades // 1000):
        symbols = rng.integers(code.size, size=(1000, 30))
        tx = np.array([code.encode(row, "symbols") for row in symbols])
        rx = gaussian(rng, 1000, 1, code.n_tx) @ tx
        rx += gaussian(rng, *rx.shape) * 10 ** (-snr_db / 20)
        for i, detector in enumerate(["ml", "feedback"]):
            # A block of silence between fades makes the detector start afresh.
            stream = np.concatenate([rx[:, 0], np.zeros((1000, code.n_tx))], axis=1).ravel()
            decided = np.append(code.decode(stream, detector=detector, output="symbols"), 0)
            errors[i] += np.sum(decided.reshape(1000, 32)[:, :30] != symbols)
    assert errors / (30 * n_fades) == pytest.approx([ml, feedback], rel=0.1)


@pytest.mark.parametrize(("keys", "snr_db", "_ml", "_feedback", "expected"), RATES)
@pytest.mark.parametrize("spread", ["none", "dft"])
def test_jakes_fading(rng, keys, snr_db, _ml, _feedback, expected, spread):
    code = stbc.code(f"dustm:{keys},spread={spread}")
    symbols = rng.integers(code.size, size=1_500_000)
    tx = code.encode(symbols, "symbols")
    rx = stbc.apply_channel(tx, model="jakes", doppler=0.0025, snr_db=snr_db)
    assert np.mean(code.decode(rx, output="symbols") != symbols) == pytest.approx(expected, rel=0.1)


def test_llrs_predict_how_often_bits_are_wrong(rng):
    code = stbc.code("dustm:design=alamouti")
    bits = rng.integers(2, size=2_000_000)
    rx = stbc.apply_channel(code.encode(bits), model="jakes", doppler=0.001, snr_db=15)
    llrs = code.decode(rx, output="llr")
    predicted = np.mean(1 / (1 + np.exp(np.minimum(np.abs(llrs), 50))))
    assert predicted == pytest.approx(np.mean((llrs > 0) != bits), rel=0.15)

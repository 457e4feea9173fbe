# SPDX-License-Identifier: GPL-3.0-or-later
"""What expectation propagation gains, and the Receiver's `auto` with its budget."""

import math
from pathlib import Path

import numpy as np
import pytest
from gnuradio import stbc
from support import cli, fading_link, gaussian, receive, reports, through, transmit


@pytest.mark.parametrize(
    ("spec", "users"),
    [
        ("vblast:tx=4,mod=8psk", 1),
        ("perfect:tx=3", 1),
        ("ostbc:mod=bpsk", 4),
        ("vblast:tx=4,mod=4pam", 1),
    ],
)
def test_ep_errs_far_less_than_mmse_and_is_exact_without_noise(rng, spec, users):
    code = stbc.code(spec)
    n_rx, snr_db = (2, 3) if users > 1 else (code.n_tx, 16)
    bits, link = fading_link(rng, code, 3000, n_rx, snr_db, users)
    ep, ml = (np.sum(code.decode(**link, detector=each) != bits) for each in ("ep", "ml"))
    assert ml / 2 <= ep < 12 * ml + 150
    if users == 1:
        assert ep < 0.7 * np.sum(code.decode(**link, detector="mmse") != bits)
    bits, link = fading_link(rng, code, 300, 4, 200, users)
    assert np.all(code.decode(**link, detector="ep") == bits)


@pytest.mark.parametrize(
    ("spec", "detector"), [("alamouti:mod=16qam", "mmse"), ("golden", "ml"), ("vblast", "zf")]
)
def test_llrs_of_a_changing_channel_need_no_noise_power(rng, spec, detector):
    code = stbc.code(spec)
    bits, link = fading_link(rng, code, 20000, 4 if detector == "zf" else 2, 10)
    given = code.decode(**link, detector=detector, output="llr")
    found = code.decode(**link | {"noise_var": None}, detector=detector, output="llr")
    assert np.median(found / given) == pytest.approx(1, abs=0.15)
    assert np.mean((found > 0) == bits) > 0.9


def faded(rng, spec, n_rx, snr_db, count):
    packets = [rng.bytes(200) for _ in range(count)]
    samples, _, power = transmit(spec, packets, fec="conv")
    taps = gaussian(rng, count, n_rx, len(samples), 1)
    return through(samples, power, n_rx, taps=taps, hold=samples.shape[1] // count, snr_db=snr_db)


@pytest.mark.parametrize(
    ("spec", "n_rx", "snr_db", "others"),
    [
        ("golden:mod=16qam", 2, 16, ["mmse", "ep", "ml"]),
        ("perfect:tx=3", 3, 7, ["mmse", "ep", "ml"]),
        ("cayley:tx=4,layers=2", 2, 11, ["list"]),
    ],
)
def test_auto_delivers_whatever_any_of_its_detectors_would(rng, spec, n_rx, snr_db, others):
    heard = faded(rng, spec, n_rx, snr_db, 50)
    found = receive(spec, heard)[0]
    assert 20 < len(found) < 50 and receive(spec, heard, detector="auto", threads=2)[0] == found
    each = [set(receive(spec, heard, detector=name)[0]) for name in others]
    assert set.union(*each) <= set(receive(spec, heard, budget=math.inf)[0])
    assert len(found) >= max(map(len, each))


def test_auto_gives_an_uplink_a_stronger_detector():
    mmse, auto = stbc.ber(
        "alamouti",
        8,
        n_rx=2,
        users=2,
        detector=["mmse", "auto"],
        packet_size=50,
        max_bits=2e5,
        errors=10**6,
        jobs=1,
    )
    assert auto["blocks"] == mmse["blocks"] and auto["block_errors"] < 0.8 * mmse["block_errors"]


@pytest.mark.parametrize("fec", ["none", "conv"])
@pytest.mark.parametrize("detector", [None, "ml"])
def test_a_burst_that_breaks_off_is_given_up(rng, fec, detector):
    packets = [rng.bytes(1000) for _ in range(3)]
    samples, _, power = transmit("perfect:tx=4", packets, fec=fec)
    length = samples.shape[1] // 3
    samples[:, length + length // 3 : 2 * length] = 0
    heard = through(samples, power, 4, taps=2 * np.eye(4), snr_db=30)
    found, _, counts = receive("perfect:tx=4", heard, detector=detector)
    assert found == packets[::2] and counts["crc_failures"] == 1
    assert counts["given_up"] == 1
    endings = [each["ending_db"] for each in reports("perfect:tx=4", heard, detector=detector)]
    assert endings == pytest.approx([0, 3 - 30, 0], abs=1)  # 2 samples per symbol


def test_rx_names_a_burst_that_broke_off_and_can_try_it_in_full(sent):
    cli("tx file --code golden:mod=16qam --fec conv --packet-size 1000 --out sent")
    samples = np.fromfile("sent.sigmf-data", "c8").reshape(-1, 2)
    samples[len(samples) * 4 // 9 : len(samples) * 2 // 3 - 100] = 0
    noise = 1e-3 * gaussian(np.random.default_rng(1), *samples.shape)
    (samples + noise).astype("c8").tofile("sent.sigmf-data")
    done = cli("rx sent --out copy", status=1)
    assert "given up" in done.stdout and "break off" in done.stderr
    assert "given up" not in cli("rx sent --out whole --budget inf", status=1).stdout
    assert Path("copy").read_bytes() == Path("whole").read_bytes()


def test_pilots_that_look_like_preambles_do_not_hide_the_next_burst(rng):
    """Each would cost a header of thousands of symbols."""
    spec, packets = "trstbc:block=2045,memory=32", [rng.bytes(900) for _ in range(2)]
    samples, _, power = transmit(spec, packets)
    half = samples.shape[1] // 2
    samples[:, half * 3 // 4 : half] = 0
    assert receive(spec, through(samples, power, snr_db=25), budget=0.01)[0] == packets[1:]


def test_wrong_uses_are_named():
    with pytest.raises(ValueError, match="only a receiver of packets"):
        stbc.decoder("golden", n_rx=2, detector="auto")
    with pytest.raises(ValueError, match="nodes"):
        stbc.receiver("golden", 2, detector="auto:nodes=5")
    for budget in (0, -1, math.nan):
        with pytest.raises(ValueError, match=r"budget=.* is out of range"):
            stbc.receiver("golden", 2, budget=budget)

# SPDX-License-Identifier: GPL-3.0-or-later
"""The LDPC code against the standard, against sum-product decoding, and in the link."""

import json
from fractions import Fraction
from pathlib import Path

import nr_ldpc as nr
import numpy as np
import pytest
import room
from chain import across, deframed, framed
from gnuradio import blocks, fec, gr, stbc
from support import DESCRIPTORS, cli, random_bits, tag, through, transmit

py3gpp = pytest.importorskip("py3gpp")
RATES = ["1/3", "1/2", "2/3", "3/4", "5/6"]


def standard(bits, rate):
    """py3gpp's segmentation, encoder and rate matching."""
    graph = 2 if len(bits) <= 308 or (len(bits) <= 3840 and rate <= 0.67) else 1
    segments = py3gpp.nrCodeBlockSegmentLDPC(bits.astype(int), graph)
    n_sent = int(len(bits) / rate + 0.5)
    return py3gpp.nrRateMatchLDPC(py3gpp.nrLDPCEncode(segments, graph), n_sent, 0, "BPSK", 1)


@pytest.mark.parametrize(
    ("n", "rate"),
    [
        (3872, "1/3"),
        (6336, "1/2"),
        (8448, "5/6"),
        (2080, "1/2"),
        (3840, "2/3"),
        (12032, "3/4"),
        (17001, "5/6"),
    ],
)
def test_the_encoder_agrees_with_py3gpp(rng, n, rate):
    bits = random_bits(rng, (1, n))
    assert np.array_equal(
        nr.encode(bits, f"ldpc:rate={rate}")[0], standard(bits[0], Fraction(rate))
    )


def test_every_lifting_size_meets_the_parity_checks(rng):
    seen = set()
    for rate in (Fraction(1, 3), Fraction(3, 4)):
        for (graph, columns, z), n in {nr.shape_of(n, rate): n for n in range(12, 8449, 3)}.items():
            bits = random_bits(rng, (1, n))
            (coded,) = nr.encode(bits, f"ldpc:rate={rate}")
            h, sent = nr.checks(graph, z), nr.places(n, rate, len(coded))
            word = np.zeros(h.shape[1], int)
            word[:n], word[sent] = bits[0], coded
            unsent = np.arange(h.shape[1]) > sent[-1]
            complete = h @ unsent == 0
            assert complete.sum() >= 2 * z and not (h @ word % 2)[complete].any(), (n, rate)
            assert np.array_equal(word[:n], bits[0]) and columns * z >= n
            seen.add((graph, z))
    assert {z for graph, z in seen if graph == 2} == nr.LIFTINGS.keys()
    assert {z for graph, z in seen if graph == 1} == {z for z in nr.LIFTINGS if z >= 15}


@pytest.mark.parametrize(
    ("rate", "ebn0_db"), list(zip(RATES, (0.4, 0.9, 1.8, 2.4, 3.1), strict=True))
)
def test_it_is_within_a_third_of_a_decibel_of_sum_product(rng, rate, ebn0_db):
    n, spec = 1000, f"ldpc:rate={rate}"
    bits = random_bits(rng, (80, n))
    coded = nr.encode(bits, spec)
    exact = nr.sum_product(
        nr.in_noise(np.random.default_rng(1), coded, n, ebn0_db), n, Fraction(rate)
    )
    ours = nr.decode(nr.in_noise(np.random.default_rng(1), coded, n, ebn0_db + 0.3), n, spec)
    lost = [(each != bits).any(axis=1).sum() for each in (ours, exact)]
    assert lost[0] <= lost[1] and 4 <= lost[1] <= 60


@pytest.mark.parametrize("scale", [1e-9, 0.3, 1, 1e4, 1e32])
def test_the_scale_of_the_llrs_hardly_matters(rng, scale):
    bits = random_bits(rng, (20, 4000))
    llrs = nr.in_noise(rng, nr.encode(bits, "ldpc"), 4000, 1.8) * scale
    llrs[:, 5], llrs[:, 99] = np.nan, np.inf
    assert np.array_equal(nr.decode(llrs, 4000, "ldpc"), bits)


@pytest.mark.parametrize("rate", RATES)
def test_gr_fecs_tagged_blocks_take_frames_of_any_size(rng, rate):
    sizes, spec = [96, 1001, 13, 1502, 803, 1204], f"ldpc:rate={rate}"
    bits = random_bits(rng, sum(sizes))
    tags = [tag(sum(sizes[:i]), "packet_len", n) for i, n in enumerate(sizes)]
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(
        blocks.vector_source_b(bits.tolist(), False, 1, tags),
        fec.tagged_encoder(stbc.fec_encoder(12000, spec), 1, 1, "packet_len"),
        blocks.char_to_float(),
        blocks.add_const_ff(-0.5),
        fec.tagged_decoder(stbc.fec_decoder(12000, spec), 4, 1, "packet_len"),
        sink,
    )
    graph.run()
    assert np.array_equal(sink.data(), bits)


def test_frames_cross_a_link_on_which_plain_bits_fail(rng):
    code, bits = stbc.code("alamouti"), random_bits(rng, (8, 2000))
    coded = nr.encode(bits, "ldpc")
    heard = across(rng, code, framed(code, coded.ravel(), [4000] * 8), 1)
    (llrs,), _, _ = deframed(code, heard, output="llr")
    assert np.mean((llrs > 0) != coded.ravel()) > 0.03
    assert np.array_equal(nr.decode(llrs, 2000, "ldpc"), bits)


@pytest.mark.parametrize("waveform", ["single", "ofdm"])
@pytest.mark.parametrize("rate", RATES)
def test_a_receiver_needs_no_setting_for_any_size_at_40_db(rng, rate, waveform):
    payloads = [rng.bytes(n) for n in (1, 2, 34, 35, 476, 477, 1052, 1053, 16383, 16384)]
    samples, _, power = transmit("golden", payloads, fec=f"ldpc:rate={rate}", waveform=waveform)
    heard = through(samples, power, sps=2 if waveform == "single" else 1, snr_db=40, seed=3)
    assert room.share_lost("golden", payloads, heard, waveform=waveform) == 0


@pytest.mark.parametrize(
    ("spec", "waveform", "snr_db", "gain_db"),
    [("alamouti", "ofdm", 0.5, 1.5), ("dustm:design=alamouti", "single", 5, 1.3)],
)
def test_it_gains_on_conv_in_a_room_made_apart_from_ours(spec, waveform, snr_db, gain_db):
    def lost(fec, snr_db):
        rng, sps = np.random.default_rng(1), 2 if waveform == "single" else 1
        payloads, parts = room.bursts(spec, 60, 1500, fec, sps, waveform)
        heard = np.hstack([room.echoing(rng, part, 2, 1 if sps == 1 else 0) for part in parts])
        heard += room.noise(rng, heard.shape, -snr_db) * np.sqrt(sps / 2)
        return room.share_lost(spec, payloads, heard, waveform=waveform)

    assert 0.03 < lost("ldpc", snr_db) <= lost("conv", snr_db + gain_db) < 0.3


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("ldpc:rate=0.9", "no rate of 0.9: use one of ldpc:rate=1/3, ldpc, "),
        ("ldpc:rat=1/2", "did you mean rate"),
        ("ldcp", "did you mean ldpc"),
        ("conv", "gr-fec has"),
    ],
)
def test_a_wrong_spec_is_named(spec, cause):
    with pytest.raises(ValueError, match=cause):
        stbc.fec_decoder(1000, spec)


def test_the_commands_record_it_and_companion_offers_it(sent):
    cli("tx file --code alamouti --fec LDPC:rate=0.75 --out sent")
    keys = json.loads(Path("sent.sigmf-meta").read_text())["global"]
    assert (keys["stbc:fec"], keys["stbc:burst_version"]) == ("ldpc:rate=3/4", 4)
    cli("channel sent --out heard --rx 2 --snr 12")
    cli("rx heard --out copy")
    assert Path("copy").read_bytes() == sent
    menus = {each["id"]: each for each in DESCRIPTORS["stbc_transmitter"]["parameters"]}
    assert menus["fec"]["options"] == stbc.stbc_python._fec_specs()

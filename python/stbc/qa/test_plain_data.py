# SPDX-License-Identifier: GPL-3.0-or-later
"""A frame's bits are not scrambled, and still arrive about as well as random ones."""

import numpy as np
import pytest
from chain import deframed, framed
from gnuradio import blocks, gr, stbc
from support import feed, finish, gaussian, random_bits, random_unitary

_TEXT = "".join(f"{value:.3f}," for value in np.random.default_rng(1).random(999)).encode()
_DATA = {
    "zeros": bytes(1),
    "ones": b"\xff",
    "periodic": b"\0\xff",
    "text": _TEXT,
    "counter": np.arange(999, dtype="<i4").tobytes(),
}
_DOWNLINK = {"users": 2, "downlink": True, "user": 1}


def plain(name, n):
    return np.resize(np.unpackbits(np.frombuffer(_DATA[name], np.uint8)), n)


def heard(code, bits, snr_db, size, waveform, levels=None, **link):
    """Through a channel whose singular values are equal. A downlink's users all send `bits`."""
    rng, lengths = np.random.default_rng(2), [size] * (len(bits) // size)
    given = ([code] * 2, [bits] * 2, [lengths] * 2) if link else (code, bits, lengths)
    sent = np.hstack(framed(*given, waveform=waveform, levels=levels))
    clean = np.sqrt(len(sent)) * random_unitary(rng, 1, len(sent))[0] @ sent
    sps = 2 if waveform == "single" else 1
    return clean + np.sqrt(sps) * 10 ** (-snr_db / 20) * gaussian(rng, *clean.shape)


def errors(code, bits, snr_db, size, waveform, levels=None, **link):
    rx = heard(code, bits, snr_db, size, waveform, levels, **link)
    return np.sum(deframed(code, rx, waveform=waveform, **link)[0][0] != bits)


@pytest.mark.parametrize("size", [2064, 24768])
@pytest.mark.parametrize(
    ("code", "waveform"),
    [
        ("golden:mod=64qam", "ofdm"),
        ("vblast:mod=64qam", "ofdm"),
        ("vblast:tx=4,mod=64qam", "ofdm:fft=16"),
        ("perfect:tx=4,mod=16qam", "ofdm"),
        ("golden:mod=64qam", "ofdm:fft=1024"),
    ],
)
def test_no_data_is_clipped_into_errors(code, waveform, size):
    bits = np.hstack([plain(name, 24768) for name in _DATA])
    assert errors(code, bits, 45, size, waveform) == 0


@pytest.mark.parametrize("waveform", ["single", "ofdm"])
@pytest.mark.parametrize(("size", "levels"), [(2064, None), (120, [0, -9]), (12, [0, -1])])
@pytest.mark.parametrize("code", ["ostbc:mod=64qam", "golden:mod=64qam"])
def test_a_downlink_finds_its_level_whatever_its_frames_hold(rng, code, size, levels, waveform):
    bits = np.hstack([random_bits(rng, 9 * size), *(plain(name, 3 * size) for name in _DATA)])
    assert errors(code, bits, 45, size, waveform, levels, **_DOWNLINK) == 0


@pytest.mark.parametrize(
    ("code", "snr_db", "waveform", "link", "zeros_loss_db"),
    [
        ("golden:mod=16qam", 14, "ofdm", {}, 0.7),
        ("golden:mod=64qam", 21, "ofdm", {}, 1.5),
        ("vblast:mod=64qam", 21, "ofdm", {}, 1.5),
        ("trstbc", 2, "single", {}, 0.7),
        ("ostbc:mod=64qam", 17, "single", _DOWNLINK, 0.7),
        ("ostbc:mod=64qam", 24, "single", _DOWNLINK | {"levels": [0, -9]}, 0.7),
    ],
)
def test_near_failure_no_data_needs_much_more_snr(rng, code, snr_db, waveform, link, zeros_loss_db):
    """Only data in the corners of 64-QAM, which has 3.7 dB more power, costs OFDM over 0.7 dB."""
    n, size = 20 * 2064, 2064
    usual = errors(code, random_bits(rng, n), snr_db, size, waveform, **link)
    assert usual > 80
    for name in _DATA:
        loss_db = zeros_loss_db if name in ("zeros", "counter") else 0.7
        assert errors(code, plain(name, n), snr_db + loss_db, size, waveform, **link) < 1.2 * usual


def test_the_channel_of_a_frame_that_was_backed_off_fits_the_encoders_blocks():
    code, bits = stbc.code("golden:mod=64qam"), plain("zeros", 2064)
    graph, deframer = gr.top_block(), stbc.deframer(code, 2, "ofdm")
    feed(graph, deframer, heard(code.spec, bits, 60, len(bits), "ofdm").astype(np.complex64))
    sinks = [blocks.vector_sink_c(n) for n in (1, 1, 4)]
    for port, sink in enumerate(sinks):
        graph.connect((deframer, port), sink)
    finish(graph)
    got = np.reshape([sink.data() for sink in sinks[:2]], (2, -1, 2))
    channel = np.reshape(sinks[2].data(), (-1, 2, 2))
    expected = np.einsum("brt,tbn->rbn", channel, code.encode(bits).reshape(2, -1, 2))
    assert np.linalg.norm(got - expected) < 0.04 * np.linalg.norm(got)

# SPDX-License-Identifier: GPL-3.0-or-later
"""The encoder and decoder blocks: chunk sizes, bursts and tags."""

import numpy as np
import pmt
import pytest
from gnuradio import stbc
from support import random_bits, run_block, tag

CHUNKS = [1, 3, 64, 1001, None]


@pytest.mark.parametrize("chunk", CHUNKS)
@pytest.mark.parametrize("spec", ["dustm:tx=3,rate=2", "dustm:design=alamouti", "dustm:design=g21"])
def test_blocks_give_the_array_apis_output(rng, spec, chunk):
    code = stbc.code(spec)
    bits = random_bits(rng, 700 * code.bits_per_block)
    symbols = rng.integers(code.size, size=700, dtype=np.int32)
    for data, form in [(bits, "bits"), (symbols, "symbols")]:
        tx, _ = run_block(stbc.encoder(code, form), data, np.complex64, chunk=chunk)
        assert np.array_equal(tx, code.encode(data, form))
    rx = stbc.apply_channel(tx, 2, snr_db=5, doppler=0.002)
    for detector in code.detectors:
        for output in ("bits", "symbols", "llr"):
            expected = code.decode(rx, detector=detector, output=output)
            block = stbc.decoder(code, 2, detector=detector, output=output)
            assert np.array_equal(run_block(block, rx, expected.dtype, chunk=chunk)[0][0], expected)


@pytest.mark.parametrize("chunk", CHUNKS)
def test_bursts_restart_the_code_and_keep_their_tags(rng, chunk):
    code = stbc.code("dustm:tx=2,rate=2")
    bits = random_bits(rng, 40 + 10 + 24)
    tags = [
        tag(0, "packet_len", 40),
        tag(0, "tx_time", 7),
        tag(22, "mark", 1),
        tag(39, "tx_eob", True),
    ]
    tags += [tag(40, "packet_len", 10), tag(50, "packet_len", 24)]
    tx, sent_tags = run_block(stbc.encoder(code), bits, np.complex64, tags, chunk)
    padded = [bits[:40], np.pad(bits[40:50], (0, 2)), bits[50:]]
    assert np.array_equal(tx, np.hstack([code.encode(burst) for burst in padded]))
    assert sent_tags == [
        (0, "packet_len", 22),
        (0, "stbc_bits", 40),
        (0, "tx_time", 7),
        (13, "mark", 1),
        (21, "tx_eob", True),
        (22, "packet_len", 8),
        (22, "stbc_bits", 10),
        (30, "packet_len", 14),
        (30, "stbc_bits", 24),
    ]

    # Each burst meets another channel, and every antenna brings the same tags.
    rx = tx * np.repeat([1, 1j, -2], [22, 8, 14]).astype(np.complex64)
    out, found = run_block(stbc.decoder(code, 2), rx, np.uint8, [tag(*t) for t in sent_tags], chunk)
    assert np.array_equal(out[0], bits)
    assert found == [
        (0, "packet_len", 40),
        (0, "tx_time", 7),
        (22, "mark", 1),
        (39, "tx_eob", True),
        (40, "packet_len", 10),
        (50, "packet_len", 24),
    ]


@pytest.mark.parametrize("chunk", CHUNKS)
def test_the_last_bits_of_a_stream_are_flushed(rng, chunk):
    code, bits = stbc.code("dustm:tx=2,rate=2"), random_bits(rng, 41)
    tx, _ = run_block(stbc.encoder(code), bits, np.complex64, chunk=chunk)
    assert np.array_equal(tx, code.encode(np.pad(bits, (0, 3))))


def test_a_burst_cut_short_does_not_shift_the_next(rng):
    code, bits = stbc.code("dustm:tx=2,rate=2"), random_bits(rng, 40)
    tx = code.encode(bits)
    tags = [tag(0, "packet_len", 22), tag(7, "packet_len", 22)]
    out, _ = run_block(stbc.decoder(code, 2), np.hstack([tx[:, :7], tx]), np.uint8, tags)
    assert np.array_equal(out[0], np.concatenate([bits[:8], bits]))


def test_noise_var_comes_from_the_setter_a_message_or_a_tag(rng):
    code = stbc.code("dustm:tx=2,rate=1")
    rx = stbc.apply_channel(code.encode(random_bits(rng, 200)), snr_db=10)
    unit = code.decode(rx, noise_var=1, output="llr")
    tags = [tag(102, "noise_var", 0.25), tag(150, "noise_var", "loud")]
    for message in (
        None,
        pmt.to_pmt({"noise_var": 2.0}),
        pmt.cons(pmt.intern("noise_var"), pmt.from_long(2)),
    ):
        block = stbc.decoder(code, output="llr")
        if message:
            block._post(pmt.intern("csi"), message)
        else:
            block.set_noise_var(2)
        llrs, passed_on = run_block(block, rx, np.float32, tags)
        assert np.allclose(llrs[0], unit * np.repeat([0.5, 4], 100))
        assert not passed_on


def test_packed_bytes_end_the_stream_with_an_error(capfd):
    tx, _ = run_block(stbc.encoder("dustm"), np.full(100, 255, np.uint8), np.complex64)
    assert tx.size == 0
    assert "bits are unpacked" in "".join(capfd.readouterr())

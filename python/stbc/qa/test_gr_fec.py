# SPDX-License-Identifier: GPL-3.0-or-later
"""The LDPC coders in gr-fec's tagged and async blocks: a frame is carried whole, or refused."""

import numpy as np
import pmt
import pytest
from chain import packet_tags
from gnuradio import blocks, fec, gr, stbc
from support import finish, logged, random_bits, until

# The bits and the packed bytes of which the async blocks carry every multiple.
RATES = {"1/3": (1, 1), "1/2": (1, 1), "2/3": (2, 2), "3/4": (3, 3), "5/6": (5, 5)}


def posted(block, vectors, is_refused=lambda: False):
    graph, store = gr.top_block(), blocks.message_debug()
    graph.msg_connect(block, "out", store, "store")
    graph.start()
    for vector in vectors:
        block.to_basic_block()._post(pmt.intern("in"), pmt.cons(pmt.PMT_NIL, pmt.to_pmt(vector)))
    until(lambda: store.num_messages() == len(vectors) or is_refused())
    graph.stop()
    graph.wait()
    return [pmt.to_python(pmt.cdr(store.get_message(i))) for i in range(store.num_messages())]


def round_trip(frames, rate, is_packed, is_refused=lambda: False):
    spec = f"ldpc:rate={rate}"
    encoder = fec.async_encoder(stbc.fec_encoder(100, spec), is_packed, False, False)
    coded = posted(encoder, frames, is_refused)
    llrs = [(np.unpackbits(each) if is_packed else each) * np.float32(8) - 4 for each in coded]
    return posted(fec.async_decoder(stbc.fec_decoder(100, spec), is_packed, False), llrs)


@pytest.mark.parametrize("is_packed", [False, True])
@pytest.mark.parametrize("rate", RATES)
def test_the_async_blocks_carry_frames_up_to_their_mtu(rng, rate, is_packed):
    step, mtu = RATES[rate][is_packed], 1500 if is_packed else 12000
    lengths = [*range(12 * step, 60 * step, step), mtu - step, mtu]
    frames = [rng.integers(256 if is_packed else 2, size=n, dtype=np.uint8) for n in lengths]
    got = round_trip(frames, rate, is_packed)
    assert [each.tolist() for each in got] == [each.tolist() for each in frames]


@pytest.mark.parametrize("is_packed", [False, True])
@pytest.mark.parametrize("rate", RATES)
def test_every_other_length_is_carried_whole_or_refused_by_name(rng, capfd, rate, is_packed):
    for n in [1, *range(100, 105)]:
        frame = rng.integers(256 if is_packed else 2, size=n, dtype=np.uint8)
        capfd.readouterr()

        def is_refused(n=n):
            return f" {8 * n if is_packed else n} bits" in logged()

        got = [each.tolist() for each in round_trip([frame], rate, is_packed, is_refused)]
        assert got == ([] if is_refused() else [frame.tolist()])
        assert got or n == 1 or n % RATES[rate][is_packed]


@pytest.mark.parametrize("rate", RATES)
def test_the_rate_leaves_room_for_a_packed_frame_of_any_mtu(rate):
    for mtu in (64, 1000, 1001, 1500):
        coder = stbc.fec_encoder(12, f"ldpc:rate={rate}")
        room = int(coder.rate() * mtu * 8)
        coder.set_frame_size(8 * mtu)
        assert coder.get_output_size() <= room


@pytest.mark.parametrize("rate", ["1/3", "1/2", "5/6"])
@pytest.mark.parametrize("spec", ["alamouti", "trstbc"])
def test_tagged_frames_of_the_default_mtu_cross_a_link_in_each_run(rng, spec, rate):
    lengths, ldpc = [12000, 101, 12000], f"ldpc:rate={rate}"
    bits, graph, sink = random_bits(rng, sum(lengths)), gr.top_block(), blocks.vector_sink_b()
    source = blocks.vector_source_b(bits.tolist(), False, 1, packet_tags(lengths))
    protect = fec.extended_tagged_encoder(stbc.fec_encoder(2048, ldpc), "11", "packet_len")
    correct = fec.extended_tagged_decoder(stbc.fec_decoder(2048, ldpc), lentagname="packet_len")
    encoder, air = stbc.encoder(spec), stbc.channel(2, 1, snr_db=30, tag_csi=True)
    graph.connect(source, protect, encoder, air, stbc.decoder(spec, output="llr"), correct, sink)
    graph.connect((encoder, 1), (air, 1))
    for _ in range(2):
        source.rewind(), sink.reset()
        finish(graph)
        assert np.array_equal(sink.data(), bits)

# SPDX-License-Identifier: GPL-3.0-or-later
"""The Error Meter is right, or says that it does not know; and it holds nothing up."""

import numpy as np
import pmt
import pytest
from chain import across, framed, packet_tags
from gnuradio import blocks, gr, stbc
from rig import Source
from support import feed, finish, gaussian, random_bits, tag, until

TEXT = np.unpackbits(np.frombuffer(" ".join(str(n * n) for n in range(40000)).encode(), np.uint8))


def outputs(graph, meter):
    sinks = [blocks.vector_sink_f() for _ in range(4)]
    for port, sink in enumerate(sinks):
        graph.connect((meter, port), sink)
    return sinks


def source(data, tags=(), repeat=False):
    return blocks.vector_source_b(np.asarray(data, np.uint8).tolist(), repeat, 1, list(tags))


def shown(sent, got, tags=(), repeat=False):
    """The rate over all bits so far, at each 32 of them; and the frames lost."""
    graph, meter = gr.top_block(), stbc.error_meter("alamouti", average=10**7)
    graph.connect(source(sent, repeat=repeat), meter)
    graph.connect(source(got, tags), (meter, 1))
    graph.connect(blocks.vector_source_c([1], True), (meter, 2))
    sinks = outputs(graph, meter)
    finish(graph)
    assert meter.frames_lost() == sinks[3].data()[-1]
    return np.array(sinks[2].data()), meter.frames_lost()


def frames_of(sent, numbers, size=512):
    """Those frames' bits, tagged as by a Deframer, which sees the last 8 bits of a number."""
    told = np.cumsum((np.diff(numbers, prepend=-1) - 1) % 256 + 1) - 1
    facts = [pmt.make_tuple(pmt.to_pmt({"bits": size, "number": int(each)})) for each in told]
    got = np.hstack([np.take(sent, np.arange(size) + size * n, mode="wrap") for n in numbers])
    return got, [tag(size * i, "stbc_users", each) for i, each in enumerate(facts)]


@pytest.mark.parametrize("late", [None, 0, 1, 3])
def test_it_gives_the_power_and_where_the_errors_fell(rng, late):
    """Alamouti has 4 bits in 2 samples, so a value is 20 bits and 10 samples."""
    sent, wrong, heard = random_bits(rng, 6000), rng.random(6000) < 0.02, gaussian(rng, 2, 3000)
    graph, meter = gr.top_block(), stbc.error_meter("alamouti", n_rx=2, blocks=5, average=200)
    inputs = [source(sent), source(sent ^ wrong), *map(blocks.vector_source_c, heard)]
    for port, each in enumerate(inputs):
        slow = [blocks.throttle(8 if port > 1 else 1, 4e4)] if port == late else []
        graph.connect(each, *slow, (meter, port))
    sinks = outputs(graph, meter)
    finish(graph)
    level, marks, rate, lost = (np.array(sink.data()) for sink in sinks)
    power = 10 * np.log10((abs(heard) ** 2).reshape(2, 300, 10).mean(axis=(0, 2)))
    errors, so_far = wrong.reshape(300, 20).sum(axis=1), np.minimum(20 * np.arange(1, 301), 200)
    assert level == pytest.approx(power, abs=0.01) and not lost.any()
    assert marks == pytest.approx(np.where(errors, power, power - 1000), abs=0.01)
    assert rate == pytest.approx(np.convolve(errors, np.ones(10))[:300] / so_far, abs=1e-6)


@pytest.mark.parametrize("kind", ["random", "late", "zeros"])
@pytest.mark.parametrize("packed", [(1, 1), (1, 0), (0, 1)])
def test_it_takes_packed_bytes(rng, packed, kind):
    sent = random_bits(rng, 640000) * (kind != "zeros")
    sent[:400000] *= kind != "late"
    wrong = (rng.random(len(sent)) < 0.03) & ((np.arange(len(sent)) > 400000) | (kind != "late"))
    if packed != (1, 1):  # zeros alone do not show that the two inputs differ
        sent[:99:3] = 1
    pair = [
        np.packbits(bits) if is_packed else bits
        for bits, is_packed in zip((sent, sent ^ wrong), packed, strict=True)
    ]
    rate, _ = shown(*pair)
    assert len(rate) == len(sent) // 32
    known = np.repeat(~np.isnan(rate), 32)
    assert known[420000:].all() and 0.99 * wrong.mean() < rate[-1] < 0.031


@pytest.mark.parametrize("error_rate", [0, 0.02, 0.15])
@pytest.mark.parametrize("repeat", [False, True])
def test_it_finds_its_place_after_outages_that_the_numbers_cannot_count(rng, repeat, error_rate):
    sent = random_bits(rng, 99991 if repeat else 512 * 1600)
    numbers = np.r_[3:20, 275:300, 556:580, 880:900, 905, 907:930, 1460:1500]
    got, tags = frames_of(sent, numbers)
    wrong = rng.random(len(got)) < error_rate
    rate, lost = shown(sent, got ^ wrong, tags, repeat)
    assert rate == pytest.approx(
        np.cumsum(wrong)[31::32] / np.arange(32, len(got) + 1, 32), abs=1e-4
    )
    assert lost == 1500 - len(numbers)


@pytest.mark.parametrize("kind", ["text", "sparse", "zeros"])
def test_data_that_is_not_random_does_not_mislead_it(rng, kind):
    sent = {"text": TEXT, "sparse": rng.random(400000) < 0.02, "zeros": np.zeros(400000)}[kind]
    got, tags = frames_of(sent[:400000], np.r_[0:20, 276:300, 600:640])
    rate, _ = shown(sent[:400000], got, tags)
    assert len(rate) == len(got) // 32 and not rate.any()


def test_a_sender_that_starts_again_loses_no_frames(rng):
    sent = random_bits(rng, 512 * 400)
    rate, lost = shown(sent, *frames_of(sent, np.r_[0:100, 0:50]))
    assert not rate.any() and lost == 0


@pytest.mark.parametrize("is_text", [False, True])
def test_a_stream_that_slips_shows_no_errors(rng, is_text):
    sent = TEXT[:200000] if is_text else random_bits(rng, 200000)
    got = np.delete(sent, np.r_[0:777, 20000, 40950:41000, 90001:150000])
    rate, _ = shown(sent, got)
    assert len(rate) == len(got) // 32 and not rate.any()


def test_a_fade_in_which_all_is_lost_counts_in_full(rng):
    sent = random_bits(rng, 640000)
    got = sent.copy()
    got[5000:405000], got[500000:520000], got[630000:] = random_bits(rng, 400000), 0, 1
    assert shown(sent, got)[0][-1] == pytest.approx(np.mean(got != sent), abs=1e-6)


def test_it_says_so_when_the_bits_are_not_the_sent_ones(rng, capfd):
    rate, _ = shown(random_bits(rng, 64000), random_bits(rng, 64000))
    assert len(rate) == 2000 and np.isnan(rate).all()
    assert "".join(capfd.readouterr()).count("cannot find") == 1


@pytest.mark.parametrize("is_tagged", [False, True])
@pytest.mark.parametrize(
    ("code", "waveform"), [("ostbc", "single"), ("dustm:design=alamouti", "ofdm")]
)
def test_it_stays_in_step_behind_a_deframer(rng, code, waveform, is_tagged):
    """The sent bits that it is given differ from those that were sent in one of each 100."""
    lengths = rng.choice([400, 800, 2000], 40).tolist() if is_tagged else [800] * 40
    bits = random_bits(rng, sum(lengths))
    bursts = framed(code, bits, lengths if is_tagged else None, waveform=waveform, blocks=200)
    kept = [number for number in range(2, 40) if number % 5 and not 20 < number < 28]
    heard = across(rng, code, [bursts[number] for number in kept], 30, waveform)
    graph, deframer = gr.top_block(), stbc.deframer(code, 2, waveform=waveform)
    decoder = stbc.decoder(code, 2, csi="stream" if code == "ostbc" else "tags")
    meter = stbc.error_meter(code, 2, 25, 100)
    feed(graph, deframer, heard.astype(np.complex64))
    tags = packet_tags(lengths) if is_tagged else ()
    feed(graph, meter, bits ^ (np.arange(len(bits)) % 100 == 7), tags)
    for port in range(deframer.output_signature().max_streams()):
        graph.connect((deframer, port), (decoder, port))
    for port, each in enumerate([decoder, (deframer, 0), (deframer, 1)]):
        graph.connect(each, (meter, 1 + port))
    sinks = outputs(graph, meter)
    finish(graph)
    n = sum(lengths[number] for number in kept) // 100
    assert sinks[2].data() == pytest.approx([0.01] * n) and len(sinks[0].data()) == n
    assert meter.frames_lost() == 40 - len(kept)


def loopback(graph, first, spec, **channel):
    encoder, decoder, meter = (
        stbc.encoder(spec),
        stbc.decoder(spec, 2),
        stbc.error_meter(spec, 2, 1),
    )
    air = stbc.channel(2, 2, tag_csi=True, **channel)
    graph.connect(first, encoder)
    graph.connect(first, meter)
    graph.connect(decoder, (meter, 1))
    for port in range(2):
        graph.connect((encoder, port), (air, port), (decoder, port))
        graph.connect((air, port), (meter, 2 + port))
    return encoder, decoder, outputs(graph, meter)


@pytest.mark.parametrize("spec", ["alamouti:mod=8psk", "dustm:design=alamouti,mod=8psk"])
def test_errors_are_marked_at_the_fades_of_padded_packets(rng, spec):
    """Every other packet of 17 blocks meets a channel that is 60 dB down."""
    graph, taps = gr.top_block(), np.eye(2)[None, ..., None] * np.reshape([1, 1e-3], (2, 1, 1, 1))
    first = source(random_bits(rng, 20000), packet_tags([100] * 200))
    *_, sinks = loopback(graph, first, spec, taps=taps, normalise=False, snr_db=40, delay=5)
    finish(graph)
    level, marks = (np.reshape(sink.data(), (100, 2, 17)) for sink in sinks[:2])
    assert (level[:, 0] > -10).all() and (level[:, 1] < -25).all()
    assert (marks[:, 0] < -900).all() and np.mean(marks[:, 1] > -900) > 0.9


def test_it_follows_a_change_of_code(rng):
    graph, first = gr.top_block(), Source(random_bits(rng, (1, 400000)), [])
    *ends, sinks = loopback(graph, first, "alamouti", taps=np.eye(2), normalise=False)
    first.gate = 8000
    graph.start()
    until(lambda: ends[1].nitems_written(0) == 8000)
    assert all(end.set_code("alamouti:mod=16qam") for end in ends)
    first.gate = None
    graph.wait()
    assert list(sinks[2].data()) == [0] * (8000 // 4 + 392000 // 8)


@pytest.mark.parametrize("how", ["unlock", "restart"])
def test_it_shows_no_errors_after_the_buffers_were_emptied(rng, how):
    graph, first = gr.top_block(), blocks.throttle(1, 2e6)
    graph.connect(source(random_bits(rng, 99991), repeat=True), first)
    *_, sinks = loopback(graph, first, "alamouti", taps=np.eye(2), normalise=False)
    graph.start()
    for _ in range(3):
        n = len(sinks[2].data())
        until(lambda n=n: len(sinks[2].data()) > n + 20000)
        if how == "unlock":
            graph.lock(), graph.unlock()
        else:
            graph.stop(), graph.wait(), graph.start()
    graph.stop(), graph.wait()
    rate = np.array(sinks[2].data())
    assert np.nanmax(rate) == 0 and np.mean(np.isnan(rate)) < 0.1


def test_an_outage_longer_than_its_memory_does_not_hold_up_the_sender(rng):
    graph, meter, sent = gr.top_block(), stbc.error_meter("alamouti"), blocks.head(1, 90_000_000)
    silent = Source(np.zeros((1, 2), np.uint8), [])
    silent.gate = 1
    graph.connect(source(random_bits(rng, 9973), repeat=True), sent, meter)
    graph.connect(silent, (meter, 1))
    graph.connect(blocks.vector_source_c([1] * 9), (meter, 2))
    outputs(graph, meter)
    graph.start()
    until(lambda: meter.nitems_read(0) == 90_000_000)
    graph.stop(), graph.wait()

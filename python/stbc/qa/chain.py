# SPDX-License-Identifier: GPL-3.0-or-later
"""The two halves of an open link, each as a flowgraph from arrays to arrays."""

import numpy as np
import pmt
import room
from gnuradio import blocks, gr, stbc
from support import feed, finish, gaussian, tag


def packet_tags(lengths):
    starts = np.cumsum([0, *lengths[:-1]]).tolist()
    return [tag(start, "packet_len", int(n)) for start, n in zip(starts, lengths, strict=True)]


def tags_of(sink):
    return [(each.offset, str(each.key), pmt.to_python(each.value)) for each in sink.tags()]


def values(tags, name):
    return [value for _, key, value in tags if key == name]


def framed(code, bits, lengths=None, chunk=None, **settings):
    """Each burst of Encoder -> Framer, at a power of 1. On a downlink, all are lists."""
    graph, framer = gr.top_block(), stbc.framer(code, **settings)
    users = (
        zip(code, bits, lengths, strict=True) if isinstance(code, list) else [(code, bits, lengths)]
    )
    n_tx = framer.output_signature().max_streams()
    for user, (own, data, sizes) in enumerate(users):
        encoder = stbc.encoder(own)
        feed(graph, encoder, data, packet_tags(sizes) if sizes else ())
        for port in range(n_tx):
            graph.connect((encoder, port), (framer, user * n_tx + port))
    sinks = [blocks.vector_sink_c() for _ in range(n_tx)]
    for port, sink in enumerate(sinks):
        graph.connect((framer, port), sink)
    finish(graph, chunk)
    samples = np.array([sink.data() for sink in sinks]) / np.sqrt(framer.signal_power())
    starts = [offset for offset, key, _ in tags_of(sinks[0]) if key == "packet_len"]
    return np.split(samples, starts[1:], axis=1)


def deframed(code, heard, chunk=None, output="bits", **settings):
    """Each user's bits from Deframer -> Decoder, their tags, and the Deframer's counts."""
    used, n_rx = stbc.code(code), len(heard)
    graph, deframer = gr.top_block(), stbc.deframer(code, n_rx, **settings)
    users = 1 if settings.get("downlink") else settings.get("users", 1)
    decoder = stbc.decoder(
        code,
        n_rx,
        users,
        output=output,
        fingers=2 * settings.get("fingers", 4) if used.real_samples else 1,
        csi="tags" if used.differential else "stream",
    )
    feed(graph, deframer, np.asarray(heard, np.complex64))
    for port in range(deframer.output_signature().max_streams()):
        graph.connect((deframer, port), (decoder, port))
    make_sink, dtype = (
        (blocks.vector_sink_f, np.float32) if output == "llr" else (blocks.vector_sink_b, np.uint8)
    )
    sinks = [make_sink() for _ in range(users)]
    for port, sink in enumerate(sinks):
        graph.connect((decoder, port), sink)
    finish(graph, chunk)
    got = [np.array(sink.data(), dtype) for sink in sinks]
    return (np.array(got) if users == 1 else got), tags_of(sinks[0]), deframer.stats()


def across(rng, code, bursts, snr_db, waveform="single", n_rx=2):
    """Through the NumPy room: as much multipath as the link is for, and both offsets."""
    used, sps = stbc.code(code), 2 if waveform == "single" else 1
    sent = np.pad(np.hstack(bursts), [(0, 0), (300, 300)])
    memory = 2 if used.memory or used.real_samples or sps == 1 else 0
    paths = (
        [(0, 1), (memory * sps, 0.5), (memory * sps / 2, 0.4)] if memory else [(0, 1), (0.3, 0.03)]
    )
    heard = sum(
        gain
        * room.steady_links(rng, n_rx, len(sent))
        @ [room.late(row, 7.3 + delay) for row in sent]
        for delay, gain in paths
    ) / np.linalg.norm([gain for _, gain in paths])
    heard = room.clocked(heard, 20)
    heard = heard * np.exp(2j * np.pi * 0.004 / sps * np.arange(heard.shape[1]))
    return heard + np.sqrt(sps) * 10 ** (-snr_db / 20) * gaussian(rng, *heard.shape)

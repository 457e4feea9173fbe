# SPDX-License-Identifier: GPL-3.0-or-later
"""The continuous stream that other radios need."""

import numpy as np
import pytest
from gnuradio import blocks, gr, stbc
from gnuradio.stbc import endpoints


@pytest.mark.parametrize("as_stream", [False, True])
def test_a_continuous_stream_is_the_same_bursts_among_zeros(as_stream):
    def run(**settings):
        graph, kept = gr.top_block(), blocks.vector_sink_c()
        sending = stbc.transmitter("siso", packet_size=50, **settings)
        graph.connect(sending, kept)
        if as_stream:
            graph.connect(blocks.vector_source_b([7] * 100), sending)
        else:
            for _ in range(2):
                endpoints.post_packet(sending, b"\7" * 50)
            endpoints.post_done(sending)
        graph.run()
        starts = [tag.offset for tag in kept.tags() if str(tag.key) == "packet_len"]
        return np.array(kept.data()), starts

    (plain, (_, length)), (filled, starts) = run(), run(continuous=True, tail=5000)
    inside = np.add.outer(starts, np.arange(length)).ravel()
    assert np.array_equal(filled[inside], plain) and not np.delete(filled, inside).any()
    assert len(filled) - inside[-1] > 5000


def test_an_idle_continuous_transmitter_sends_zeros():
    graph, kept = gr.top_block(), blocks.vector_sink_c()
    sending = stbc.transmitter("siso", continuous=True)
    graph.connect(sending, blocks.head(8, 100_000), kept)
    graph.run()
    assert len(kept.data()) == 100_000 and not np.any(kept.data())

# SPDX-License-Identifier: GPL-3.0-or-later
"""The link layer's block. Its logic is tested in simulated time, in lib/qa."""

import pytest
from gnuradio import gr, stbc
from gnuradio.stbc import endpoints
from support import until


@pytest.mark.parametrize(
    ("settings", "fastest"),
    [
        ({}, "vblast:mod=64qam"),
        ({"code": "dustm:tx=2,rate=1", "modes": ["dustm:tx=2,rate=2"], "waveform": "single"}, None),
    ],
)
def test_two_ends_deliver_in_order_and_climb_to_the_fastest_mode(rng, settings, fastest):
    graph, got = gr.top_block(), []
    layers = [stbc.link_layer(rate=5e5, **settings) for _ in range(2)]
    sink = endpoints.PacketSink(lambda payload, _: got.append(payload))
    for own, other in (layers, layers[::-1]):
        link = own.modem_settings()
        tx, rx = stbc.transmitter(**link), stbc.receiver(n_rx=2, **link)
        graph.msg_connect(own, "transmitter", tx, "pdus")
        graph.msg_connect(rx, "pdus", other, "receiver")
        for port in (0, 1):
            graph.connect((tx, port), (rx, port))
    graph.msg_connect(layers[1], "network", sink, "pdus")
    packets = [rng.bytes(rng.integers(1, 300)) for _ in range(100)]
    graph.start()
    try:
        for packet in [*packets, bytes(layers[0].max_packet() + 1)]:
            layers[0]._post(endpoints.pmt.intern("network"), endpoints.packet_pdu(packet))
        until(lambda: layers[0].stats()["acknowledged"] == len(got) == 100)
        fastest = stbc.code(fastest or settings["modes"][0]).spec
        until(lambda: layers[0].stats()["code"] == fastest)
    finally:
        graph.stop()
        graph.wait()
    assert got == packets and layers[0].stats()["dropped"] == 1


@pytest.mark.parametrize(
    "settings", [{"rate": 0}, {"lifetime": 11}, {"queue_time": float("nan")}, {"end": 3}], ids=str
)
def test_a_wrong_setting_is_named(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        stbc.link_layer(**settings)

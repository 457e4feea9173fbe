# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures how long a packet takes from an idle radio to another. It runs as a program of its
own, which has no network, and prints the delays in seconds and the count of late bursts.

usage: python3 -m gnuradio.stbc.benchmarks.latency LEAD|default|untimed N_PACKETS
"""

from __future__ import annotations

import json
import sys
import time
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from gnuradio import gr

from .. import endpoints
from ..generated.blocks import radio_sink, radio_source, receiver, transmitter

_PACKET, _FREQ, _RATE = 100, 2.45e9, 1e6
_MEAN_PAUSE = 0.02  # seconds


def _measure(lead: str, n_packets: int, air: str) -> dict[str, Any]:
    device = f"type=virtual,air={air},model=cable,serial="
    timing: dict[str, Any] = {} if lead in ("default", "untimed") else {"lead": float(lead)}
    sink = radio_sink(device + "A", 2, _FREQ, _RATE, gain=40, **timing)
    source = radio_source(device + "B", 2, _FREQ, _RATE, gain=30, lo_offset=_RATE)
    graph, sending, hearing = gr.top_block(), transmitter("ostbc"), receiver("ostbc", 2)
    sent: list[float] = []
    delays: list[float] = []
    packets = endpoints.PacketSink(
        lambda payload, _: delays.append(time.monotonic() - sent[int(payload)])
    )
    for port in range(2):
        graph.connect((sending, port), (sink.usrp if lead == "untimed" else sink, port))
        graph.connect((source, port), (hearing, port))
    graph.msg_connect(hearing, "pdus", packets, "pdus")
    graph.start()
    time.sleep(0.5)
    for number, pause in enumerate(np.random.default_rng(1).exponential(_MEAN_PAUSE, n_packets)):
        sent.append(time.monotonic())
        endpoints.post_packet(sending, b"%*d" % (_PACKET, number))
        time.sleep(pause)
    time.sleep(0.5)
    graph.stop()
    graph.wait()
    return {"delays": delays, "late": sink.stats()["late"]}


if __name__ == "__main__":
    with TemporaryDirectory(prefix="stbc-") as folder:
        print(json.dumps(_measure(sys.argv[1], int(sys.argv[2]), folder)))

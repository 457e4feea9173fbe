# SPDX-License-Identifier: GPL-3.0-or-later
"""Benchmarks of the encoders, and of the whole Transmitter and Receiver."""

from __future__ import annotations

import time
from functools import partial
from typing import Any

import numpy as np
from gnuradio import blocks, digital, gr
from gnuradio.filter import firdes
from numpy.typing import NDArray

from .. import endpoints
from ..channels import apply_channel
from ..codes import code
from ..generated.blocks import receiver, transmitter
from ..waveforms import Waveform
from .flowgraph import through
from .measure import Contest, Row, Side, optional_baseline
from .signals import encoder

_PAYLOAD = 1500
_SPECS = [
    "ostbc:tx=2",
    "dustm:tx=2,rate=2",
    "trstbc:block=61,memory=3",
    "perfect:tx=2",
    "cayley:tx=2,mod=2pam",
]


class Packets:
    """A Transmitter's bursts, back to back."""

    def __init__(self, spec: str, waveform: str, fec: str, count: int) -> None:
        self._spec, self._make = spec, partial(transmitter, spec, waveform=waveform, fec=fec)
        self.count, self.bits, self.power = count, 8 * _PAYLOAD * count, self._make().signal_power()
        self._packet = endpoints.packet_pdu(np.random.default_rng(1).bytes(_PAYLOAD))

    def samples(self) -> NDArray[np.complex64]:
        return np.array([sink.data() for sink in self.send(keep=True)], np.complex64)

    def send(self, keep: bool = False) -> list[Any]:
        graph, modem = gr.top_block(), self._make()
        sinks = [
            blocks.vector_sink_c() if keep else blocks.null_sink(gr.sizeof_gr_complex)
            for _ in range(code(self._spec).n_tx)
        ]
        for port, sink in enumerate(sinks):
            graph.connect((modem, port), sink)
        for _ in range(self.count):
            modem._post(endpoints.PDUS, self._packet)
        endpoints.post_done(modem)
        graph.run()
        return sinks


class _Bursts(Packets):
    """From two antennas to two, with offsets of carrier and clock."""

    def __init__(
        self, spec: str, scale: float, waveform: str, fec: str = "none", snr_db: float = 25
    ) -> None:
        length = transmitter(spec, waveform=waveform, fec=fec).burst_len(_PAYLOAD)
        super().__init__(spec, waveform, fec, int(scale * 1.5e6 / length) + 2)
        channel: dict[str, Any] = {
            "sps": Waveform.of(waveform).sps,
            "cfo": 0.005,
            "ppm": 10,
            "delay": 20.3,
        }
        channel |= {"taps": [[1, 0.5j], [-0.3, 1]], "snr_db": snr_db, "signal_power": self.power}
        self.rx = apply_channel(self.samples(), 2, **channel)
        self.receiving = through(self.rx, lambda: [receiver(spec, 2, waveform=waveform)])


def _synchroniser() -> list[Any]:
    """What a one-antenna receiver of GNU Radio's own blocks needs before it can decode."""
    word = np.exp(0.5j * np.pi * np.random.default_rng(1).integers(4, size=64)).repeat(2)
    taps = firdes.root_raised_cosine(32, 64, 1, 0.35, 11 * 64)
    return [
        digital.corr_est_cc(word.tolist(), 2, 0, 0.9),
        digital.symbol_sync_cc(
            digital.TED_GARDNER,
            2,
            0.01,
            1,
            1,
            1.5,
            1,
            digital.constellation_qpsk().base(),
            digital.IR_PFB_MF,
            32,
            taps,
        ),
    ]


def _receiver(spec: str, scale: float, waveform: str, fec: str) -> Contest:
    bursts = _Bursts(spec, scale, waveform, fec)
    return Contest(
        bursts.receiving,
        through(bursts.rx[:1, : bursts.rx.shape[1] // 3], _synchroniser),
        bursts.bits,
        lambda chain, _: bool(chain[0].stats()["packets"] == bursts.count),
    )


def _beside_single(spec: str, scale: float, waveform: str, fec: str) -> Contest:
    both = [_Bursts(spec, scale, each, fec) for each in (waveform, "single")]
    return Contest(
        both[0].receiving,
        both[1].receiving,
        both[0].bits,
        lambda *chains: [c[0].stats()["packets"] for c in chains] == [b.count for b in both],
    )


def _beside_liquid(scale: float) -> Contest:
    """Its own frames of the same payload, at the same SNR and carrier offset."""
    library = optional_baseline("liquid_frames", "libliquid-dev")
    bursts, frame = _Bursts("ostbc", scale, "ofdm"), np.zeros(1 << 15, np.complex64)
    payload = np.random.default_rng(1).bytes(_PAYLOAD)
    n = library.liquid_send(payload, _PAYLOAD, frame.ctypes, len(frame))
    sent = np.tile(frame[: n + 32], (1, bursts.count))
    power = float(np.mean(np.abs(frame[:n]) ** 2))
    (rx,) = apply_channel(
        sent, 1, model="awgn", snr_db=25, signal_power=power, cfo=0.005, ppm=10, delay=20.3
    )
    return Contest(
        bursts.receiving,
        Side(lambda: library.liquid_receive(rx.ctypes, len(rx)), len(rx)),
        bursts.bits,
        lambda chain, theirs: bool(chain[0].stats()["packets"] == theirs == bursts.count),
    )


def _threads(scale: float, snr_db: float = 25, soft: str = "none") -> Contest:
    bursts = _Bursts("perfect", 3 * scale, "single", "conv", snr_db)
    return Contest(
        through(bursts.rx, lambda: [receiver("perfect", 2, soft=soft, threads=2)]),
        through(bursts.rx, lambda: [receiver("perfect", 2, soft=soft)]),
        bursts.bits,
        lambda ours, theirs: bool(ours[0].stats() == theirs[0].stats()),
        time.perf_counter,
    )


def _transmitter(spec: str, scale: float, waveform: str, fec: str) -> Contest:
    bursts = _Bursts(spec, scale, waveform, fec)
    return Contest(Side(bursts.send, bursts.rx.shape[1]), bursts.receiving, bursts.bits)


_KINDS = [
    ("receiver", "corr_est + symbol_sync", _receiver, "single", "none"),
    ("receiver with conv", "corr_est + symbol_sync", _receiver, "single", "conv"),
    ("transmitter", "its receiver", _transmitter, "single", "none"),
    ("OFDM receiver", "the waveform single", _beside_single, "ofdm", "none"),
    ("OFDM receiver with conv", "the waveform single", _beside_single, "ofdm", "conv"),
    ("OFDM transmitter", "its receiver", _transmitter, "ofdm", "none"),
]
ROWS = [
    *map(encoder, _SPECS),
    *(
        Row(f"{name} {spec}", baseline, partial(prepare, spec, waveform=waveform, fec=fec))
        for name, baseline, prepare, waveform, fec in _KINDS
        for spec in [*_SPECS, "ppm:tx=2"]
        if waveform == "single" or not spec.startswith(("trstbc", "ppm"))
    ),
    Row("OFDM receiver, 2x2 Alamouti", "liquid-dsp, one antenna", _beside_liquid),
    Row("receiver on two threads: perfect with conv", "one thread", _threads),
    Row("receiver on two threads, with soft=llr", "one thread", partial(_threads, soft="llr")),
    Row(
        "receiver on two threads, at 10% packet loss", "one thread", partial(_threads, snr_db=6.75)
    ),
]

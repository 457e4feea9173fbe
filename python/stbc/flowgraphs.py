"""The flowgraphs behind `stbc tx`, `stbc channel` and `stbc rx`."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from . import endpoints, transfer
from .channels import channel
from .codes import code
from .files import refuse_overwrite
from .recording import Recording, RecordingWriter
from .stbc_python import receiver, transmitter

BURST_VERSION = 1
DEFAULT_SPS = 2
Progress = Callable[[float], None]
_BACKLOG = 256  # packets
_BUFFER = 1 << 17  # samples; few, long calls keep the Python blocks cheap


def connect_all(graph: gr.top_block, source: Any, sink: Any, n_ports: int) -> None:
    for port in range(n_ports):
        source.set_min_output_buffer(port, _BUFFER)
        graph.connect((source, port), (sink, port))


@contextmanager
def running(graph: gr.top_block, *ends: endpoints.Endpoint) -> Iterator[threading.Thread]:
    """Starts a flowgraph, and yields a thread that lives as long as it runs."""
    graph.start()
    waiter = threading.Thread(target=graph.wait)
    waiter.start()
    try:
        yield waiter
    finally:
        graph.stop()
        waiter.join()
    for end in ends:
        end.check()


def _play(
    graph: gr.top_block,
    source: endpoints.RecordingSource,
    sink: endpoints.Endpoint,
    n_samples: int,
    progress: Progress,
) -> None:
    with running(graph, source, sink) as waiter:
        while waiter.is_alive() and not sink.error:
            waiter.join(0.1)
            progress(source.n_samples / n_samples)


def transmit(
    path: Path,
    target: str,
    sent_code: code,
    sps: int,
    packet_size: int,
    repeat: int,
    sample_rate: float | None,
    progress: Progress,
) -> tuple[RecordingWriter, int]:
    """Sends a file into a recording. Also returns the number of packets."""
    modem = transmitter(sent_code, sps)
    largest = modem.max_payload() - transfer.HEADER.size
    if not 1 <= packet_size <= largest:
        raise ValueError(f"--packet-size {packet_size} is out of range: use 1 to {largest}")
    outgoing = transfer.OutgoingFile(path, packet_size)
    link = {
        "burst_version": BURST_VERSION,
        "code": sent_code.spec,
        "sps": sps,
        "fec": "none",
        "packet_size": packet_size,
        "signal_power": modem.signal_power(),
    }
    total = repeat * len(outgoing.offsets)
    with closing(RecordingWriter(target, sent_code.n_tx, link, [path], sample_rate)) as writer:
        graph = gr.top_block()
        sink = endpoints.RecordingSink(writer)
        connect_all(graph, modem, sink, sent_code.n_tx)
        with running(graph, sink) as waiter:
            packets = (packet for _ in range(repeat) for packet in outgoing.packets())
            for count, packet in enumerate(packets):
                while modem.backlog() > _BACKLOG and waiter.is_alive():
                    progress(count / total)
                    waiter.join(0.002)
                if not waiter.is_alive():
                    break
                endpoints.post_packet(modem, packet)
            endpoints.post_done(modem)
            waiter.join()
        writer.commit()
    return writer, total


def _measure_power(recording: Recording) -> float:
    """Summed over the channels, and averaged over the samples that are not silent."""
    energy, active = 0.0, 0
    for channels in recording.chunks():
        power = np.sum(np.abs(np.array(channels), dtype=np.float64) ** 2, axis=0)
        power = power[np.isfinite(power) & (power > 0)]
        energy += float(power.sum())
        active += power.size
    if not active:
        raise ValueError("the recording is silent, so it has no SNR to set")
    return energy / active


def fade(
    recording: Recording,
    target: str,
    n_rx: int,
    settings: dict[str, Any],
    progress: Progress,
) -> RecordingWriter:
    """Passes a recording through the channel block into another."""
    link = dict(recording.link)
    link["sps"] = settings.get("sps") or link.get("sps", DEFAULT_SPS)
    power = link.get("signal_power") or _measure_power(recording)
    settings = settings | {"sps": link["sps"], "signal_power": power}
    block = channel(recording.n_channels, n_rx, **settings)
    link["signal_power"] = power * 10 ** (settings.get("gain_db", 0) / 10)
    inputs = recording.files + ([Path(settings["taps"])] if settings.get("taps") else [])
    writer = RecordingWriter(target, n_rx, link, inputs, recording.sample_rate, recording.frequency)
    with closing(writer):
        graph = gr.top_block()
        source, sink = endpoints.RecordingSource(recording), endpoints.RecordingSink(writer)
        connect_all(graph, source, block, recording.n_channels)
        connect_all(graph, block, sink, n_rx)
        _play(graph, source, sink, recording.n_samples, progress)
        writer.commit()
    return writer


@dataclass
class Reception:
    """What came of decoding a recording."""

    complete: bool
    output: str | None  # where the file, or what arrived of it, was saved
    size: int | None
    missing: list[tuple[int, int]]  # the first byte and the end of each gap
    counts: dict[str, int]
    snr_db: float | None  # the mean over the packets
    samples: int
    seconds: float


def receive(
    recording: Recording,
    path: Path,
    sent_code: code,
    sps: int,
    detector: str | None,
    progress: Progress,
) -> Reception:
    """Decodes a recording into a file."""
    version, fec = (
        recording.link.get("burst_version", BURST_VERSION),
        recording.link.get("fec", "none"),
    )
    if version != BURST_VERSION or fec != "none":
        raise ValueError(
            f"the recording has burst format {version} with fec={fec:.20}, and this release "
            f"reads format {BURST_VERSION} with fec=none: update gr-stbc"
        )
    refuse_overwrite([path], recording.files)
    modem = receiver(sent_code, recording.n_channels, sps, detector)
    snr_key, snr_sum = pmt.intern("snr_db"), 0.0
    with closing(transfer.IncomingFile(path)) as incoming:

        def deliver(packet: bytes, meta: Any) -> None:
            nonlocal snr_sum
            snr_sum += 10 ** (pmt.to_double(pmt.dict_ref(meta, snr_key, pmt.PMT_NIL)) / 10)
            incoming.add(packet)

        graph = gr.top_block()
        source, sink = endpoints.RecordingSource(recording), endpoints.PacketSink(deliver)
        connect_all(graph, source, modem, recording.n_channels)
        graph.msg_connect(modem, "pdus", sink, "pdus")
        start = time.perf_counter()
        _play(graph, source, sink, recording.n_samples, progress)
        seconds = time.perf_counter() - start
        complete, saved = incoming.finish()
    counts = modem.stats() | {"foreign_packets": incoming.foreign_packets}
    return Reception(
        complete,
        str(saved) if saved else None,
        incoming.size,
        incoming.missing(),
        counts,
        float(10 * np.log10(snr_sum / counts["packets"])) if counts["packets"] else None,
        source.n_samples,
        seconds,
    )

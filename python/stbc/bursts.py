# SPDX-License-Identifier: GPL-3.0-or-later
"""Bursts as arrays: the Transmitter and the Receiver without a flowgraph of one's own."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import ArrayLike, NDArray

from . import arrays, endpoints
from .flowgraphs.running import connect_all, running
from .generated.blocks import receiver, transmitter
from .stbc_python import _code
from .waveforms import Waveform


class _Source(gr.sync_block):
    def __init__(self, samples: NDArray[np.complex64]) -> None:
        super().__init__("stbc_array_source", None, [np.complex64] * len(samples))
        self._left = samples

    def work(self, _inputs: Any, outputs: Any) -> int:
        n = min(len(outputs[0]), self._left.shape[1])
        for output, row in zip(outputs, self._left, strict=True):
            output[:n] = row[:n]
        self._left = self._left[:, n:]
        return int(n) or endpoints.WORK_DONE


class _Sink(gr.sync_block, endpoints.Endpoint):
    def __init__(self, n_ports: int) -> None:
        super().__init__("stbc_array_sink", [np.complex64] * n_ports, None)
        self.parts = [np.empty((n_ports, 0), np.complex64)]

    def _keep(self, inputs: Any) -> int:
        self.parts.append(np.array(inputs))
        return len(inputs[0])

    def work(self, inputs: Any, _outputs: Any) -> int:
        return self.guarded(self._keep, inputs)


def _run(graph: gr.top_block, end: endpoints.Endpoint) -> None:
    with running(graph, end) as ended:
        ended.wait()


def transmit(
    code: str | _code | Sequence[str | _code], payloads: bytes | Iterable[Any], **link: Any
) -> arrays.Bursts:
    """Returns the bursts of some packets as samples, [n_tx, time].

    The array also has the attributes `signal_power` and `sps`, to which an SNR refers.
    stbc.apply_channel() reads them; an array that is made from this one has lost them.

    Arguments:
        code: The space-time code, as for stbc.transmitter().
        payloads: One packet's bytes, or a list of packets. A packet may be a dictionary, with
            its `payload` and a PDU's metadata, such as a downlink's `user`.

    Further keywords are those of stbc.transmitter().

    Example:
        >>> sent = stbc.transmit("alamouti", [b"Hello", b"world"], fec="ldpc")
        >>> packets = stbc.receive("alamouti", stbc.apply_channel(sent, 2, snr_db=20))
        >>> assert [packet["payload"] for packet in packets] == [b"Hello", b"world"]
    """
    if link.get("follow"):
        raise ValueError("an array has no beacon to follow")
    modem = transmitter(code, **link)
    is_one = isinstance(payloads, (bytes, bytearray, memoryview, str, Mapping))
    is_one |= isinstance(payloads, np.ndarray) and payloads.ndim == 1
    for packet in [payloads] if is_one else payloads:
        metadata: dict[str, Any] = (
            dict(packet) if isinstance(packet, Mapping) else {"payload": packet}
        )
        payload: Any = metadata.pop("payload", None)
        if not isinstance(payload, (bytes, bytearray)):
            payload = arrays.convert(payload, np.uint8, "a payload").tobytes()
        if not 1 <= len(payload) <= modem.max_payload():
            raise ValueError(f"a payload has 1 to {modem.max_payload()} bytes, not {len(payload)}")
        endpoints.post_packet(modem, bytes(payload), **metadata)
    endpoints.post_done(modem)
    n_tx = modem.output_signature().max_streams()
    graph, sink = gr.top_block(), _Sink(n_tx)
    connect_all(graph, modem, sink, n_tx)
    _run(graph, sink)
    if modem.dropped():
        raise ValueError(f"{modem.dropped()} packets could not be sent; the log says why")
    samples = np.hstack(sink.parts).view(arrays.Bursts)
    samples.signal_power = modem.signal_power()
    samples.sps = Waveform.of(link.get("waveform") or "single", link.get("sps")).sps
    return samples


def receive(code: str | _code, samples: ArrayLike, **link: Any) -> list[dict[str, Any]]:
    """Finds the packets in some samples, [n_rx, time].

    Returns a dictionary for each packet that passed its CRC, with its `payload` as bytes and the
    metadata of the Receiver's PDU. Further keywords are those of stbc.receiver().

    Example:
        >>> (packet,) = stbc.receive("siso", stbc.transmit("siso", b"Hello"))
        >>> assert packet["payload"] == b"Hello" and packet["snr_db"] > 30
    """
    rows = arrays.antenna_rows(samples, np.complex64, "samples")
    if len(rows) > rows.shape[1] > 0:
        raise ValueError(f"samples must be [antenna, time], not of shape {rows.shape}")
    if link.setdefault("n_rx", len(rows)) != len(rows):
        raise ValueError(f"n_rx={link['n_rx']}, and the samples have {len(rows)} rows")
    packets: list[dict[str, Any]] = []
    sink = endpoints.PacketSink(
        lambda payload, metadata: packets.append({"payload": payload} | pmt.to_python(metadata))
    )
    graph, source, modem = gr.top_block(), _Source(rows), receiver(code, **link)
    connect_all(graph, source, modem, len(rows))
    graph.msg_connect(modem, "pdus", sink, "pdus")
    _run(graph, sink)
    return packets

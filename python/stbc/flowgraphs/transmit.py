"""Files into bursts, for a recording or a radio."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import zip_longest
from pathlib import Path
from typing import Any

from gnuradio import gr

from .. import endpoints, radio, transfer
from ..codes import code
from ..recording import RecordingSink, RecordingWriter
from ..stbc_python import transmitter
from .link import Link
from .running import Progress, connect_all, running

_BACKLOG = 256  # packets


class Transmission:
    """One file, or on a downlink one for each user in turn."""

    def __init__(
        self,
        paths: Sequence[Path],
        codes: Sequence[code],
        link: Link,
        user: int,
        fec: str,
        packet_size: int,
        repeat: int,
    ) -> None:
        if len(paths) > (link.users if link.downlink else 1):
            raise ValueError(f"{len(paths)} files need --downlink, with a user for each")
        self._link, self._paths, self._repeat, self._n_tx = link, paths, repeat, codes[0].n_tx
        self._modem = transmitter(
            codes if len(codes) > 1 else codes[0], fec=fec, user=user, **link.settings()
        )
        if len(codes) > 1 and not link.downlink:
            raise ValueError("several codes need --downlink")
        largest = self._modem.max_payload() - transfer.HEADER.size
        if not 1 <= packet_size <= largest:
            raise ValueError(f"--packet-size {packet_size} is out of range: use 1 to {largest}")
        self._files = [transfer.OutgoingFile(path, packet_size) for path in paths]
        self.n_packets = repeat * sum(len(file.offsets) for file in self._files)
        self._keys = {
            "code": codes[0].spec,
            **({"codes": [each.spec for each in codes]} if len(codes) > 1 else {}),
            **link.keys(),
            "fec": fec,
            "packet_size": packet_size,
            "signal_power": self._modem.signal_power(),
        }

    def _bursts(self) -> Iterator[list[tuple[int, bytes]]]:
        """Uplink bursts all have one length, so that the users stay in step."""
        padded = self._link.users > 1 and not self._link.downlink
        for _ in range(self._repeat):
            for packets in zip_longest(*(file.packets(padded) for file in self._files)):
                yield [(user, packet) for user, packet in enumerate(packets) if packet]

    def _feed(self, ended: threading.Event, progress: Progress) -> None:
        count = 0
        for burst in self._bursts():
            while self._modem.backlog() > _BACKLOG and not ended.wait(0.002):
                progress(count / self.n_packets)
            if ended.is_set():
                return
            for user, packet in burst:
                entries = {"user": user} if self._link.downlink else {}
                more = {"more": True} if user != burst[-1][0] else {}
                endpoints.post_packet(self._modem, packet, **entries, **more)
            count += len(burst)
        endpoints.post_done(self._modem)
        ended.wait()

    def record(
        self, target: str, rate: float, frequency: float | None, progress: Progress
    ) -> RecordingWriter:
        with closing(
            RecordingWriter(target, self._n_tx, self._keys, self._paths, rate, frequency)
        ) as writer:
            graph, sink = gr.top_block(), RecordingSink(writer)
            connect_all(graph, self._modem, sink, self._n_tx)
            with running(graph, sink) as ended:
                self._feed(ended, progress)
            writer.commit()
        return writer

    def broadcast(self, device: radio.Radio, progress: Progress) -> tuple[dict[str, Any], str]:
        """The radio's counts, and its fault if it failed."""
        usrp, graph = radio.open_sink(device, self._n_tx), gr.top_block()
        connect_all(graph, self._modem, usrp, self._n_tx)
        with running(graph) as ended:
            self._feed(ended, progress)
        return usrp.stats(), usrp.fault()

# SPDX-License-Identifier: GPL-3.0-or-later
"""Files into bursts, for a recording or a radio."""

from __future__ import annotations

import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, nullcontext
from itertools import zip_longest
from pathlib import Path
from typing import Any

from gnuradio import gr

from .. import endpoints, radio, transfer
from ..codes import code
from ..recording import RecordingSink, RecordingWriter
from ..stbc_python import transmitter
from .beacon import PAUSE, Beacon
from .link import Link
from .running import Progress, connect_all, running

_BACKLOG = 256  # packets
# Seconds that a follower waits for its first beacon, and for one that it has lost.
_FIRST_PATIENCE, _PATIENCE = 30, 5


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
        slot: int = 0,
        levels: Sequence[float] | None = None,
    ) -> None:
        if len(paths) > (link.users if link.downlink else 1):
            raise ValueError(f"{len(paths)} files need --downlink, with a user for each")
        self._link, self._paths, self._repeat, self._n_tx = link, paths, repeat, codes[0].n_tx
        self._modem = transmitter(
            codes if len(codes) > 1 else codes[0],
            fec=fec,
            user=user,
            slot=slot,
            fills_idle=not slot,
            levels=levels,
            **link.settings(),
        )
        if len(codes) > 1 and not link.downlink:
            raise ValueError("several codes need --downlink")
        largest = self._modem.max_payload() - transfer.HEADER.size
        if not 1 <= packet_size <= largest:
            raise ValueError(f"--packet-size {packet_size} is out of range: use 1 to {largest}")
        longest = self._modem.burst_len(packet_size + transfer.HEADER.size) + PAUSE
        if 0 < slot < longest:
            raise ValueError(
                f"a slot of {slot} samples is too short for these bursts: use {longest} or more, "
                "or a smaller --packet-size"
            )
        self._give_up_at: float | None = None  # of a follower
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

    def _await_room(self, backlog: int, ended: threading.Event) -> bool:
        """False if the flowgraph has ended, or the beacon has stayed away."""
        while self._modem.backlog() > backlog and not ended.wait(0.002):
            if self._give_up_at and self._modem.has_beacon():
                self._give_up_at = time.monotonic() + _PATIENCE
            elif self._give_up_at and time.monotonic() > self._give_up_at:
                return False
        return not ended.is_set()

    def _feed(self, ended: threading.Event, progress: Progress) -> None:
        count = 0
        for burst in self._bursts():
            if not self._await_room(_BACKLOG, ended):
                break
            for user, packet in burst:
                entries = {"user": user} if self._link.downlink else {}
                more = {"more": True} if user != burst[-1][0] else {}
                endpoints.post_packet(self._modem, packet, **entries, **more)
            count += len(burst)
            progress(max(count - _BACKLOG, 0) / self.n_packets)
        if self._give_up_at:
            ended.wait(0.1)  # until the last packet is in the backlog
            self._await_room(0, ended)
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

    def broadcast(
        self, device: radio.Radio, beacon: Beacon | None, progress: Progress
    ) -> tuple[dict[str, Any], str]:
        """The radio's counts, and its fault if it failed."""
        usrp, graph = radio.open_sink(device, self._n_tx), gr.top_block()
        connect_all(graph, self._modem, usrp, self._n_tx)
        hearing = beacon and beacon.followed(device, self._n_tx, self._link, self._modem)
        self._give_up_at = time.monotonic() + _FIRST_PATIENCE if beacon else None
        with hearing or nullcontext(), running(graph) as ended:
            self._feed(ended, progress)
        unsent = {"unsent": self.n_packets - usrp.stats()["bursts"]} if beacon else {}
        return usrp.stats() | unsent, usrp.fault()

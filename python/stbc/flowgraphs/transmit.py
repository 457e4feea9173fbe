# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets and files into bursts, for a recording or a radio."""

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
from ..files import is_stream
from ..generated.blocks import transmitter
from ..outputs import Outputs
from ..recording import RecordingSink, RecordingWriter
from ..stbc_python import _fec
from .beacon import PAUSE, Beacon
from .link import Link
from .running import Progress, connect_all, running

_BACKLOG = 256  # packets
# Seconds that a follower waits for its first beacon, and for one that it has lost.
_FIRST_PATIENCE, _PATIENCE = 30, 5


Burst = list[tuple[int, bytes, dict[str, Any]]]  # each user's number, packet and metadata

_LAST_PLAIN_FEC = 1  # the codes after conv are sent with the numbered header


class Sender:
    """Feeds a Transmitter with a subclass's bursts, as fast as it takes them."""

    n_packets: int

    def __init__(
        self,
        modem: transmitter,
        link: Link,
        keys: dict[str, Any],
        slot: int,
        longest: int,
    ) -> None:
        if 0 < slot < longest + PAUSE:
            raise ValueError(
                f"a slot of {slot} samples is too short for these bursts: use {longest + PAUSE} or "
                "more, or a smaller --packet-size"
            )
        self._modem, self._link, self._keys = modem, link, keys
        self._n_tx = modem.output_signature().max_streams()
        self._give_up_at: float | None = None  # of a follower
        self.n_posted = 0
        self.was_interrupted = False

    def _bursts(self) -> Iterator[Burst]:
        raise NotImplementedError

    def _farewell(self) -> Iterator[Burst]:
        """What a radio or a stream still gets after Ctrl-C, unless that is to end the command."""
        raise KeyboardInterrupt

    def _await_room(self, backlog: int, ended: threading.Event) -> bool:
        """False if the flowgraph has ended, or the beacon has stayed away."""
        while self._modem.backlog() > backlog and not ended.wait(0.002):
            if self._give_up_at and self._modem.has_beacon():
                self._give_up_at = time.monotonic() + _PATIENCE
            elif self._give_up_at and time.monotonic() > self._give_up_at:
                return False
        return not ended.is_set()

    def _post(self, bursts: Iterator[Burst], ended: threading.Event, progress: Progress) -> None:
        while self._await_room(_BACKLOG, ended) and (burst := next(bursts, None)):
            for user, packet, entries in burst:
                whose = {"user": user} if self._link.downlink else {}
                more = {"more": True} if user != burst[-1][0] else {}
                endpoints.post_packet(self._modem, packet, **entries, **whose, **more)
            self.n_posted += len(burst)
            progress(max(self.n_posted - _BACKLOG, 0) / self.n_packets)

    def _feed(self, ended: threading.Event, progress: Progress, is_live: bool = True) -> None:
        try:
            self._post(self._bursts(), ended, progress)
        except KeyboardInterrupt:
            if not is_live:
                raise
            self._post(self._farewell(), ended, progress)
            self.was_interrupted = True
            self.n_packets = self.n_posted
        if self._give_up_at:
            ended.wait(0.1)  # until the last packet is in the backlog
            self._await_room(0, ended)
        endpoints.post_done(self._modem)
        ended.wait()

    def record(
        self,
        target: str,
        rate: float,
        frequency: float | None,
        progress: Progress,
        outputs: Outputs | None = None,
    ) -> RecordingWriter:
        writer = (outputs or Outputs()).recording(target, self._n_tx, self._keys, rate, frequency)
        with closing(writer):
            graph, sink = gr.top_block(), RecordingSink(writer)
            connect_all(graph, self._modem, sink, self._n_tx)
            with running(graph, sink) as ended:
                self._feed(ended, progress, is_live=is_stream(Path(target)))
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
        unsent = {"unsent": max(self.n_packets - usrp.stats()["bursts"], 0)} if beacon else {}
        return usrp.stats() | unsent, usrp.fault()


class Transmission(Sender):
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
        follow: bool = False,
    ) -> None:
        if len(paths) > (link.users if link.downlink else 1):
            raise ValueError(f"{len(paths)} files need --downlink, with a user for each")
        self._repeat = repeat
        modem = transmitter(
            codes if len(codes) > 1 else codes[0],
            fec=fec,
            user=user,
            slot=slot,
            fills_idle=not slot,
            levels=levels,
            follow=follow,
            **link.settings(),
        )
        if len(codes) > 1 and not link.downlink:
            raise ValueError("several codes need --downlink")
        largest = modem.max_payload() - transfer.HEADER.size
        if not 1 <= packet_size <= largest:
            raise ValueError(f"--packet-size {packet_size} is out of range: use 1 to {largest}")
        keys = {
            "code": codes[0].spec,
            **({"codes": [each.spec for each in codes]} if len(codes) > 1 else {}),
            **link.keys(is_numbered=_fec(fec)[2] > _LAST_PLAIN_FEC),
            **link.senders(user),
            "fec": fec,
            "packet_size": packet_size,
            "signal_power": modem.signal_power(),
        }
        longest = modem.burst_len(packet_size + transfer.HEADER.size)
        super().__init__(modem, link, keys, slot, longest)
        self._files = [transfer.OutgoingFile(path, packet_size) for path in paths]
        self.n_packets = repeat * sum(len(file.offsets) for file in self._files)

    def _bursts(self) -> Iterator[Burst]:
        """Uplink bursts all have one length, so that the users stay in step."""
        padded = self._link.users > 1 and not self._link.downlink
        for _ in range(self._repeat):
            for packets in zip_longest(*(file.packets(padded) for file in self._files)):
                yield [(user, packet, {}) for user, packet in enumerate(packets) if packet]

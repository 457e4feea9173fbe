# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a recording or a radio into receivers."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gnuradio import gr

from .. import radio
from ..endpoints import Endpoint, MessageSink
from ..outputs import Outputs
from ..recording import Recording
from ..recording.blocks import CaptureSink
from .beacon import Beacon
from .link import Link
from .running import Progress, connect_all, running
from .tuning import play

Levels = list[dict[str, float]]  # of each antenna, as RadioSource.levels gives them
_READING_SECONDS = 1


@dataclass
class Live:
    """How to listen to a radio."""

    device: radio.Radio
    n_rx: int
    seconds: float
    save: str | Path | None  # a recording of all that it receives
    beacon: Beacon | None

    @classmethod
    def of(cls, device: radio.Radio, given: Mapping[str, Any], beacon: Beacon | None) -> Live:
        n_rx, seconds = given["n_rx"], given["seconds"]
        n_rx = len(device.channels) or 1 if n_rx is None else n_rx
        return cls(device, n_rx, math.inf if seconds is None else seconds, given["save"], beacon)


class Feed:
    """Gives every antenna of one source to each of some blocks. Choose the source, then run()."""

    def __init__(self, sinks: Sequence[Any]) -> None:
        self._graph, self._sinks = gr.top_block(), sinks
        self._ends: list[Endpoint] = []
        self._report: Callable[[], None] = lambda: None
        self._seconds = math.inf
        self.is_whole = False  # whether the source came to its end
        self.was_interrupted = False
        self.clipped: list[int] = []  # samples of each of a radio's antennas
        self.fault = ""  # of a radio

    def subscribe(self, block: Any, ports: Sequence[str], sink: MessageSink) -> None:
        for port in ports:
            self._graph.msg_connect(block, port, sink, "pdus")
        self._ends.append(sink)

    def play(self, recording: Recording, progress: Progress) -> None:
        source = play(self._graph, recording, *self._sinks)
        self._ends.append(source)
        self._report = lambda: progress(source.n_samples / recording.n_samples)

    @contextmanager
    def listening(
        self,
        live: Live,
        link: Link,
        grid: dict[str, Any],
        keys: Mapping[str, Any],
        outputs: Outputs,
        show: Callable[[Levels], None],
    ) -> Iterator[None]:
        """`grid` is the beacon's, and `keys` describe what is saved. While it runs, `show` gets
        the levels each second."""
        device, n_rx, sinks = live.device, live.n_rx, list(self._sinks)
        with ExitStack() as stack:
            if live.save:
                writer = outputs.capture(live.save, n_rx, keys, device.rate, device.freq)
                sinks.append(CaptureSink(stack.enter_context(closing(writer))))
                self._ends.append(sinks[-1])
            usrp = radio.open_source(device, n_rx)
            if live.beacon:
                stack.enter_context(live.beacon.sent(device, n_rx, link, grid))
            for sink in sinks:
                connect_all(self._graph, usrp, sink, n_rx)
            shown = time.monotonic()

            def report() -> None:
                nonlocal shown
                if (now := time.monotonic()) > shown + _READING_SECONDS:
                    shown = now
                    with suppress(OSError):  # a terminal that has closed
                        show(usrp.levels())

            self._report, self._seconds = report, live.seconds
            yield
            usrp.levels()
            self.clipped, self.fault = usrp.clipped(), " ".join(usrp.fault().split())

    def run(self, keep_on: Callable[[], bool]) -> None:
        """Until the source or the time ends, a block fails, Ctrl-C, or `keep_on` says no."""
        deadline = time.monotonic() + self._seconds
        with running(self._graph, *self._ends) as ended:
            try:
                while not ended.wait(0.05):
                    self._report()
                    has_failed = any(end.error for end in self._ends)
                    if has_failed or time.monotonic() > deadline or not keep_on():
                        return
                self.is_whole = True
            except KeyboardInterrupt:
                self.was_interrupted = True

# SPDX-License-Identifier: GPL-3.0-or-later
"""Hears a probe, from a recording or a radio, with a Receiver for each code and detector."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .. import endpoints, radio
from ..codes import abbreviate, cached_code
from ..lab.sweep import detector_of
from ..probing.curves import Outcome
from ..probing.identify import Identifier, Listener, Packet
from ..probing.report import Report
from ..probing.room import Snapshots
from ..probing.timeline import Listening
from ..recording import Recording
from ..recording.blocks import CaptureSink
from ..recording.clock import RX_TIME
from ..generated.blocks import receiver
from ..stbc_python import _vector_bytes
from .beacon import Beacon
from .receive import check_format
from .running import Progress, connect_all, running
from .tuning import play

_SAVE_SECONDS = 5
_LINGER_SECONDS = 1  # after the plan's end, as a sender may have paused


def _entry(dictionary: Any, name: str) -> Any:
    return pmt.dict_ref(dictionary, pmt.intern(name), pmt.PMT_NIL)


def _vector(value: Any, dtype: Any) -> Any:
    return np.frombuffer(_vector_bytes(value), dtype)


class _GapWatcher(gr.sync_block):
    """A radio and a recording tag the first sample after a gap with its time."""

    def __init__(self) -> None:
        super().__init__("stbc_gap_watcher", [np.complex64], None)
        self.gaps: list[int] = []

    def work(self, input_items: Any, output_items: Any) -> int:
        tags = self.get_tags_in_window(0, 0, len(input_items[0]), RX_TIME)
        self.gaps += sorted(tag.offset for tag in tags if tag.offset)
        return len(input_items[0])


class Measurement:
    """Fills a report. Ctrl-C or a failed radio ends it, and keeps what was counted."""

    def __init__(self, report: Report, detectors: Sequence[str | None], user: int | None) -> None:
        self._report, self._plan = report, report.plan
        self._detectors = detectors
        link = self._plan.link
        if not 0 <= (user or 0) < link.users:
            raise ValueError(f"--user {user} is out of range: use 0 to {link.users - 1}")
        self._users = range(link.users) if user is None and not link.downlink else [user or 0]
        self._identifier, self._snapshots = Identifier(self._plan), Snapshots()
        self._modems: dict[Listener, receiver] = {}
        self._watcher = _GapWatcher()
        self._unsounded: list[tuple[int, float, Any]] = []  # packets before their burst's status

    def _make_modems(self, n_rx: int, **grid: int) -> None:
        """A detector goes with the codes that have it. A code that has none gets its default."""
        link, refusals = self._plan.link, {}
        settings: dict[str, Any] = (
            link.settings() | grid | {"user": self._users[0] if link.downlink else 0}
        )

        def make(spec: str, detector: str) -> receiver:
            return receiver(spec, n_rx, detector=detector, soft="bytes", **settings)

        for spec in self._plan.specs:
            n_before = len(self._modems)
            for name in [detector_of(cached_code(spec), each) for each in self._detectors]:
                try:
                    self._modems[spec, name] = make(spec, detector=name)
                except ValueError as error:
                    refusals[spec, name] = error
            if len(self._modems) == n_before:
                name = detector_of(cached_code(spec), None)
                self._modems[spec, name] = make(spec, detector=name)
        for (spec, name), refusal in refusals.items():
            if all(name != used for _, used in self._modems):
                raise refusal
            warnings.warn(f"skipping {abbreviate(spec)} with {name}: {refusal}", stacklevel=2)
        self._report.n_rx = n_rx

    @property
    def _sounder(self) -> Listener:
        return next(each for each in self._modems if each[0] == self._plan.widest)

    def _take(self, listener: Listener, message: Any) -> None:
        """A packet, or after a burst's packets its status."""
        if not pmt.is_u8vector(pmt.cdr(message)):
            return self._take_status(message)
        meta = pmt.car(message)
        user, number = pmt.to_long(_entry(meta, "user")), _entry(meta, "stbc_number")
        if user not in self._users:
            return None
        position, snr_db, noise_db, evm_db = (
            pmt.to_double(_entry(meta, name))
            for name in ("position", "snr_db", "noise_db", "evm_db")
        )
        packet = Packet(
            listener,
            user,
            pmt.to_long(number) if pmt.is_integer(number) else None,
            pmt.symbol_to_string(_entry(meta, "fec")),
            position,
            pmt.to_bool(_entry(meta, "crc_ok")),
            _vector_bytes(pmt.cdr(message)),
            _vector(_entry(meta, "llrs"), np.float32) > 0,
            snr_db,
            noise_db,
            evm_db,
        )
        self._identifier.add(packet)
        if listener == self._sounder:
            self._unsounded.append((user, position, _vector(_entry(meta, "csi"), np.complex64)))
        return None

    def _take_status(self, status: Any) -> None:
        """OFDM's response is windowed, and a single carrier's `csi` has only the code's taps."""
        link, n_rx, n_tx = self._plan.link, self._report.n_rx, cached_code(self._sounder[0]).n_tx
        for user, position, csi in self._unsounded:
            channel = csi.reshape(n_rx, n_tx, -1)
            if not link.shape.fft and (n_taps := pmt.to_long(_entry(status, "n_taps"))):
                response = _vector(_entry(status, "response"), np.complex64)
                channel = response.reshape(n_rx, -1, n_tx, n_taps)[:, 0 if link.downlink else user]
            self._snapshots.add(user, position, channel)
        self._unsounded.clear()

    def _samples(self) -> int:
        return int(min(modem.nitems_read(0) for modem in self._modems.values()))

    def _count(self, end: float) -> Outcome:
        listening = Listening(list(self._watcher.gaps), end)
        return Outcome.of(self._plan, list(self._modems), self._identifier.found(), listening)

    def _run(
        self, graph: gr.top_block, ends: list[endpoints.Endpoint], keep_on: Callable[[], bool]
    ) -> bool:
        """Returns whether the source came to its end."""
        for listener, modem in self._modems.items():
            sink = endpoints.MessageSink(partial(self._take, listener))
            for port in ["soft", "status"][: 1 + (listener == self._sounder)]:
                graph.msg_connect(modem, port, sink, "pdus")
            ends = [*ends, sink]
        report, identifier, is_whole = self._report, self._identifier, False
        due = time.monotonic() + _SAVE_SECONDS
        with report.keeping_errors(), running(graph, *ends) as ended, suppress(KeyboardInterrupt):
            while not (is_whole := ended.wait(0.05)):
                if identifier.misfit or any(end.error for end in ends) or not keep_on():
                    break
                if (now := time.monotonic()) > due:
                    report.save(self._count(math.nan))
                    due = time.monotonic() + max(_SAVE_SECONDS, 20 * (time.monotonic() - now))
        if identifier.misfit:
            raise ValueError(f"the plan does not fit what is received: {identifier.misfit}")
        # A Receiver that was stopped may still hold a burst.
        end = self._samples() - (-1 if is_whole else self._plan.lengths.max())
        outcome = self._count(end)
        curves = [curve for curve in outcome.curves if curve.listener == self._sounder]
        bursts = max(modem.stats()["bursts"] for modem in self._modems.values())
        report.finish(outcome, self._snapshots.taps(curves), self._users)
        report.explain_silence(identifier.strangers, bursts)
        return is_whole

    def replay(self, recording: Recording, progress: Progress) -> None:
        check_format(recording)
        self._make_modems(recording.n_channels)
        self._report.source = recording.files[0].stem if recording.files else "a pipe"
        self._report.rate = recording.sample_rate and recording.sample_rate * recording.ratio
        graph = gr.top_block()
        source = play(graph, recording, *self._modems.values(), first=self._watcher)

        def keep_on() -> bool:
            progress(source.n_samples / recording.n_samples)
            return True

        if not self._run(graph, [source], keep_on) and not recording.is_pipe:
            self._report.note_interruption()

    def _bursts_left(self, rate: float) -> float:
        """Until the plan ends, or a probe that repeats has been heard for as long as one."""
        plan, left = self._plan, []
        for user, latest in list(self._identifier.latest.items()):
            silence = max(self._samples() - latest.position - _LINGER_SECONDS * rate, 0)
            heard = latest.burst - self._identifier.first[user].burst
            to_end = -(latest.burst + 1) % plan.n_bursts + 1 - silence / plan.lengths.mean()
            left.append(plan.n_bursts + 1 - heard if latest.is_open else to_end)
        return max(left, default=math.inf)

    def listen(
        self,
        device: radio.Radio,
        n_rx: int,
        seconds: float,
        save: str | Path | None,
        beacon: Beacon | None,
        show: Callable[[list[dict[str, float]], float | None], None],
    ) -> None:
        """`show` gets the antennas' levels each second, and the share of the plan that is done."""
        plan, report = self._plan, self._report
        grid = beacon.grid(int(plan.lengths.max()), plan.link, device.rate) if beacon else {}
        self._make_modems(n_rx, **grid)
        report.source, report.rate = "radio", device.rate
        with ExitStack() as stack:
            sinks: list[endpoints.Endpoint] = []
            if save:
                writer = report.outputs.capture(save, n_rx, plan.keys(), device.rate, device.freq)
                sinks.append(CaptureSink(stack.enter_context(closing(writer))))
            graph, usrp = gr.top_block(), radio.open_source(device, n_rx)
            if beacon:
                stack.enter_context(beacon.sent(device, n_rx, plan.link, grid))
            for sink in [*self._modems.values(), *sinks]:
                connect_all(graph, usrp, sink, n_rx)
            graph.connect(usrp, self._watcher)
            deadline, due = time.monotonic() + seconds, time.monotonic() + 1

            def keep_on() -> bool:
                nonlocal due
                left = self._bursts_left(device.rate)
                if time.monotonic() > due:
                    due = time.monotonic() + 1
                    done = min(max(1 - left / plan.n_bursts, 0), 1) if left < math.inf else None
                    with suppress(OSError):  # a terminal that has closed
                        show(usrp.levels(), done)
                return left > 0 and time.monotonic() < deadline

            self._run(graph, sinks, keep_on)
            usrp.levels()
            report.note_radio(usrp.clipped(), " ".join(usrp.fault().split()))

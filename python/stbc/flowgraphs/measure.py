# SPDX-License-Identifier: GPL-3.0-or-later
"""Hears a probe, from a recording or a radio, with a Receiver for each code and detector."""

from __future__ import annotations

import math
import time
import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
import pmt

from .. import endpoints
from ..codes import abbreviate, cached_code
from ..generated.blocks import receiver
from ..lab.grid import detector_of
from ..lab.own_detector import DetectorError, Function, OwnDetector, named
from ..probing.curves import Outcome
from ..probing.identify import Identifier, Listener, Packet
from ..probing.report import Report
from ..probing.room import Snapshots
from ..probing.timeline import Listening
from ..recording import Recording
from ..recording.clock import GapWatcher
from ..stbc_python import _packet_reader, _vector_bytes
from .feed import Feed, Levels, Live
from .receive import check_format
from .running import Progress

_SAVE_SECONDS = 5
_MOST_VALUES = 1 << 24  # of the channels that are kept
_LEAST_ECHOES_DB = -20
_LINGER_SECONDS = 1  # after the plan's end, as a sender may have paused


_symbol = cache(pmt.intern)


def _entry(dictionary: Any, name: str) -> Any:
    return pmt.dict_ref(dictionary, _symbol(name), pmt.PMT_NIL)


def _vector(value: Any, dtype: Any) -> Any:
    return np.frombuffer(_vector_bytes(value), dtype)


def _echoes_db(status: Any) -> float:
    """By how much a burst's power exceeds that in the taps which its code's pilots measure. The
    preamble has all of it, but tells it less exactly, so that counts only if there are echoes."""
    if pmt.to_double(_entry(status, "distortion_db")) < _LEAST_ECHOES_DB:
        return 0
    modelled = np.sum(10 ** (_vector(_entry(status, "user_snr_db"), float) / 10))
    return max(pmt.to_double(_entry(status, "snr_db")) - 10 * math.log10(modelled + 1e-30), 0)


class Measurement:
    """Fills a report. Ctrl-C or a failed radio ends it, and keeps what was counted."""

    def __init__(
        self,
        report: Report,
        detectors: Sequence[str | Function | None],
        user: int | None,
        threads: int,
    ) -> None:
        self._report, self._plan = report, report.plan
        self._detectors, self._threads = named(detectors), threads
        link = self._plan.link
        if not 0 <= (user or 0) < link.users:
            raise ValueError(f"--user {user} is out of range: use 0 to {link.users - 1}")
        self._is_ofdm = bool(link.shape.fft)
        self._users = range(link.users) if user is None and not link.downlink else [user or 0]
        self._identifier, self._snapshots = Identifier(self._plan), Snapshots()
        self._modems: dict[Listener, receiver] = {}
        self._readers: dict[Listener, _packet_reader] = {}  # for the user's own detectors
        self._gaps: list[int] = []
        self._read_until: dict[Listener, float] = {}
        self._channels: dict[tuple[Listener, int], dict[float, Any]] = defaultdict(dict)
        self._room_left: float = math.inf if report.bursts else _MOST_VALUES
        self._pending: dict[Listener, list[Any]] = defaultdict(list)  # until their burst's status

    def _make_modems(self, n_rx: int, **grid: int) -> None:
        """A detector goes with the codes that have it. A code that has none gets its default."""
        link, refusals = self._plan.link, {}
        settings: dict[str, Any] = (
            link.settings() | grid | {"user": self._users[0] if link.downlink else 0}
        )

        def add(spec: str, name: str, function: Function | None = None) -> None:
            """A function reads the payloads of the bursts that the default detector finds."""
            code = cached_code(spec)
            detector, soft = (detector_of(code, None), "both") if function else (name, "bytes")
            modem = receiver(
                spec, n_rx, detector=detector, soft=soft, threads=self._threads, **settings
            )
            self._modems[spec, name] = modem
            if function:
                own = OwnDetector(name, function, spec)
                own = own.tried(n_rx) if self._is_ofdm else own
                reader = _packet_reader(code, own, n_rx, link.users, link.downlink, link.waveform)
                self._readers[spec, name] = reader

        for spec in self._plan.specs:
            n_before = len(self._modems)
            for given, function in self._detectors:
                name = detector_of(cached_code(spec), given)
                try:
                    add(spec, name, function)
                except DetectorError:
                    raise
                except ValueError as error:
                    refusals[spec, name] = error
            if len(self._modems) == n_before:
                add(spec, detector_of(cached_code(spec), None))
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
        if pmt.is_u8vector(pmt.cdr(message)):
            self._pending[listener].append(message)
            return
        for pdu in self._pending.pop(listener, []):
            if pmt.to_long(_entry(pmt.car(pdu), "user")) in self._users:
                packet = self._packet(listener, pdu, message)
                if listener in self._readers:
                    packet = self._read_again(packet, pmt.car(pdu))
                self._keep_channel(packet, pmt.car(pdu), message)
                self._identifier.add(packet)

    def _read_again(self, packet: Packet, meta: Any) -> Packet:
        passed, payload, llrs = self._readers[packet.listener].read(
            _vector(_entry(meta, "samples"), np.complex64).reshape(self._report.n_rx, -1),
            _vector(_entry(meta, "block_csi"), np.complex64),
            pmt.to_double(_entry(meta, "noise_var")),
            packet.user,
            len(packet.payload),
            packet.fec,
        )
        self._read_until[packet.listener] = packet.position
        return replace(packet, passed=passed, payload=payload, bits=llrs > 0)

    def _packet(self, listener: Listener, pdu: Any, status: Any) -> Packet:
        meta = pmt.car(pdu)
        number = _entry(meta, "stbc_number")
        position, snr_db, noise_db, evm_db = (
            pmt.to_double(_entry(meta, name))
            for name in ("position", "snr_db", "noise_db", "evm_db")
        )
        if not self._is_ofdm and not cached_code(listener[0]).differential:
            snr_db += _echoes_db(status)
        return Packet(
            listener,
            pmt.to_long(_entry(meta, "user")),
            pmt.to_long(number) if pmt.is_integer(number) else None,
            pmt.symbol_to_string(_entry(meta, "fec")),
            position,
            pmt.to_bool(_entry(meta, "crc_ok")),
            _vector_bytes(pmt.cdr(pdu)),
            _vector(_entry(meta, "llrs"), np.float32) > 0,
            snr_db,
            noise_db,
            evm_db,
        )

    def _keep_channel(self, packet: Packet, meta: Any, status: Any) -> None:
        """OFDM's response is windowed, and a single carrier's `csi` has only the code's taps."""
        link, n_rx, n_tx = self._plan.link, self._report.n_rx, cached_code(packet.listener[0]).n_tx
        channel = _vector(_entry(meta, "csi"), np.complex64).reshape(n_rx, n_tx, -1)
        if self._room_left > 0:
            self._channels[packet.listener, packet.user][packet.position] = channel
            self._room_left -= channel.size
        if packet.listener != self._sounder:
            return
        if not self._is_ofdm and (n_taps := pmt.to_long(_entry(status, "n_taps"))):
            response = _vector(_entry(status, "response"), np.complex64)
            channel = response.reshape(n_rx, -1, n_tx, n_taps)[
                :, 0 if link.downlink else packet.user
            ]
        self._snapshots.add(packet.user, packet.position, channel)

    def _samples(self) -> int:
        return int(min(modem.nitems_read(0) for modem in self._modems.values()))

    def _count(self, end: float) -> Outcome:
        """While it runs, and after a failure, a user's detector may be behind the Receivers."""
        found, n_rx = self._identifier.found(), self._report.n_rx
        if self._readers and math.isnan(end):
            last = min(self._read_until.get(listener, 0) for listener in self._readers)
            found = {key: own[own["position"] <= last] for key, own in found.items()}
        listening = Listening(list(self._gaps), end)
        return Outcome.of(self._plan, list(self._modems), found, self._channels, n_rx, listening)

    def _feed(self, n_rx: int, **grid: int) -> Feed:
        self._make_modems(n_rx, **grid)
        watcher = GapWatcher(n_rx)
        feed, self._gaps = Feed([*self._modems.values(), watcher]), watcher.gaps
        for listener, modem in self._modems.items():
            sink = endpoints.MessageSink(partial(self._take, listener))
            feed.subscribe(modem, ["soft", "status"], sink)
        return feed

    def _run(self, feed: Feed, keep_on: Callable[[], bool]) -> None:
        report, identifier = self._report, self._identifier
        due = time.monotonic() + _SAVE_SECONDS

        def save_and_keep_on() -> bool:
            nonlocal due
            if identifier.misfit:
                return False
            if (now := time.monotonic()) > due:
                report.save(self._count(math.nan))
                due = time.monotonic() + max(_SAVE_SECONDS, 20 * (time.monotonic() - now))
            return keep_on()

        try:
            with report.keeping_errors():
                feed.run(save_and_keep_on)
        except DetectorError as error:
            report.save(self._count(math.nan), is_final=True)
            error.rows = report.rows
            raise
        if identifier.misfit:
            raise ValueError(f"the plan does not fit what is received: {identifier.misfit}")
        # A Receiver that was stopped may still hold a burst.
        end = self._samples() - (-1 if feed.is_whole else self._plan.lengths.max())
        outcome = self._count(end)
        sounded = self._sounder, self._plan.fec
        curves = [curve for curve in outcome.curves if (curve.listener, curve.fec) == sounded]
        bursts = max(modem.stats()["bursts"] for modem in self._modems.values())
        report.finish(outcome, self._snapshots.taps(curves), self._users)
        report.explain_silence(identifier.strangers, bursts)

    def replay(self, recording: Recording, progress: Progress) -> None:
        check_format(recording)
        feed = self._feed(recording.n_channels)
        self._report.source = recording.files[0].stem if recording.files else "a pipe"
        self._report.rate = recording.sample_rate and recording.sample_rate * recording.ratio
        feed.play(recording, progress)
        self._run(feed, lambda: True)
        if not feed.is_whole and not recording.is_pipe:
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

    def listen(self, live: Live, show: Callable[[Levels, float | None], None]) -> None:
        """`show` gets the antennas' levels each second, and the share of the plan that is done."""
        plan, report, rate = self._plan, self._report, live.device.rate
        grid = (
            live.beacon.grid(int(plan.lengths.max()), plan.link, live.device) if live.beacon else {}
        )
        feed = self._feed(live.n_rx, **grid)
        report.source, report.rate = "radio", rate

        def read(levels: Levels) -> None:
            left = self._bursts_left(rate)
            show(levels, min(max(1 - left / plan.n_bursts, 0), 1) if left < math.inf else None)

        with feed.listening(live, plan.link, grid, plan.keys(), report.outputs, read):
            self._run(feed, lambda: self._bursts_left(rate) > 0)
        report.note_radio(feed.clipped, feed.fault)

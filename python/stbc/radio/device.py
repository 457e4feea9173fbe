# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio's settings. It opens a USRP through gr-uhd, in the one order that works."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Real
from typing import Any

from ..generated.keywords import RadioKeywords
from . import models, virtual

UHD, SOAPY = "uhd:", "soapy:"
PREFIX = (UHD, SOAPY)  # one of them begins a radio's name
WIRE_FORMATS = ("sc16", "sc12", "sc8")
_LOCK_SECONDS = 5
_MOST_ANTENNAS = 64
_LONGEST_LEAD = 10
_COMMAND_DELAY = 0.3  # seconds, for a timed command to reach every device first

Names = str | Sequence[str] | None  # one for all, or one for each; in a string, with commas
Gains = float | Sequence[float] | None


class RadioError(Exception):
    """A radio was opened, but did not do as it should."""


def each_of(given: Any, n: int, name: str, things: str = "channels") -> list[Any]:
    """One value for each of n, which is None if none was given."""
    if isinstance(given, str):
        given = [part.strip() for part in given.split(",")] if given else None
    values = [given] if given is None or isinstance(given, Real) else list(given) or [None]
    if len(values) not in (1, n):
        raise ValueError(f"{len(values)} {name} do not fit {n} {things}: give one, or one for each")
    return values * (n // len(values))


@dataclass(frozen=True)
class Radio(RadioKeywords):
    def __post_init__(self) -> None:
        for name in ("freq", "rate"):
            if not 0 < getattr(self, name) < math.inf:
                raise ValueError(f"{name} {getattr(self, name)} must be a positive number")
        if not 0 < self.lead <= _LONGEST_LEAD:
            raise ValueError(
                f"a lead of {self.lead} s is out of range: use above 0 to {_LONGEST_LEAD}"
            )
        if not 0 <= self.pad_time <= self.lead / 2:
            raise ValueError(
                f"a padding time of {self.pad_time} s is out of range: use 0 to half of the lead, "
                f"which is {self.lead} s"
            )
        if not math.isfinite(self.lo_offset):
            raise ValueError(f"the LO offset {self.lo_offset} must be a number")
        if self.wire_format not in WIRE_FORMATS:
            raise ValueError(
                f"the wire format {self.wire_format} is not one of {', '.join(WIRE_FORMATS)}"
            )

    @property
    def is_soapy(self) -> bool:
        return self.device.startswith(SOAPY)

    def is_rate(self, made: float) -> bool:
        return abs(made / self.rate - 1) <= 1e-5

    def check(self, n: int) -> tuple[list[int], list[str | None]]:
        """The channels and their antennas, as far as they can be judged without the device."""
        if not 1 <= n <= _MOST_ANTENNAS:
            raise ValueError(f"{n} antennas are out of range: use 1 to {_MOST_ANTENNAS}")
        channels = list(self.channels or range(n))
        if len(set(channels)) != n or len(channels) != n or min(channels) < 0:
            raise ValueError(f"{n} antennas need {n} different channels, not {channels}")
        _gains(self.gain, n)
        return channels, each_of(self.antenna, n, "antennas")

    def open(self, kind: str, n: int) -> Any:
        """gr-uhd's usrp_source or usrp_sink with n channels, ready to start."""
        channels, antennas = self.check(n)
        if not virtual.HAS_UHD:
            raise ValueError(
                "this gr-stbc was built without UHD, so it cannot open a USRP. Install GNU Radio's "
                "gr-uhd and UHD with their headers, and build it again with -DSTBC_UHD=ON"
            )
        try:
            from gnuradio import uhd
        except ImportError as error:
            raise ValueError(f"GNU Radio's gr-uhd cannot be loaded: {error}") from None
        sends = kind == "usrp_sink"
        # With this policy a late or starved burst is dropped whole, and reported once.
        policy = "underflow_policy=next_burst" if sends else ""
        stream = uhd.stream_args("fc32", self.wire_format, policy, channels)
        with self.explained("RX" if sends else "TX"):
            args = models.with_usb_frames(self.device.removeprefix(UHD))
            # The source leaves it to our block to start the stream.
            make, last = getattr(uhd, kind), "packet_len" if sends else False
            usrp = make(args, stream, last)
            clock = models.of(usrp).clock_for(self.rate, usrp.get_clock_rate(0))
            if clock and "master_clock_rate" not in args:
                del usrp  # these models take a master clock only when they are opened
                usrp = make(f"{args},master_clock_rate={clock}", stream, last)
            on_a_pulse = self._choose_references(usrp) or models.of(usrp).sets_time_on_pps
            self._choose_channels(usrp, channels)
            self._set_rate(usrp, n)
            if on_a_pulse:
                usrp.set_time_unknown_pps(uhd.time_spec(0.0))
            else:
                usrp.set_time_now(uhd.time_spec(0.0), uhd.ALL_MBOARDS)
            _set_antennas(usrp, antennas)
            self.tune(usrp, n)
            self.set_gains(usrp, n, sends)
        return usrp

    @contextmanager
    def explained(self, other_way: str = "") -> Iterator[None]:
        """Turns UHD's exceptions into advice."""
        try:
            yield
        except (RuntimeError, LookupError) as error:
            name, text = UHD + self.device.removeprefix(UHD), " ".join(str(error).split())
            if "No devices found" in text:
                raise ValueError(
                    f"no USRP was found for {name}. Check its power and cable, that "
                    "no other program has it open, that `uhd_find_devices` lists it, that "
                    "`uhd_images_downloader` has been run, and for a USB device your permissions, "
                    "or for a network one your address and firewall"
                ) from None
            # With an automatic clock, UHD first trips over the other direction's limit on it.
            if "2 RX 1 TX" in text or f"when using 2 {other_way} channels" in text:
                raise ValueError(
                    "a B210 needs as many channels in each direction: open both and ignore one. "
                    f"UHD says: {text}"
                ) from None
            if "PPS" in text:
                raise RadioError(f"{name} gets no pulse per second. UHD says: {text}") from None
            if "IOError" in text:
                raise RadioError(f"the USRP at {name} has failed. UHD says: {text}") from None
            raise ValueError(f"the USRP at {name} refused its settings. UHD says: {text}") from None

    def _references(self, n_boards: int) -> list[tuple[str | None, str | None]]:
        """Each board's clock and time source. Several boards must share both."""
        clocks = each_of(self.clock_source, n_boards, "clock sources", "boards")
        pulses = each_of(self.time_source, n_boards, "time sources", "boards")
        # A GPSDO gives both. So does a MIMO cable, whose master may run free.
        has_cable = "mimo" in clocks + pulses
        alike = {name: name for name in ("gpsdo", *("mimo", "external") * has_cable)}
        shared = "external" if n_boards > 1 and not has_cable else None
        return [
            (c or alike.get(p, shared), p or alike.get(c, shared))
            for c, p in zip(clocks, pulses, strict=True)
        ]

    def _choose_references(self, usrp: Any) -> bool:
        """Returns whether the time is to be set on a pulse per second."""
        references = self._references(usrp.get_num_mboards())
        for board, sources in enumerate(references):
            for what, source in zip(("clock", "time"), sources, strict=True):
                if not source:
                    continue
                if source not in (known := getattr(usrp, f"get_{what}_sources")(board)):
                    raise ValueError(
                        f"board {board} has no {what} source {source}: use {', '.join(known)}"
                    )
                getattr(usrp, f"set_{what}_source")(source, board)
        for board, asked in enumerate(references):
            clock = _check_sources(usrp, board, asked)
            sensors = usrp.get_mboard_sensor_names(board)
            sensor = "mimo_locked" if clock == "mimo" and "mimo_locked" in sensors else "ref_locked"
            if clock not in (None, "internal") and sensor in sensors:
                fault = f"board {board} has no 10 MHz from its {clock} source"
                _await_lock(usrp.get_mboard_sensor, sensor, board, fault)
        free = (None, "internal", "none")
        if sum(clock in free or pulse in free for clock, pulse in references) > 1:
            warnings.warn(
                "the boards do not share a clock and a time, so their channels will not line up",
                stacklevel=2,
            )
        return references[0][1] not in (*free, "mimo") or references[-1][1] not in (*free, "mimo")

    def _choose_channels(self, usrp: Any, channels: Sequence[int]) -> None:
        boards = range(usrp.get_num_mboards())
        for board, spec in enumerate(each_of(self.subdev, len(boards), "subdevices", "boards")):
            if spec:
                usrp.set_subdev_spec(spec, board)
        specs = [usrp.get_subdev_spec(board) for board in boards]
        if max(channels) >= (count := sum(len(spec.split()) for spec in specs)):
            raise ValueError(
                f"the radio has no channel {max(channels)}: it has {count}, "
                f"with the subdevices {', '.join(specs)}"
            )

    def _set_rate(self, usrp: Any, n: int) -> None:
        model = models.of(usrp)
        # A B2xx takes a rate that is too high for its channels, and fails later.
        most = model.shared_rate / n
        usrp.set_samp_rate(min(self.rate, most))
        # The first start makes the streamer. That may throw, or change the master clock and
        # with it the time, so it is done here and the time is set afterwards. It starts no
        # stream: a timed start would stay in the FPGA's queue when the time is set back.
        usrp.start()
        nearest = usrp.get_samp_rate()
        if not self.is_rate(nearest):
            raise ValueError(
                f"this {model.name} cannot make {self.rate / 1e6:.9g}e6 samples per second on "
                f"{n} channel{'s' * (n > 1)}. The nearest is {nearest / 1e6:.9g}e6: "
                "use a rate that both ends can make"
                + ", or give the device a master_clock_rate= that is a multiple of it"
                * model.has_clock_choice
            )
        if self.rate > model.sc16_rate and self.wire_format == "sc16":
            warnings.warn(
                f"an {model.name}'s link carries this rate only in the wire format sc8",
                stacklevel=2,
            )

    def tune(self, usrp: Any, n: int) -> None:
        from gnuradio import uhd

        several = usrp.get_num_mboards() > 1
        if several:
            usrp.set_command_time(
                usrp.get_time_now() + uhd.time_spec(_COMMAND_DELAY), uhd.ALL_MBOARDS
            )
        for channel in range(n):
            usrp.set_center_freq(uhd.tune_request(self.freq, self.lo_offset), channel)
        if several:
            usrp.clear_command_time(uhd.ALL_MBOARDS)
            time.sleep(_COMMAND_DELAY)
        for channel in range(n):
            if "lo_locked" in usrp.get_sensor_names(channel):
                fault = f"channel {channel}'s oscillator does not lock"
                _await_lock(usrp.get_sensor, "lo_locked", channel, fault)
            if abs(usrp.get_center_freq(channel) - self.freq) > self.rate / 1000:
                span = usrp.get_freq_range(channel)
                raise ValueError(
                    f"the radio tuned to {usrp.get_center_freq(channel):.9g} Hz, not "
                    f"{self.freq:.9g}: it reaches from {span.start():.4g} to {span.stop():.4g} Hz, "
                    "and the LO offset must be under half of its master clock"
                )

    def gains_within(self, spans: list[tuple[float, float]], sends: bool) -> list[float | None]:
        """For channels with these ranges. A transmit gain above one must not become full power."""
        gains = _gains(self.gain, len(spans))
        for channel, (gain, (least, most)) in enumerate(zip(gains, spans, strict=True)):
            if gain is None or least <= gain <= most:
                continue
            if sends and gain > most:
                raise ValueError(
                    f"a transmit gain of {gain:g} dB is above this radio's range of "
                    f"{least:g} to {most:g} dB, whose top is its full power"
                )
            gains[channel] = min(max(gain, least), most)
            warnings.warn(
                f"a gain of {gain:g} dB is outside this radio's {least:g} to {most:g}: "
                f"using {gains[channel]:g} dB",
                stacklevel=2,
            )
        return gains

    def set_gains(self, usrp: Any, n: int, sends: bool) -> None:
        spans = [(span.start(), span.stop()) for span in map(usrp.get_gain_range, range(n))]
        for channel, gain in enumerate(self.gains_within(spans, sends)):
            if gain is not None:
                usrp.set_gain(gain, channel)


def _gains(given: Gains, n: int) -> list[float | None]:
    gains = each_of(given, n, "gains")
    if not all(gain is None or (isinstance(gain, Real) and math.isfinite(gain)) for gain in gains):
        raise ValueError(f"the gain {given} must be a number, or one for each channel")
    return gains


def _set_antennas(usrp: Any, antennas: Sequence[str | None]) -> None:
    """UHD refuses some unknown names, and takes others without effect."""
    for channel, name in enumerate(antennas):
        if not name:
            continue
        known, before = usrp.get_antennas(channel), usrp.get_antenna(channel)
        unknown = f"this radio has no antenna {name}, only {', '.join(known)}"
        try:
            usrp.set_antenna(name, channel)
        except RuntimeError:
            if name in known:
                raise
            raise ValueError(unknown) from None
        if name not in (*known, *models.of(usrp).antenna_aliases):
            usrp.set_antenna(before, channel)
            warnings.warn(f"{unknown}: using {before}", stacklevel=2)


def _check_sources(usrp: Any, board: int, asked: tuple[str | None, str | None]) -> str | None:
    """Returns the clock source in use. Some devices change one source with the other."""
    used = usrp.get_clock_source(board), usrp.get_time_source(board)
    for what, wanted, source in zip(("clock", "time"), asked, used, strict=True):
        if wanted not in (None, source):
            warnings.warn(
                f"board {board} uses the {what} source {source}, not {wanted}: it takes its "
                "clock and its time from the same place",
                stacklevel=2,
            )
    has_sensor = "gpsdo" in used and "gps_locked" in usrp.get_mboard_sensor_names(board)
    if has_sensor and not usrp.get_mboard_sensor("gps_locked", board).to_bool():
        warnings.warn(
            f"board {board} has no GPS fix, so its time and frequency are not yet those of other "
            "radios: check the GPS antenna, and allow some minutes",
            stacklevel=2,
        )
    return used[0] if any(asked) else None


def _await_lock(sensor: Callable[[str, int], Any], name: str, index: int, fault: str) -> None:
    deadline = time.monotonic() + _LOCK_SECONDS
    while not sensor(name, index).to_bool():
        if time.monotonic() > deadline:
            raise RadioError(f"{fault}: {name} stayed false for {_LOCK_SECONDS} s")
        time.sleep(0.01)

"""Opens USRPs through gr-uhd, with their channels aligned.

Opening a device searches the network, so gr-uhd is touched only when a user names one.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

PREFIX = "uhd:"
_LOCK_SECONDS = 5
_LEAD = 0.3  # seconds, for a timed command to reach every device first


class RadioError(Exception):
    """A radio was opened, but did not do as it should."""


@dataclass(frozen=True)
class Radio:
    args: str
    frequency: float
    rate: float
    gains: Sequence[float] = ()  # one for all channels, or one for each
    antennas: Sequence[str] = ()
    channels: Sequence[int] = ()
    lo_offset: float = 0
    clock_source: str | None = None
    time_source: str | None = None

    def _each(self, values: Sequence[Any], n: int, name: str) -> Sequence[Any]:
        if len(values) not in (0, 1, n):
            raise ValueError(
                f"{len(values)} {name} do not fit {n} channels: give one, or one for each"
            )
        return list(values) * n if len(values) == 1 else values

    def _open(self, kind: str, n: int, *extra: Any) -> Any:
        channels = list(self.channels or range(n))
        if len(set(channels)) != n or len(channels) != n or min(channels) < 0:
            raise ValueError(f"{n} antennas need {n} different channels, not {channels}")
        gains, antennas = (
            self._each(self.gains, n, "gains"),
            self._each(self.antennas, n, "antennas"),
        )
        try:
            from gnuradio import uhd
        except ImportError as error:
            raise ValueError(f"GNU Radio's gr-uhd cannot be loaded: {error}") from None
        try:
            usrp = getattr(uhd, kind)(
                self.args, uhd.stream_args(cpu_format="fc32", channels=channels), *extra
            )
            self._synchronise(uhd, usrp)
            self._set_rate(usrp, n)
            for channel, gain in enumerate(gains):
                usrp.set_gain(gain, channel)
            for channel, antenna in enumerate(antennas):
                usrp.set_antenna(antenna, channel)
            self._tune(uhd, usrp, n)
        except (RuntimeError, LookupError) as error:
            raise ValueError(_explain(self.args, error)) from None
        return usrp

    def _synchronise(self, uhd: Any, usrp: Any) -> None:
        """Several devices share 10 MHz and a pulse per second, and start their clocks on one."""
        boards = range(usrp.get_num_mboards())
        shared = "external" if len(boards) > 1 else None
        clock, pulse = self.clock_source or shared, self.time_source or shared
        for board in boards:
            if clock:
                usrp.set_clock_source(clock, board)
            if pulse:
                usrp.set_time_source(pulse, board)
        for board in boards:
            if clock not in (None, "internal") and "ref_locked" in usrp.get_mboard_sensor_names(
                board
            ):
                _await_lock(
                    usrp.get_mboard_sensor,
                    "ref_locked",
                    board,
                    f"device {board} has no 10 MHz from its {clock} source",
                )
        if pulse in (None, "internal", "none"):
            usrp.set_time_now(uhd.time_spec(0.0), uhd.ALL_MBOARDS)
        else:
            usrp.set_time_unknown_pps(uhd.time_spec(0.0))

    def _set_rate(self, usrp: Any, n: int) -> None:
        usrp.set_samp_rate(self.rate)
        actual = usrp.get_samp_rate()
        if abs(actual / self.rate - 1) > 1e-5:
            raise ValueError(
                f"with {n} channels the radio runs at {actual:.9g} S/s, not {self.rate:.9g}: use "
                "a rate that both ends can make. A B210 with two channels goes up to 30.72e6"
            )

    def _tune(self, uhd: Any, usrp: Any, n: int) -> None:
        several = usrp.get_num_mboards() > 1
        if several:
            usrp.set_command_time(usrp.get_time_now() + uhd.time_spec(_LEAD), uhd.ALL_MBOARDS)
        for channel in range(n):
            usrp.set_center_freq(uhd.tune_request(self.frequency, self.lo_offset), channel)
        if several:
            usrp.clear_command_time(uhd.ALL_MBOARDS)
            time.sleep(_LEAD)
        for channel in range(n):
            if "lo_locked" in usrp.get_sensor_names(channel):
                _await_lock(
                    usrp.get_sensor,
                    "lo_locked",
                    channel,
                    f"channel {channel}'s oscillator does not lock",
                )
            if abs(usrp.get_center_freq(channel) - self.frequency) > self.rate / 1000:
                raise ValueError(
                    f"the radio tuned to {usrp.get_center_freq(channel):.9g} Hz, "
                    f"not {self.frequency:.9g}"
                )

    def open_sink(self, n: int) -> Any:
        """Sends the bursts that packet_len tags mark."""
        return self._open("usrp_sink", n, "packet_len")

    def open_source(self, n: int) -> Any:
        return self._open("usrp_source", n)


def now(usrp: Any) -> float:
    """The device's time, in seconds."""
    return float(usrp.get_time_now().get_real_secs())


def start_together(source: Any) -> None:
    """Call it just before the flowgraph starts: channels line up only on a timed start."""
    from gnuradio import uhd

    source.set_start_time(uhd.time_spec(now(source) + _LEAD))


def _await_lock(sensor: Callable[[str, int], Any], name: str, index: int, fault: str) -> None:
    deadline = time.monotonic() + _LOCK_SECONDS
    while not sensor(name, index).to_bool():
        if time.monotonic() > deadline:
            raise RadioError(f"{fault}: {name} stayed false for {_LOCK_SECONDS} s")
        time.sleep(0.01)


def _explain(args: str, error: Exception) -> str:
    text = " ".join(str(error).split())
    if "No devices found" in text:
        return (
            f"no USRP was found for {PREFIX}{args}. Check its power and cable, that "
            "`uhd_find_devices` lists it, that `uhd_images_downloader` has been run, and for a "
            "USB device your permissions, or for a network one your address and firewall"
        )
    if "1 TX and 2 RX" in text or "2 TX and 1 RX" in text or "2 RX 1 TX" in text:
        return (
            "a B210 needs as many channels in each direction: open both and ignore one. "
            f"UHD says: {text}"
        )
    return f"the USRP at {PREFIX}{args} refused its settings. UHD says: {text}"

# SPDX-License-Identifier: GPL-3.0-or-later
"""The MIMO channel, as a block and on arrays."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Mapping
from dataclasses import fields
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import arrays
from .generated.keywords import ChannelKeywords
from .recording import open_recording
from .settings.table import rows
from .stbc_python import _apply_channel, channel_block
from .taps import scaled, snapshots

_MAX_INTERFERER = 1 << 24  # samples that are played
_SECONDS = 1e-3  # delays that are all below this were not meant as samples
JAKES_DOPPLER = 0.001
STANDARD_MODELS = ("epa", "eva", "etu")
# Of each model, the rms delay spread in ns
_SPREADS = {"cm1": 5, "cm2": 8, "cm3": 14, "cm4": 25, "epa": 43, "eva": 357, "etu": 991}
# For bursts on the UWB models: a band of 500 MHz, and a PPM slot that holds most of the multipath
UWB_RATE = 1e9
UWB_FINGERS = {"cm1": 16, "cm2": 32, "cm3": 48, "cm4": 64}


def _numbers(value: Any, name: str) -> NDArray[np.float64]:
    row = arrays.convert(value, np.float64, name).ravel()
    if not row.size:
        raise ValueError(f"{name} is empty")
    return row


def _of_senders(value: Any, n_tx: int, name: str) -> NDArray[np.float64]:
    """From one value for each sender to one for each input."""
    row = _numbers(value, name)
    if n_tx % len(row) or (len(row) > 1 and not np.isfinite(row).all()):
        raise ValueError(f"{name} needs one number, or one for each sender of the {n_tx} inputs")
    return row.repeat(n_tx // len(row))


def load_interferer(source: arrays.ArrayOrFile) -> NDArray[np.complex64]:
    """An array, a .npy file, or the start of a recording's first channel."""
    if isinstance(source, (str, os.PathLike)) and not os.fspath(source).endswith(".npy"):
        return next(open_recording(os.fspath(source)).chunks(_MAX_INTERFERER))[0]
    samples = arrays.load(source)
    if samples.ndim != 1 or not samples.size:
        raise ValueError(f"the interferer must be one row of samples, not of shape {samples.shape}")
    return arrays.convert(samples[:_MAX_INTERFERER], np.complex64, "interferer")


class ChannelSettings(ChannelKeywords):
    """A channel's keywords, as the library takes them."""

    def __init__(self, *args: Any, **given: Any) -> None:
        super().__init__(*args, **given)
        self.model = (self.model or ("rayleigh" if self.taps is None else "measured")).lower()
        self.real = bool(self.fingers) or (
            self.model.startswith("cm") if self.real is None else self.real
        )
        self.follows_tags = self.signal_power is None or is_auto(given)
        self.signal_power = 1 if self.follows_tags else self.signal_power
        self.has_hold, self.hold = self.hold is not None, self.hold or 0
        if self.doppler is None:
            self.doppler = JAKES_DOPPLER if self.model == "jakes" else 0
        if self.model.startswith("cm") and not self.sample_rate:
            self.sample_rate = self.sample_rate_ghz * 1e9
        self.snr_db = math.inf if self.snr_db is None else self.snr_db
        self.backoff_db = math.inf if self.backoff_db is None else self.backoff_db
        self.dc_db = -math.inf if self.dc_db is None else self.dc_db
        if self.profile is not None:
            self.profile = arrays.convert(self.profile, np.float32, "profile").ravel()
        if self.taps is not None:
            taps = snapshots(self.taps, self.taps_axes, self.n_rx, self.n_tx)
            self.taps = self._snapshots(scaled(taps, self.n_rx, self.n_tx, self.normalise, False))
        for name in ("path_delays", "tx_skew", "rx_skew"):
            delays = getattr(self, name)
            if delays is not None and 0 < _numbers(delays, name).max() < _SECONDS:
                raise ValueError(
                    f"{name} is in samples, and these delays look like seconds: multiply them by "
                    "the sample rate"
                )
        self._settle_paths()
        self._settle_antennas()
        imbalance = _numbers(
            0 if self.iq_imbalance is None else self.iq_imbalance, "iq_imbalance"
        ).tolist()
        if len(imbalance) > 2:
            raise ValueError("iq_imbalance is a gain in dB, or that and a phase in degrees")
        self.iq_imbalance = (*imbalance, 0)[:2]
        if self.interferer is not None:
            self.interferer = load_interferer(self.interferer)

    def _settle_paths(self) -> None:
        if self.path_delays is None:
            if self.path_gains_db is not None:
                raise ValueError("path_gains_db needs path_delays")
            return
        if self.taps is not None or np.size(self.profile) > 1:  # type: ignore[arg-type]
            raise ValueError("give one kind of multipath: path_delays, profile or taps")
        self.path_delays = delays = _numbers(self.path_delays, "path_delays")
        given = np.zeros_like(delays) if self.path_gains_db is None else self.path_gains_db
        gains = _numbers(given, "path_gains_db")
        if len(gains) != len(delays) or not np.all(np.abs(gains) <= 200):
            raise ValueError(
                f"path_gains_db needs a gain within 200 dB for each of {len(delays)} paths"
            )
        self.profile = (10 ** (gains / 10)).astype(np.float32)

    def _settle_antennas(self) -> None:
        """Leaves in `cfo` and `delay` what all senders share, and None for a row of zeros."""
        if not (1 <= self.n_tx <= 64 and 1 <= self.n_rx <= 8):
            self._tx_cfo = self.tx_skew = self.rx_skew = self.noise_db = self.levels = None
            return  # the library names the limit
        cfo, delay = (_of_senders(getattr(self, key), self.n_tx, key) for key in ("cfo", "delay"))
        if self.levels is not None:
            self.levels = _of_senders(self.levels, self.n_tx, "levels")
        self.cfo = 0 if np.ptp(cfo) > 0 else float(cfo[0])
        self._tx_cfo = cfo if np.ptp(cfo) > 0 else None
        self.delay = float(delay.min())
        own_delay = delay - self.delay if np.ptp(delay) > 0 else 0
        for name, n in [("tx_skew", self.n_tx), ("rx_skew", self.n_rx), ("noise_db", self.n_rx)]:
            given = getattr(self, name)
            row = np.zeros(n) if given is None else _numbers(given, name)
            if len(row) != n:
                raise ValueError(f"{name} needs a value for each of {n} antennas, not {len(row)}")
            row = row + own_delay if name == "tx_skew" else row
            setattr(self, name, row if row.any() else None)

    def _snapshots(self, taps: NDArray[Any]) -> NDArray[np.complex64]:
        """[snapshot, rx, tx, tap], cut to the antennas in use."""
        if taps.shape[1] < self.n_rx or taps.shape[2] < self.n_tx:
            raise ValueError(
                f"the measured taps have {taps.shape[1]} receive and {taps.shape[2]} "
                f"transmit antennas, and {self.n_rx} and {self.n_tx} are needed"
            )
        used = arrays.convert(taps[:, : self.n_rx, : self.n_tx], np.complex64, "taps")
        if self.fingers:  # I and Q are separate fingers
            parts = used.view(np.float32) if np.iscomplexobj(taps) else used.real
            used = arrays.convert(parts[..., : self.fingers], np.complex64, "taps")
        return used

    @classmethod
    def checked(cls, n_tx: int, n_rx: int, given: dict[str, Any]) -> ChannelSettings:
        """Refuses unknown names with the ones that are allowed."""
        allowed = [field.name for field in fields(cls)][2:]
        for name in given.keys() - allowed:
            raise ValueError(f"unknown channel setting {name}: use {', '.join(allowed)}")
        settings = cls(n_tx, n_rx, **given)
        settings.warn_of_unused(given | {"hold": given.get("hold") or None})
        settings._warn_if_flat()
        return settings

    def _warn_if_flat(self) -> None:
        spread, is_uwb = _SPREADS.get(str(self.model), 0), str(self.model).startswith("cm")
        rate = self.sample_rate
        # The UWB models round each path's delay to a whole symbol.
        least = 0.15 if is_uwb else 0.01
        if not self.fingers and 0 < spread * 1e-9 * rate < least * self.sps:
            warnings.warn(
                f"{self.model} is flat at {rate / 1e6:g} MS/s: its delay spread is {spread} ns, "
                f"and a symbol lasts {self.sps / rate * 1e9:.0f} ns. For multipath, give a higher "
                "sample_rate" + (f", such as {UWB_RATE:g}" if is_uwb else ""),
                stacklevel=4,
            )

    def warn_of_unused(self, given: Mapping[str, Any]) -> None:
        samples = "fingers" if self.fingers else "float" if self.real else "complex"
        values = vars(self) | {
            "type": samples,
            "sample_rate": given.get("sample_rate"),
        }
        for name, row in rows("channel").items():
            is_given = row.needs and given.get(name, row.default) != row.default
            if is_given and not row.applies(values):
                warnings.warn(f"{name} has an effect only with {row.needs}", stacklevel=5)


def is_auto(settings: Mapping[str, Any]) -> bool:
    """Whether the signal's power and samples per symbol are to come from a sender's tags."""
    return isinstance(power := settings.get("signal_power"), str) and power == "auto"


def _for_bursts(settings: dict[str, Any]) -> dict[str, Any]:
    """They are complex, on the UWB models too."""
    if str(settings.get("model")).lower() not in UWB_FINGERS:
        return settings
    has_rate = "sample_rate_ghz" in settings or settings.get("fingers")
    return {"real": False} | ({} if has_rate else {"sample_rate": UWB_RATE}) | settings


def channel(n_tx: int, n_rx: int, **settings: Any) -> channel_block:
    tag_csi = settings.pop("tag_csi", None)
    csi_interval = settings.pop("csi_interval", rows("channel")["csi_interval"].default)
    if is_auto(settings):
        settings = _for_bursts(settings)
    checked = ChannelSettings.checked(n_tx, n_rx, settings)
    if checked.signal_power == 0:
        raise ValueError('signal_power=0 is out of range: use 1e-20 to 1e+20, or "auto"')
    return channel_block(checked, tag_csi, csi_interval)


@overload
def apply_channel(
    tx: ArrayLike, n_rx: int = 1, *, return_channel: Literal[False] = False, **settings: Any
) -> NDArray[Any]: ...
@overload
def apply_channel(
    tx: ArrayLike, n_rx: int = 1, *, return_channel: Literal[True], **settings: Any
) -> tuple[NDArray[Any], NDArray[np.complex64]]: ...
def apply_channel(
    tx: ArrayLike, n_rx: int = 1, *, return_channel: bool = False, **settings: Any
) -> Any:
    """Passes samples, [n_tx, time], through the channel model.

    Returns a row for each receive antenna, or Rake finger. The settings are stbc.channel()'s.
    The bursts of stbc.transmit() bring their own `signal_power` and `sps`.

    With `return_channel` it returns the samples and the channel that was drawn, as code.decode()
    takes it: [time, n_rx, n_tx, taps], where the first axis has length 1 if nothing changes.

    Example:
        >>> alamouti, bits = stbc.code("alamouti"), [0, 1, 1, 0] * 50
        >>> heard, h = stbc.apply_channel(alamouti.encode(bits), 2, hold=10, return_channel=True)
        >>> assert list(alamouti.decode(heard, h)) == bits
    """
    if isinstance(tx, arrays.Bursts) and tx.signal_power:
        settings = _for_bursts({"sps": tx.sps} | settings)
        if settings.get("signal_power") in (None, "auto"):
            settings["signal_power"] = tx.signal_power
    if is_auto(settings):
        raise ValueError('signal_power="auto" needs tags, which an array lacks: give a number')
    checked = ChannelSettings.checked(len(np.atleast_2d(tx)), n_rx, settings)
    sent = arrays.antenna_rows(tx, np.float32 if checked.real else np.complex64, "tx")
    heard, runs, taps = _apply_channel(checked, sent, return_channel)
    heard = heard.swapaxes(1, 2).reshape(n_rx * heard.shape[2], -1)
    if not return_channel:
        return heard
    taps = taps.reshape(len(runs), n_rx, len(sent), -1)
    return heard, taps.repeat(runs, 0) if len(runs) > 1 else taps

# SPDX-License-Identifier: GPL-3.0-or-later
"""The settings of a burst link, from options and from recordings."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any

from ..codes import code
from ..generated.keywords import LinkKeywords
from ..waveforms import Waveform

BURST_VERSION = 4  # that is sent; all earlier ones are read too


@dataclass(frozen=True)
class Link(LinkKeywords):
    """What both ends must agree on, beside the code."""

    modes: tuple[str, ...] = ()

    @classmethod
    def of(cls, given: Mapping[str, Any], stored: Mapping[str, Any]) -> Link:
        """Each setting as given, or else as stored. A stored sps goes with its waveform."""
        found: dict[str, Any] = {
            f.name: source[f.name]
            for source in (stored, given)
            for f in fields(cls)
            if source.get(f.name) is not None
        }
        spec = found.pop("waveform", cls.waveform)
        found.pop("modes", None)
        specs = given.get("modes") or stored.get("modes", ())
        modes = tuple(code(each).spec for each in specs)
        for name, value in found.items():
            if abs(value) >= 2**31:
                raise ValueError(f"{name}={value} is far too large")
        sps = given.get("sps")
        if isinstance(sps, float):
            raise ValueError(f"--sps {sps:g} must be whole, unless a recording is decoded")
        # The 1 that a recording of OFDM stores says nothing of a single carrier.
        if sps is None and "sps" not in spec and found.get("sps") != 1:
            sps = found.get("sps")
        waveform = Waveform.of(spec, sps)
        if given.get("sps") not in (None, waveform.sps):
            warnings.warn(
                "--sps has no effect: OFDM runs at the sample rate. For a narrower band, lower the "
                "rate or give it fewer carriers",
                stacklevel=2,
            )
        found |= {"sps": waveform.sps, "waveform": waveform.bare_spec}
        return cls(**found, modes=modes)

    @property
    def shape(self) -> Waveform:
        return Waveform.of(self.waveform, self.sps)

    @property
    def unit(self) -> str:
        """What its times and rates are given in."""
        return "sample" if self.shape.fft else "symbol"

    def settings(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value != ()}

    def senders(self, user: int) -> dict[str, list[int]]:
        """For the metadata of one user's recording."""
        return {"senders": [user]} if self.users > 1 and not self.downlink else {}

    def keys(self) -> dict[str, Any]:
        """For a recording's metadata."""
        return {"burst_version": BURST_VERSION, **self.settings()}

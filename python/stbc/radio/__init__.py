# SPDX-License-Identifier: GPL-3.0-or-later
"""USRPs, real and virtual, for the commands and for flowgraphs; and other radios for the commands.

Opening a device searches the network, so gr-uhd or gr-soapy loads only when a user names one.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from . import virtual
from .device import PREFIX, WIRE_FORMATS, Radio, RadioError
from .soapy import SoapySink, SoapySource

if TYPE_CHECKING:
    from .blocks import RadioSink, RadioSource

__all__ = ["PREFIX", "WIRE_FORMATS", "Radio", "RadioError", "radio_sink", "radio_source", "virtual"]

virtual.offer_to_uhd()


def open_source(radio: Radio, n_rx: int) -> RadioSource | SoapySource:
    if radio.is_soapy:
        return SoapySource(radio, n_rx)
    usrp = radio.open("usrp_source", n_rx)
    from .blocks import RadioSource

    return RadioSource(usrp, radio, n_rx)


def open_sink(radio: Radio, n_tx: int) -> RadioSink | SoapySink:
    if radio.is_soapy:
        return SoapySink(radio, n_tx)
    usrp = radio.open("usrp_sink", n_tx)
    from .blocks import RadioSink

    return RadioSink(usrp, radio, n_tx)


def _usrp(settings: dict[str, Any]) -> Radio:
    if (radio := Radio(**settings)).is_soapy:
        raise ValueError("this block opens only USRPs: use gr-soapy's own block for another radio")
    return radio


def radio_source(n_rx: int, **settings: Any) -> Any:
    return open_source(_usrp(settings), n_rx)


def radio_sink(n_tx: int, **settings: Any) -> Any:
    return open_sink(_usrp(settings), n_tx)

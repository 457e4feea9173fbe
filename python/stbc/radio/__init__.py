# SPDX-License-Identifier: GPL-3.0-or-later
"""USRPs, real and virtual, for the commands and for flowgraphs.

Opening a device searches the network, so gr-uhd is touched only when a user names one.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from . import virtual
from .device import PREFIX, WIRE_FORMATS, Radio, RadioError

if TYPE_CHECKING:
    from .blocks import RadioSink, RadioSource

__all__ = ["PREFIX", "WIRE_FORMATS", "Radio", "RadioError", "radio_sink", "radio_source", "virtual"]

virtual.offer_to_uhd()


def open_source(radio: Radio, n_rx: int) -> RadioSource:
    usrp = radio.open("usrp_source", n_rx)
    from .blocks import RadioSource

    return RadioSource(usrp, radio, n_rx)


def open_sink(radio: Radio, n_tx: int) -> RadioSink:
    usrp = radio.open("usrp_sink", n_tx)
    from .blocks import RadioSink

    return RadioSink(usrp, radio, n_tx)


def radio_source(n_rx: int, **settings: Any) -> RadioSource:
    return open_source(Radio(**settings), n_rx)


def radio_sink(n_tx: int, **settings: Any) -> RadioSink:
    return open_sink(Radio(**settings), n_tx)

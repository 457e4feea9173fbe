# SPDX-License-Identifier: GPL-3.0-or-later
"""A base station's beacon: the radio's other direction, in a flowgraph of its own."""

from __future__ import annotations

import math
import re
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Any

import pmt
from gnuradio import blocks, gr

from .. import endpoints, radio, transfer
from ..codes import code
from ..generated.blocks import receiver, transmitter
from ..stbc_python import _burst_model
from .link import Link
from .running import connect_all, running

# Either of its antennas alone carries all of it, and no uplink has it.
_CODE = "dustm:tx=2,rate=1"
_PERIOD_SECONDS = 0.05
_USUAL_PACKET = 256 + transfer.HEADER.size
PAUSE = 32  # samples that a radio needs between bursts
_FOLLOW = pmt.intern("follow")


@dataclass(frozen=True)
class Beacon:
    gain: float | None = None  # of the other direction; None for the radio's first
    slot: int = 0  # 0 for room for the usual burst

    def grid(self, usual: int, link: Link, device: radio.Radio) -> dict[str, int]:
        """The settings of a base station's blocks, for bursts of so many samples."""
        gap, rate = pause(link, device), device.rate
        least = transmitter(_CODE, **_settings(link)).burst_len(12) + gap
        slot = self.slot or 100 * math.ceil(max(usual + gap, least) / 100)
        if slot < least:
            raise ValueError(
                f"a slot of {slot} samples cannot hold the beacon: use {least} or more"
            )
        return {"slot": slot, "beacon": max(4, round(_PERIOD_SECONDS * rate / slot))}

    def _other_way(self, device: radio.Radio, n: int) -> tuple[radio.Radio, int]:
        """A B210 needs as many channels as in the first direction, which are two at most."""
        gains = device.gain if isinstance(device.gain, list) else [device.gain]
        gain = gains[0] if self.gain is None else self.gain
        return replace(device, gain=gain, antenna=None, channels=device.channels[:2]), min(n, 2)

    def sent(
        self, device: radio.Radio, n_rx: int, link: Link, grid: dict[str, Any]
    ) -> AbstractContextManager[Any]:
        """Opens the radio now, and sends beacons within the context."""
        device, n = self._other_way(device, n_rx)
        graph, modem = gr.top_block(), transmitter(_CODE, **_settings(link), **grid)
        connect_all(graph, modem, radio.open_sink(device, n), n)
        if n == 1:
            graph.connect((modem, 1), blocks.null_sink(gr.sizeof_gr_complex))
        return running(graph)

    def followed(
        self, device: radio.Radio, n_tx: int, link: Link, follower: transmitter
    ) -> AbstractContextManager[Any]:
        """Opens the radio now, and reports its beacons within the context."""
        device, n = self._other_way(device, n_tx)
        graph, modem = gr.top_block(), receiver(_CODE, n, **_settings(link))
        reports = endpoints.MessageSink(lambda status: follower._post(_FOLLOW, status))
        connect_all(graph, radio.open_source(device, n), modem, n)
        graph.msg_connect(modem, "status", reports, "pdus")
        return running(graph, reports)


def pause(link: Link, device: radio.Radio) -> int:
    """The samples between a radio's bursts, with those that it adds to their padding."""
    own = _burst_model(code(_CODE), "none", **Link(**_settings(link)).settings()).lead()
    return PAUSE + max(round(device.pad_time * device.rate) - own, 0)


def usual_burst(sent_code: code, link: Link) -> int:
    """The samples of a packet from `stbc tx`, with error correction."""
    return transmitter(sent_code, fec="conv", **link.settings()).burst_len(_USUAL_PACKET)


def _settings(link: Link) -> dict[str, Any]:
    without_pilots = re.sub(r"[:,]pilots=\d+", "", link.waveform)
    return {"sps": link.sps, "waveform": without_pilots}

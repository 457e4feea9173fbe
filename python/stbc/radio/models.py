# SPDX-License-Identifier: GPL-3.0-or-later
"""What differs between the models of USRP and cannot be asked of UHD."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace
from typing import Any

_USB_FRAMES = 256  # each way. UHD's 16 hold 2 ms at a high rate, or 8 short bursts.
_SAME_IMAGE = 0.3  # master clocks that differ by more need another FPGA image


@dataclass(frozen=True)
class Model:
    name: str = ""
    shared_rate: float = math.inf  # samples per second, of all channels together
    sc16_rate: float = math.inf  # the most that its link carries with 16 bits
    has_clock_choice: bool = True  # whether master_clock_rate= gives it other sample rates
    clocks: tuple[float, ...] = ()  # that it can be opened with, if they are few
    half_bands: int = 3  # filters, each way, that take over from the CIC filter
    filter_len: int = 0  # samples at the end of a burst that stay in its transmit filters
    start_ticks: int = 0  # a burst starts only on a multiple of so many ticks, unless 0
    sets_time_on_pps: bool = False  # it has two timekeepers, which only a pulse sets at once
    antenna_aliases: tuple[str, ...] = ()  # names that it takes and does not list

    def clock_for(self, rate: float, clock: float) -> float | None:
        """Another master clock that makes the rate, if this one cannot."""
        near = [each for each in self.clocks if abs(each / clock - 1) < _SAME_IMAGE]
        by_distance = sorted([clock, *near], key=lambda each: abs(each - clock))
        best = next((c for c in by_distance if abs(math.remainder(c, rate)) < 1e-6 * c), clock)
        return None if best == clock else best


_X410_CLOCKS = (122.88e6, 125e6, 245.76e6, 250e6, 491.52e6, 500e6)
_X4XX = Model(antenna_aliases=("TX/RX", "RX2"))
_BY_PREFIX = {
    "B2": Model(shared_rate=61.44e6, has_clock_choice=False, half_bands=2, filter_len=17),
    "N2": Model(sc16_rate=25e6, has_clock_choice=False, half_bands=2),
    "USRP2": Model(sc16_rate=25e6, has_clock_choice=False, half_bands=2),
    "N32": Model(clocks=(200e6, 245.76e6, 250e6)),
    "N3": Model(clocks=(122.88e6, 125e6, 153.6e6)),
    "X3": Model(clocks=(184.32e6, 200e6)),
    "X410": replace(_X4XX, clocks=_X410_CLOCKS, start_ticks=4),
    "X4": replace(_X4XX, clocks=(245.76e6, 250e6, 360e6, 368.64e6), sets_time_on_pps=True),
}


def of(usrp: Any) -> Model:
    name = usrp.get_usrp_info(0)["mboard_id"].upper()
    known = (model for prefix, model in _BY_PREFIX.items() if name.startswith(prefix))
    return replace(next(known, Model()), name=name)


def with_usb_frames(args: str) -> str:
    """The device arguments, with larger buffers for a B2xx unless they set their own.

    Other devices take the same keys for their network buffers, so the model is looked up first.
    """
    from ..stbc_radio import find

    found = find(args)
    if not found or not all(re.search("(^|,)(type=b200|product=B2)", each, re.I) for each in found):
        return args
    keys = [key for key in ("num_recv_frames", "num_send_frames") if key not in args]
    return ",".join(filter(None, [args, *(f"{key}={_USB_FRAMES}" for key in keys)]))

# SPDX-License-Identifier: GPL-3.0-or-later
"""What differs between the models of USRP and cannot be asked of UHD."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace
from typing import Any

_USB_FRAMES = 256  # each way. UHD's 16 hold 2 ms at a high rate, or 8 short bursts.


@dataclass(frozen=True)
class Model:
    name: str = ""
    shared_rate: float = math.inf  # samples per second, of all channels together
    sc16_rate: float = math.inf  # the most that its link carries with 16 bits
    has_clock_choice: bool = True  # whether master_clock_rate= gives it other sample rates
    filter_len: int = 0  # samples at the end of a burst that stay in its transmit filters
    start_ticks: int = 0  # a burst starts only on a multiple of so many ticks, unless 0
    sets_time_on_pps: bool = False  # it has two timekeepers, which only a pulse sets at once
    antenna_aliases: tuple[str, ...] = ()  # names that it takes and does not list


_X4XX = Model(antenna_aliases=("TX/RX", "RX2"))
_BY_PREFIX = {
    "B2": Model(shared_rate=61.44e6, has_clock_choice=False, filter_len=17),
    "N2": Model(sc16_rate=25e6, has_clock_choice=False),
    "X410": replace(_X4XX, start_ticks=4),
    "X4": replace(_X4XX, sets_time_on_pps=True),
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

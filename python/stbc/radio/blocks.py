# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks of an opened radio. Importing this loads gr-uhd."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from gnuradio import gr

from .. import stbc_radio
from . import models
from .device import Gains, Radio

_FLOOR = 1e-15  # the power that silence is shown as


class _Settings:
    _sends = False

    def _adopt(self, usrp: Any, radio: Radio, n: int) -> None:
        self.usrp = usrp  # gr-uhd's block, for every other setting
        self._radio, self._n = radio, n

    def set_gain(self, gain: Gains) -> None:
        """In dB, for all channels or for each."""
        with self._radio.explained():
            replace(self._radio, gain=gain).set_gains(self.usrp, self._n, self._sends)

    def set_freq(self, freq: float) -> None:
        with self._radio.explained():
            replace(self._radio, freq=freq).tune(self.usrp, self._n)


class RadioSource(stbc_radio.source, _Settings):
    def __init__(self, usrp: Any, radio: Radio, n: int) -> None:
        super().__init__(usrp)
        self._adopt(usrp, radio, n)
        self._last = self._meters()

    def levels(self) -> list[dict[str, float]]:
        """Of each antenna since the last call: its power, its peak and the share that clipped."""
        before, self._last = self._last, self._meters()
        found = []
        for old, (count, clipped, energy, peak) in zip(before, self._last, strict=True):
            n = max(count - old[0], 1)
            found.append(
                {
                    "samples": count - old[0],
                    "level_dbfs": 10 * math.log10(max((energy - old[2]) / n, _FLOOR)),
                    "peak_dbfs": 10 * math.log10(max(peak**2, _FLOOR)),
                    "clipped": (clipped - old[1]) / n,
                }
            )
        return found

    def clipped(self) -> list[int]:
        """Each antenna's clipped samples, up to the last call of levels()."""
        return [clipped for _, clipped, _, _ in self._last]


class RadioSink(stbc_radio.sink, _Settings):
    _sends = True

    def __init__(self, usrp: Any, radio: Radio, n: int) -> None:
        model = models.of(usrp)
        tick = model.start_ticks / usrp.get_clock_rate(0)
        super().__init__(usrp, radio.lead, tick, model.filter_len)
        self._adopt(usrp, radio, n)

    def try_gain(self, gain: Gains) -> bool:
        """As set_gain, but it logs a refusal. An exception from a slider would end the program."""
        try:
            self.set_gain(gain)
        except ValueError as error:
            gr.logger("stbc_radio_sink").error(f"{error}; the gain stays as it was")
            return False
        return True

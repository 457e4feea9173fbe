# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks of an opened radio. Importing this loads gr-uhd."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from gnuradio import gr, uhd

from .. import stbc_radio
from . import models
from .device import Gains, Radio
from .meters import Metered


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


class RadioSource(stbc_radio.source, _Settings, Metered):
    def __init__(self, usrp: Any, radio: Radio, n: int) -> None:
        super().__init__(usrp, models.of(usrp).half_bands)
        self._adopt(usrp, radio, n)
        self._start_meters(n)

    def facts(self) -> dict[str, str]:
        """For a report on the hardware."""
        usrp, info = self.usrp, self.usrp.get_usrp_info(0)
        return {
            "driver": f"UHD {uhd.get_version_string()}",
            "device": f"{info['mboard_id']}, {info['rx_subdev_name']}",
            "clock": f"{usrp.get_clock_rate(0) / 1e6:.9g} MHz, {usrp.get_clock_source(0)}",
        }


class RadioSink(stbc_radio.sink, _Settings):
    _sends = True

    def __init__(self, usrp: Any, radio: Radio, n: int) -> None:
        model = models.of(usrp)
        tick = model.start_ticks / usrp.get_clock_rate(0)
        super().__init__(usrp, radio.lead, tick, model.filter_len, radio.pad_time, model.half_bands)
        self._adopt(usrp, radio, n)

    def delay(self) -> float:
        """The seconds until a burst that is made now is on the air."""
        return float(self.stats()["lead"])

    def try_gain(self, gain: Gains) -> bool:
        """As set_gain, but it logs a refusal. An exception from a slider would end the program."""
        try:
            self.set_gain(gain)
        except ValueError as error:
            gr.logger("stbc_radio_sink").error(f"{error}; the gain stays as it was")
            return False
        return True

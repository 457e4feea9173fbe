# SPDX-License-Identifier: GPL-3.0-or-later
"""The rate and the centre frequency in the names that recorders give their files."""

from __future__ import annotations

import re

from .samples import Recording

_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_(?P<centre>\d{1,12})_(?P<rate>\d{1,10})_fc")
_CENTRE = re.compile(r"_(\d{1,12})(k?)Hz")  # SDR++, SDR# and SatDump
_RATE = re.compile(r"_(\d{1,10})SPS")  # SatDump


def take_from_name(recording: Recording, name: str) -> Recording:
    """Fills in what the file itself does not tell."""
    rate = centre = 0.0
    if both := _GQRX.search(name):
        rate, centre = float(both["rate"]), float(both["centre"])
    if found := _RATE.search(name):
        rate = float(found[1])
    if found := _CENTRE.search(name):
        centre = int(found[1]) * (1e3 if found[2] else 1.0)
    if rate and not recording.sample_rate:
        recording.sample_rate = rate
        recording.assumed.append(f"the rate is {rate:.10g}, by the file's name (--capture-rate)")
    if centre and recording.frequency is None:
        recording.frequency = centre
        recording.assumed.append(
            f"the centre is {centre:.12g} Hz, by the file's name (--capture-freq)"
        )
    return recording

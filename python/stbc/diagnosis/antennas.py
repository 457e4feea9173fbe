# SPDX-License-Identifier: GPL-3.0-or-later
"""Faults of one receive channel that its samples show, and that a report takes for others."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..flowgraphs.link import Link
from .causes import Cause
from .reports import Report, typical

_SKEW = 17  # symbols between antennas that the receiver takes up
_ALONE_DB = 12  # by which a fault of one antenna stands above the others


def real_only(rows: NDArray[Any]) -> Iterator[Cause]:
    for antenna, row in enumerate(rows.astype(complex)):
        i, q = (len(np.unique(part)) - 1 for part in (row.real, row.imag))
        if min(i, q) == 0 and max(i, q) > 2:
            yield Cause(
                "real samples",
                f"antenna {antenna} has no {'Q' if i else 'I'} component: it is constant",
                "Record complex samples, and check --datatype",
            )


def skewed(rows: NDArray[Any], link: Link) -> Iterator[Cause]:
    """From where the antennas' powers correlate best."""
    from scipy import signal

    n, width = rows.shape[1], _SKEW * link.sps
    sums = np.cumsum(np.abs(rows.astype(complex)) ** 2, axis=1)
    powers = sums[:, width:] - sums[:, :-width]
    powers -= powers.mean(axis=1, keepdims=True)
    for antenna in range(1, len(rows)):
        match, aligned = signal.correlate(powers[antenna], powers[0]), powers.shape[1] - 1
        lag = int(np.argmax(match)) - aligned
        norm = n * np.std(powers[0]) * np.std(powers[antenna])
        if abs(lag) > width and match.max() > max(0.8 * norm, 1.1 * match[aligned]):
            yield Cause(
                "receive skew",
                f"antenna {antenna} is about {abs(lag)} samples "
                f"{'behind' if lag > 0 else 'ahead of'} "
                f"antenna 0, over the limit of {width}",
                "Start all receive channels at the same time, or align the files",
            )


def not_the_room(alone: Sequence[list[Report]], key: str, together: float) -> Cause | None:
    """A room's multipath and fading reach every antenna. `alone` has each one's own reports."""
    heard = {antenna: each for antenna, each in enumerate(alone) if each}
    figures = {i: max(typical(each, key), -typical(each, "snr_db")) for i, each in heard.items()}
    sound = [i for i, figure in figures.items() if figure < min(together - _ALONE_DB, -20)]
    if len(alone) < 2 or len(sound) < len(alone) - 1:
        return None
    if len(sound) < len(alone):
        (worst,) = set(range(len(alone))) - set(sound)
        what = "channel variation" if key == "change_db" else "distortion"
        return Cause(
            "bad antenna",
            f"{what} of {together:.0f} dB comes from antenna {worst}: the others have only "
            f"{max(figures[i] for i in sound):.0f} dB",
            "Check that receive channel's cable, filters, oscillator and IQ balance",
        )
    apart = np.ptp([typical(each, "cfo") for each in alone])
    if key != "change_db" or apart < 1e-4:
        return None
    return Cause(
        "oscillators",
        f"the antennas' carrier frequency offsets differ by {apart:.2%} of the symbol rate, while "
        "each antenna by itself is stable",
        "Give the receive channels one reference clock, and check that none has I and Q swapped",
    )

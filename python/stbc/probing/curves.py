# SPDX-License-Identifier: GPL-3.0-or-later
"""From the bursts that were sent and found to the lab's rows."""

from __future__ import annotations

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..lab import results
from ..lab.counts import Counts, Tally
from ..lab.points import Point, Setup
from .identify import FOUND, Listener
from .plan import Plan
from .timeline import Listening, Timeline, timeline_of

WELL_FOUND = 0.98  # the share of a power's bursts, above which the missed ones hardly matter
_MANY_MISSED = 0.1
_STILL_DB = 0.7  # a level that scatters by less does not fade
_NOISE_RANGE_DB = 10


def _tally(sent: Any, errors: Any, fades: NDArray[np.int64]) -> Tally:
    per_fade = np.bincount(fades, errors).astype(np.int64)
    return Tally(int(sent), int(per_fade.sum()), sum(int(n) ** 2 for n in per_fade[per_fade > 0]))


def _rounds_in_a_fade(levels: NDArray[np.float64]) -> int:
    """Twice the integrated autocorrelation time, summed to the first zero (Geyer, 1992)."""
    from scipy import signal

    n, centred = len(levels), levels - levels.mean()
    correlation = signal.correlate(centred, centred)[n:] / (centred @ centred + 1e-300)
    if n < 4 or correlation[0] < min(2 / np.sqrt(n), 0.4):
        return 1
    return int(np.ceil(2 + 4 * correlation[: np.argmax(np.append(correlation, 0) <= 0)].sum()))


@dataclass
class Curve:
    """One listener's view of one user. The arrays have an entry for each burst of its code."""

    plan: Plan
    listener: Listener
    user: int
    powers: NDArray[np.float64]
    is_found: NDArray[np.bool_]
    found: NDArray[Any]

    def share_found(self, power: float) -> float:
        here = self.powers == power
        return float(self.is_found[here].mean()) if here.any() else 0

    @cached_property
    def strong_powers(self) -> list[float]:
        """The highest at which a burst was found, and those below it that lose almost none."""
        heard = [power for power in self.plan.powers if self.share_found(power)]
        well = [self.share_found(power) >= WELL_FOUND for power in heard]
        return heard[: max(1, [*well, False].index(False))]

    @cached_property
    def levels(self) -> NDArray[np.float64]:
        """The received power of each strong burst, as if it had been sent at 0 dB. One that was
        missed is taken to be as weak as the weakest that were found."""
        strong = np.isin(self.powers, self.strong_powers)
        levels, is_found = (self.found["signal"] / 10 ** (self.powers / 10))[strong], self.is_found
        return np.where(is_found[strong], levels, np.percentile(levels[is_found[strong]], 5))

    @cached_property
    def snr_db(self) -> float:
        """At 0 dB. The noise is that beside the weaker bursts, which bring less of their own."""
        quiet = self.is_found & (self.powers >= self.strong_powers[-1])
        quiet &= self.powers <= self.strong_powers[-1] + _NOISE_RANGE_DB
        ratio = self.levels.mean() / self.found["noise"][quiet].mean()
        return float(10 * np.log10(max(ratio, 1e-10)))

    @cached_property
    def top_levels(self) -> NDArray[np.float64]:
        """One for each round."""
        powers = self.powers[np.isin(self.powers, self.strong_powers)]
        return np.array(self.levels[powers == powers.max()]).clip(1e-3 * self.levels.mean())

    @property
    def fades(self) -> bool:
        """Near the noise, the levels of a steady channel scatter too."""
        scatter = 4.34 * np.sqrt(2 / 16 / 10 ** ((self.snr_db + self.strong_powers[0]) / 10))
        return bool(np.std(10 * np.log10(self.top_levels)) > np.hypot(_STILL_DB, scatter))

    def columns(self, power: float, rounds_in_a_fade: int) -> tuple[Counts, results.Row]:
        plan, here = self.plan, self.powers == power
        found, is_found, n = self.found[here], self.is_found[here], int(here.sum())
        n_fades, n_found = max(n // rounds_in_a_fade, 1), int(is_found.sum())
        fades, size = np.arange(n) * n_fades // n, 8 * plan.packet_size
        lost = found["passed"] == 0
        bits = _tally(n_found * size, found["bit_errors"], fades)
        failed = np.bincount(fades, lost) > 0
        tallies = bits, Tally(), _tally(n, lost, fades), _tally(n_fades, failed, np.arange(n_fades))
        charged = _tally(n * size, np.where(is_found, found["bit_errors"], size // 2), fades)
        n_coded = len(plan.models[self.listener[0]].sent_bits(bytes(plan.packet_size)))
        raw = (
            _tally(n_found * n_coded, found["raw_errors"], fades) if plan.fec != "none" else Tally()
        )
        is_known = is_found & np.isfinite(found["evm"])
        evm_db = None
        if (weights := found["signal"][is_known]).sum() > 0:
            evm = np.average(found["evm"][is_known], weights=weights)
            evm_db = round(10 * float(np.log10(max(evm, 1e-15))), 2)
        doubles = n - n_found > 2 and charged.errors > 2 * bits.errors
        return Counts(tallies), {
            "power_db": power,
            "found": n_found,
            "many_missed": int(n - n_found > _MANY_MISSED * n or doubles),
            "evm_db": evm_db,
            **raw.rates("raw_ber", n_fades),
            **charged.rates("ber_with_lost", n_fades),
        }


@dataclass
class Outcome:
    """All that was counted."""

    curves: list[Curve]
    timelines: dict[int, Timeline]  # of the users that were heard

    @classmethod
    def of(
        cls,
        plan: Plan,
        listeners: Sequence[Listener],
        found: Mapping[tuple[Listener, int], NDArray[Any]],
        listening: Listening,
    ) -> Outcome:
        outcome = cls([], {})
        for user in sorted({user for (_, user), own in found.items() if own["is_sure"].any()}):
            each = [found.get((listener, user), np.empty(0, FOUND)) for listener in listeners]
            line = outcome.timelines[user] = timeline_of(plan, np.concatenate(each), listening)
            cells = line.bursts % plan.round_size
            for listener, own in zip(listeners, each, strict=True):
                places, table = (
                    line.places(own, plan.lengths.min() / 2),
                    np.zeros(len(cells), FOUND),
                )
                table[places[places >= 0]] = own[places >= 0]
                sent = np.array([spec == listener[0] for spec, _ in plan.cells])[cells]
                powers = np.array([power for _, power in plan.cells])[cells[sent]]
                is_found = table["noise"][sent] > 0
                outcome.curves.append(Curve(plan, listener, user, powers, is_found, table[sent]))
        return outcome

    def rows(self, n_rx: int, source: str) -> list[tuple[Point, results.Row]]:
        heard = [curve for curve in self.curves if curve.is_found.any()]
        take = f"{zlib.crc32(repr([round(c.snr_db, 3) for c in heard]).encode()):08x}"
        pairs = []
        for curve in self.curves:
            (spec, detector), plan, link = curve.listener, curve.plan, curve.plan.link
            # A code's detectors share one SNR. A code that was never found takes another's.
            if not (peers := [each for each in heard if each.user == curve.user]):
                continue
            own = max(peers, key=lambda each: (each.listener[0] == spec, each.is_found.sum()))
            facts = {"source": source, "take": take, "fades": own.fades}
            setup = Setup(
                downlink=link.downlink,
                packet_size=plan.packet_size,
                fec=plan.fec,
                waveform=link.waveform,
                channel={"probe": facts, "fingers": link.fingers},
            )
            fade = _rounds_in_a_fade(np.log(own.top_levels)) if own.fades else 1
            user = curve.user if link.users > 1 else None
            for power in sorted(set(curve.powers.tolist())):
                snr_db = round(own.snr_db + power, 2)
                point = Point(spec, detector, n_rx, link.users, snr_db, setup, user)
                pairs.append((point, results.row_of(point, *curve.columns(power, fade))))
        return pairs

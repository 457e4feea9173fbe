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

from .. import theory
from ..codes import cached_code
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
_NEAR_LOSS_DB = 8  # over all antennas. Well above it, a burst is not missed for being weak.
_REFERENCE_RANGE_DB = 6  # below the highest power; weaker bursts tell their channel less well
_MOST_GAINS = 1 << 16

Channels = Mapping[tuple[Listener, int], Mapping[float, NDArray[Any]]]  # by user and position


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
    """One listener's view of one user. Arrays have an entry for each burst of a code and FEC."""

    plan: Plan
    listener: Listener
    user: int
    n_rx: int
    fec: str
    channels: Mapping[float, NDArray[Any]]  # of the found bursts, by position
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
        missed is taken to be half as strong as the weakest that was found, if that was near being
        lost. Otherwise multipath or interference took it, and it counts as an average one."""
        strong = np.isin(self.powers, self.strong_powers)
        found, is_found, gains = self.found[strong], self.is_found[strong], self.powers[strong] / 10
        signals, noise = found["signal"][is_found], found["noise"][is_found].mean()
        levels = found["signal"] / 10**gains
        if signals.min() * self.n_rx < noise * 10 ** (_NEAR_LOSS_DB / 10):
            return np.where(is_found, levels, signals.min() / 2 / 10**gains)
        return np.where(is_found, levels, levels[is_found].mean())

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

    @cached_property
    def _gains(self) -> NDArray[np.float64]:
        """Of the strongest bursts' channels, or of their subcarriers, with a mean of about 1."""
        strong = np.isin(self.powers, self.strong_powers)
        used = self.powers[strong] >= self.strong_powers[0] - _REFERENCE_RANGE_DB
        gains, shape = self.levels[used] / self.levels.mean(), self.plan.link.shape
        if not shape.fft:
            return np.asarray(gains)
        step = max(1, len(gains) * shape.carriers // _MOST_GAINS)
        flat = np.ones((1, 1, shape.carriers))
        channels = [
            self.channels.get(at, flat) for at in self.found["position"][strong][used][::step]
        ]
        bands = np.array([np.sum(np.abs(channel) ** 2, (0, 1)) for channel in channels]) + 1e-30
        bands *= shape.fft / bands.sum(1, keepdims=True)
        return np.ravel(gains[::step, None] * bands)

    def reference(self, power: float) -> float | None:
        """The bit error rate of an ideal receiver on these channels, if it has a closed form."""
        code = cached_code(self.listener[0])
        if code.family != "ostbc" or "8psk" in code.spec or self.plan.link.users > 1:
            return None
        snrs = self.snr_db + power + 10 * np.log10(self._gains + 1e-30)
        return float(theory.ostbc_ber(code, snrs, self.n_rx, fading=False).mean())

    def columns(
        self, power: float, rounds_in_a_fade: int, is_fading: bool
    ) -> tuple[Counts, results.Row]:
        plan, here = self.plan, self.powers == power
        found, is_found, n = self.found[here], self.is_found[here], int(here.sum())
        n_fades, n_found = max(n // rounds_in_a_fade, 1), int(is_found.sum())
        fades, size = np.arange(n) * n_fades // n, 8 * plan.packet_size
        lost = found["passed"] == 0
        bits = _tally(n_found * size, found["bit_errors"], fades)
        failed = np.bincount(fades, lost) > 0
        tallies = bits, Tally(), _tally(n, lost, fades), _tally(n_fades, failed, np.arange(n_fades))

        def of_all(name: str, errors: Any, each: int, if_missed: float) -> results.Row:
            """A rate over all the bursts that were sent."""
            errors = np.where(is_found, errors, if_missed)
            n_failed = np.count_nonzero(np.bincount(fades, errors + lost))
            return _tally(n * each, errors, fades).rates(name, n_fades, n_failed, is_fading)

        def bracketed(name: str, errors: Any, each: int) -> results.Row:
            """The rate in the found bursts, with an interval for all. A missed burst is at best
            as good as the weakest that were found, and at worst half wrong."""
            if not n_found or not each:
                return Tally().rates(name, 0, 0, is_fading)
            weakest = found["signal"][is_found].argsort()[: max(n - n_found, 1)]
            rate = float(errors.sum()) / (n_found * each)
            best = of_all(name, errors, each, errors[is_found][weakest].mean())
            worst = of_all(name, errors, each, each // 2)
            low, high = min(best[f"{name}_low"], rate), max(worst[f"{name}_high"], rate)
            return {name: rate, f"{name}_low": low, f"{name}_high": high}

        model = plan.models[self.listener[0], self.fec]
        n_coded = 0 if self.fec == "none" else len(model.sent_bits(bytes(plan.packet_size)))
        is_known = is_found & np.isfinite(found["evm"])
        evm_db = None
        if (weights := found["signal"][is_known]).sum() > 0:
            evm = np.average(found["evm"][is_known], weights=weights)
            evm_db = round(10 * float(np.log10(max(evm, 1e-15))), 2)
        doubles = n - n_found > 2 and (n - n_found) * size / 2 > bits.errors
        return Counts(tallies), {
            "power_db": power,
            "found": n_found,
            "many_missed": int(n - n_found > _MANY_MISSED * n or doubles),
            "evm_db": evm_db,
            **bracketed("ber", found["bit_errors"], size),
            **bracketed("raw_ber", found["raw_errors"], n_coded),
            **of_all("ber_with_lost", found["bit_errors"], size, size // 2),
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
        channels: Channels,
        n_rx: int,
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
                specs, powers = (np.array(each)[cells] for each in zip(*plan.cells, strict=True))
                for i, fec in enumerate(plan.fecs):
                    sent = (specs == listener[0]) & (cells % len(plan.fecs) == i)
                    whose = plan, listener, user, n_rx, fec, channels.get((listener, user), {})
                    is_found = table["noise"][sent] > 0
                    outcome.curves.append(Curve(*whose, powers[sent], is_found, table[sent]))
        return outcome

    def rows(self, source: str) -> list[tuple[Point, results.Row]]:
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
                fec=curve.fec,
                waveform=link.waveform,
                channel={"probe": facts, "fingers": link.fingers},
            )
            fade = _rounds_in_a_fade(np.log(own.top_levels)) if own.fades else 1
            user = curve.user if link.users > 1 else None
            for power in sorted(set(curve.powers.tolist())):
                snr_db = round(own.snr_db + power, 2)
                point = Point(spec, detector, curve.n_rx, link.users, snr_db, setup, user)
                counts, measured = curve.columns(power, fade, own.fades)
                measured["reference_ber"] = (
                    own.reference(power) if own.listener[0] == spec else None
                )
                pairs.append((point, results.row_of(point, counts, measured)))
        return pairs

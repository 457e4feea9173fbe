# SPDX-License-Identifier: GPL-3.0-or-later
"""Error counts, and confidence intervals that allow for errors that cluster in fades."""

from __future__ import annotations

from dataclasses import dataclass

KINDS = {"bit": "ber", "symbol": "ser", "block": "bler", "trial": "trial_error_rate"}
_ENOUGH_TRIALS = 20


@dataclass(frozen=True)
class Tally:
    sent: int = 0
    errors: int = 0
    squares: int = 0  # the sum over the trials of their errors squared

    def __add__(self, other: Tally) -> Tally:
        return Tally(
            self.sent + other.sent, self.errors + other.errors, self.squares + other.squares
        )

    def interval(self, trials: int) -> tuple[float, float]:
        """The 95% interval of the error rate.

        It is Clopper and Pearson's, on as many independent trials as would scatter as much
        as these did (Korn and Graubard, 1998). Without errors there is no telling how they
        would cluster, so the bound is that on a whole trial's failing.
        """
        from scipy.special import betaincinv, stdtrit

        rate = self.errors / self.sent
        if self.errors in (0, self.sent):
            bound = 1 - 0.05 ** (1 / trials)
            return (0, bound) if self.errors == 0 else (1 - bound, 1)
        variance = (self.squares - self.errors**2 / trials) / self.sent**2
        size = min(rate * (1 - rate) / variance, self.sent) if variance > 0 else trials
        if trials <= _ENOUGH_TRIALS:  # the scatter of so few is itself uncertain
            size *= (stdtrit(_ENOUGH_TRIALS, 0.975) / stdtrit(max(trials - 1, 1), 0.975)) ** 2
        errors = rate * size
        low = betaincinv(errors, size - errors + 1, 0.025)
        return float(low), float(betaincinv(errors + 1, size - errors, 0.975))

    def rates(self, name: str, trials: int) -> dict[str, float | None]:
        """The rate and its interval as columns. A rate of what was not sent is None."""
        low, high = self.interval(trials) if self.sent else (None, None)
        rate = self.errors / self.sent if self.sent else None
        return {name: rate, f"{name}_low": low, f"{name}_high": high}


@dataclass(frozen=True)
class Counts:
    tallies: tuple[Tally, ...] = (Tally(),) * len(KINDS)  # in the order of KINDS
    exhausted: int = 0
    chunks: int = 0

    def __add__(self, other: Counts) -> Counts:
        tallies = tuple(a + b for a, b in zip(self.tallies, other.tallies, strict=True))
        return Counts(tallies, self.exhausted + other.exhausted, self.chunks + other.chunks)

    @property
    def block_errors(self) -> int:
        return self.tallies[2].errors

    @property
    def trials(self) -> int:
        return self.tallies[3].sent

    @property
    def failed_trials(self) -> int:
        return self.tallies[3].errors

    def columns(self) -> dict[str, int | float | None]:
        found: dict[str, int | float | None] = {}
        for (kind, rate), tally in zip(KINDS.items(), self.tallies, strict=True):
            found |= {
                f"{kind}s": tally.sent,
                f"{kind}_errors": tally.errors,
                **tally.rates(rate, self.trials),
                f"{kind}_squares": tally.squares,
            }
        return found | {"exhausted": self.exhausted, "chunks": self.chunks}

    @classmethod
    def from_columns(cls, row: dict[str, str]) -> Counts:
        tallies = tuple(
            Tally(*(int(row[name]) for name in (f"{kind}s", f"{kind}_errors", f"{kind}_squares")))
            for kind in KINDS
        )
        counts = cls(tallies, int(row["exhausted"]), int(row["chunks"]))
        if any(not 0 <= t.errors <= t.sent or t.squares < t.errors for t in tallies):
            raise ValueError("its counts contradict each other")
        return counts

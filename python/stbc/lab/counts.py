# SPDX-License-Identifier: GPL-3.0-or-later
"""Error counts, and confidence intervals that allow for errors that cluster in fades."""

from __future__ import annotations

from dataclasses import dataclass

KINDS = {"bit": "ber", "symbol": "ser", "block": "bler", "trial": "trial_error_rate"}
_ENOUGH_TRIALS = 20
_TELLING_FAILURES = 20  # failed fades, at which they tell as much as the worst case does


@dataclass(frozen=True)
class Tally:
    sent: int = 0
    errors: int = 0
    squares: int = 0  # the sum over the trials of their errors squared

    def __add__(self, other: Tally) -> Tally:
        return Tally(
            self.sent + other.sent, self.errors + other.errors, self.squares + other.squares
        )

    def _beta(self, trials: int) -> tuple[float, float]:
        """The errors and the rest, of as many independent trials as would scatter as much as
        these did (Korn and Graubard, 1998)."""
        from scipy.special import stdtrit

        rate = self.errors / self.sent
        variance = (self.squares - self.errors**2 / trials) / self.sent**2
        size = min(rate * (1 - rate) / variance, self.sent) if variance > 0 else trials
        if trials <= _ENOUGH_TRIALS:  # the scatter of so few is itself uncertain
            size *= (stdtrit(_ENOUGH_TRIALS, 0.975) / stdtrit(max(trials - 1, 1), 0.975)) ** 2
        return rate * size, (1 - rate) * size

    def _with_unseen_fade(self, trials: int, failed: int, worst: float) -> Tally:
        """Most errors come from rare deep fades, so a run that has met none scatters too little.
        This adds one, as Fay and Feuer (1997) do. After few failed fades it has the worst share
        of errors, and after many it is like the fade that a typical error lay in."""
        each = self.sent // trials
        trust = failed / (failed + _TELLING_FAILURES)
        errors = round((self.squares / self.errors) ** trust * (worst * each) ** (1 - trust))
        return self + Tally(each, errors, errors**2)

    def interval(self, trials: int, failed: int, worst: float) -> tuple[float, float]:
        """Clopper and Pearson's 95% interval of the error rate. `failed` trials had an error, and
        the deepest fade makes the share `worst` wrong: 0 if the channel does not fade.

        Without errors there is no telling how they would cluster, so the bound is that on a
        whole trial's failing.
        """
        from scipy.special import betaincinv

        if self.errors in (0, self.sent):
            bound = 1 - 0.05 ** (1 / trials)
            return (0, bound) if self.errors == 0 else (1 - bound, 1)
        wrong, right = self._beta(trials)
        high = betaincinv(wrong + 1, right, 0.975)
        if worst:
            deeper = self._with_unseen_fade(trials, failed, worst)
            high = max(high, betaincinv(*deeper._beta(trials + 1), 0.975))
        return float(betaincinv(wrong, right + 1, 0.025)), float(high)

    def rates(self, name: str, trials: int, failed: int, fades: bool) -> dict[str, float | None]:
        """The rate and its interval as columns. A rate of what was not sent is None."""
        worst = fades * (0.5 if "ber" in name else 1)
        low, high = self.interval(trials, failed, worst) if self.sent else (None, None)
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

    def columns(self, fades: bool = True) -> dict[str, int | float | None]:
        found: dict[str, int | float | None] = {}
        for (kind, rate), tally in zip(KINDS.items(), self.tallies, strict=True):
            found |= {
                f"{kind}s": tally.sent,
                f"{kind}_errors": tally.errors,
                **tally.rates(rate, self.trials, self.failed_trials, fades),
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

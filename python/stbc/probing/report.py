# SPDX-License-Identifier: GPL-3.0-or-later
"""A measurement's results: its files, and what a reader of them should know."""

from __future__ import annotations

import errno
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import MAX_VALUES
from ..files import DISK_FULL, PendingFile, is_stream, mark_irreplaceable
from ..lab import plots, results
from ..lab.points import Point
from ..lab.sweep_plot import Look, plot_sweep
from ..names import in_words
from ..outputs import Outputs
from ..radio import RadioError
from . import bursts, room
from .curves import Outcome
from .plan import Plan

_SILENT_ROUNDS = 10


def _warn(text: str) -> None:
    warnings.warn(text, stacklevel=2)


class Report:
    """`error` is what cut the measurement short, or kept a file from being written."""

    def __init__(
        self,
        plan: Plan,
        out: Path | None,
        taps: Path | None,
        plot: Path | None,
        outputs: Outputs,
        look: Look | None = None,
        bursts: Path | None = None,
    ) -> None:
        self.plan, self._out, self._taps, self._plot = plan, out, taps, plot
        self.outputs, self._look = outputs, look or Look()
        self._look.check([])
        self.bursts = bursts
        if bursts and bursts.suffix.lower() != ".npz":
            raise ValueError(f"the bursts' file must end in .npz, unlike {bursts}")
        if out:
            results.check_name(out)
        if taps and taps.suffix.lower() not in (".npy", ".npz", ".mat"):
            raise ValueError(f"the taps' file must end in .npy, .npz or .mat, unlike {taps}")
        if plot:
            plots.check_target(plot)
        outputs.writes(out, taps, plot, bursts, irreplaceable=True)
        self.n_rx, self.source = 1, ""
        self.rate: float | None = None
        self._pairs: list[tuple[Point, results.Row]] = []
        self.room: dict[str, Any] = {}
        self.error: Exception | None = None

    @property
    def rows(self) -> list[results.Row]:
        return [row for _, row in self._pairs]

    @contextmanager
    def keeping_errors(self) -> Iterator[None]:
        """A full disk must not cost the other outputs what was counted."""
        try:
            yield
        except OSError as error:
            if error.errno not in DISK_FULL:
                raise
            self.error = self.error or error

    def save(self, outcome: Outcome, is_final: bool = False) -> None:
        self._pairs = outcome.rows(self.source)
        if self._out and self._pairs and (is_final or not is_stream(self._out)):
            with self.keeping_errors():
                results.save(self._out, self.rows)

    def _save_taps(self, path: Path, taps: room.Taps) -> None:
        if (most := MAX_VALUES // taps[0].size) < len(taps):
            _warn(f"{path} gets the first {most} of {len(taps)} snapshots: --taps reads no more")
            taps = room.normalised(taps[:most])
        with closing(PendingFile(path)) as pending:
            if path.suffix.lower() == ".mat":
                from scipy.io import savemat

                savemat(pending.file, {"taps": taps})
            else:
                (np.save if path.suffix.lower() == ".npy" else np.savez)(pending.file, taps)
            pending.commit()
        mark_irreplaceable(path)

    def finish(self, outcome: Outcome, sounded: Any, users: Sequence[int]) -> None:
        """`sounded` has the positions and taps of the bursts, or is None."""
        self.save(outcome, is_final=True)
        if not self._pairs:
            return
        self._warn_of_doubts(outcome, users)
        if sounded:
            fades = any(point.fades for point, _ in self._pairs)
            self.room = room.describe(sounded[0], sounded[1], self.plan.link.sps, self.rate, fades)
        if self._taps and not sounded:
            _warn(f"no taps are saved, as no burst of {in_words(self.plan.widest)} was found")
        elif self._taps:
            with self.keeping_errors():
                self._save_taps(self._taps, sounded[1])
        if self.bursts:
            with self.keeping_errors(), closing(PendingFile(self.bursts)) as pending:
                np.savez(pending.file, **bursts.table(outcome.curves, self.rate))
                pending.commit()
                mark_irreplaceable(self.bursts)
        if self._plot:
            with self.keeping_errors():
                plot_sweep([point for point, _ in self._pairs], self.rows, self._plot, self._look)
                if not self._out:  # from which it could be drawn again
                    mark_irreplaceable(self._plot)

    def _warn_of_doubts(self, outcome: Outcome, users: Sequence[int]) -> None:
        for user in sorted(set(users) - set(outcome.timelines)):
            _warn(f"user {user} was never received, so it has no rows")
        lines = outcome.timelines.values()
        if n := max(line.n_cuts for line in lines):
            _warn(f"samples are missing in {n} places where no gap is marked")
        if n := max(line.n_skipped for line in lines):
            _warn(f"{n} bursts fell into gaps in the samples, and are not counted")
        silent = max(int(np.argmax(line.is_sure[::-1])) for line in lines if len(line.bursts))
        if silent >= _SILENT_ROUNDS * self.plan.round_size:
            _warn(
                f"the last {silent} bursts were not received, and count as lost. If the probe was "
                "killed before its end, the packet error rates are too high"
            )
        starts = [
            (line.earliest - self.plan.start_of(line.bursts))[0]
            for line in lines
            if len(line.bursts)
        ]
        if np.ptp(starts) > self.plan.lengths.min():
            _warn("the users did not start together, so each met the others at other powers")
        for curve in {each.listener[0]: each for each in outcome.curves}.values():
            if (share := curve.share_found(self.plan.powers[0])) < 0.9:
                _warn(
                    f"only {share:.0%} of the strongest bursts of {in_words(curve.listener[0])} "
                    "were found, so its SNR is uncertain: raise the gain"
                )

    def explain_silence(self, strangers: Counter[str], n_bursts: int) -> None:
        if self._pairs or self.error:
            return
        if strangers:
            cause = f"the bursts hold {strangers.most_common(1)[0][0]}"
        elif n_bursts:
            cause = (
                f"{n_bursts} bursts were found, but none fits the plan. Check that both ends have "
                "the same --code, --users and --waveform; if they do, the SNR is too low"
            )
        else:
            cause = (
                "no burst was found. Check that the probe runs, with the same --freq, --rate, "
                "--waveform and --sps, and raise the gain"
            )
        self.error = RadioError(f"nothing was measured: {cause}")

    def note_interruption(self) -> None:
        cut = InterruptedError(errno.EINTR, "interrupted: only a part of the recording is counted")
        self.error = self.error or cut

    def note_radio(self, clipped: Sequence[int], fault: str) -> None:
        if any(clipped):
            _warn(f"{max(clipped)} samples clipped, which adds errors at high powers: lower --gain")
        if fault:
            self.error = RadioError(f"the radio failed: {fault}")

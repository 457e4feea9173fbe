# SPDX-License-Identifier: GPL-3.0-or-later
"""Redraws the papers' figures, and reads off what they claim."""

from __future__ import annotations

import shlex
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..codes import code
from ..names import in_words
from . import plots
from .grid import listed, make_points, parse_snrs
from .paper_curves import FIGURES, Curve, Figure
from .points import Point
from .results import Row
from .sweep import ber, measure

Summary = dict[str, Any]
_OVER = {"fingers": "Rake fingers", "doppler": "Doppler shift over the symbol rate"}
_OPTIONS = {"n_rx": "rx", "snr_db": "snr", "other_codes": "other_code"}
_EFFORT = {"quick": 1, "full": 10}
# A point that rests on fewer failed fades is too uncertain to show.
_LEAST_FAILURES = 10


def crossing(x: Sequence[float], rates: Sequence[float], target: float) -> float | None:
    """Where a falling curve passes a rate, on a logarithmic scale."""
    for i in range(1, len(x)):
        if rates[i - 1] >= target > rates[i] > 0:
            share = np.log(rates[i - 1] / target) / np.log(rates[i - 1] / rates[i])
            return round(float(x[i - 1] + share * (x[i] - x[i - 1])), 1)
    return None


def _slope(x: Sequence[float], rows: Sequence[Row], rate: str) -> float | None:
    """Decades per 10 dB over the last three points that have enough errors."""
    solid = [
        (snr, row[rate]) for snr, row in zip(x, rows, strict=True) if row["block_errors"] >= 20
    ][-3:]
    if len(solid) < 3:
        return None
    snrs, rates = np.transpose(solid)
    return round(float(-10 * np.polyfit(snrs, np.log10(rates), 1)[0]), 1)


def _settings(figure: Figure, curve: Curve, effort: str) -> dict[str, Any]:
    return (
        figure.settings
        | curve.settings
        | {
            "errors": figure.errors * _EFFORT[effort],
            "max_bits": figure.bits * _EFFORT[effort],
        }
    )


def _command(figure: Figure, curve: Curve, effort: str) -> str:
    """The line for a shell that gives a curve's rows."""
    settings = {"code": curve.spec} | _settings(figure, curve, effort)
    settings |= {} if figure.over else {"snr_db": curve.x}
    words = ["stbc ber"]
    for name, value in settings.items():
        option = "--" + _OPTIONS.get(name, name).replace("_", "-")
        if name == "other_codes":
            words += [f"{option} {shlex.quote(each)}" for each in value]
        elif value is True:
            words.append(option)
        else:
            words.append(f"{option} {shlex.quote(','.join(map(str, listed(value))))}")
    if not figure.over:
        return " ".join(words)
    values = " ".join(f"{x:g}" for x in parse_snrs(curve.x))
    return f"for x in {values}; do {' '.join(words)} --{figure.over} $x; done"


def _points(figure: Figure, curve: Curve, effort: str) -> list[Point]:
    settings = _settings(figure, curve, effort)
    if figure.over:
        kind = int if figure.over == "fingers" else float
        each: list[dict[str, Any]] = [
            {**settings, figure.over: kind(x)} for x in parse_snrs(curve.x)
        ]
        return [make_points(curve.spec, **own)[0] for own in each]
    return make_points(curve.spec, curve.x, **settings)


def _simulated(figure: Figure, path: Path, effort: str, **running: Any) -> Summary:
    curves = [_points(figure, curve, effort) for curve in figure.curves]
    # Counts of another length of run cannot be resumed, so the file's name tells it.
    saved = path.with_suffix(f".{curves[0][0].setup.errors}-errors.csv")
    rows = iter(measure([p for curve in curves for p in curve], out=saved, **running))
    summary: Summary = {}
    with plots.figure(path) as (axes,):
        colours = []
        for curve in figure.curves:
            measured = [(at, next(rows)) for at in parse_snrs(curve.x)]
            solid = [
                each
                for each in measured
                if each[1]["trial_errors"] >= min(_LEAST_FAILURES, each[1]["trials"])
            ]
            x, found = zip(*solid, strict=True)
            rates = [row[figure.rate] for row in found]
            colours.append(plots.draw(axes, x, found, figure.rate, curve.label))
            summary[curve.label] = (
                {f"best_{figure.over}": x[int(np.argmin(rates))], "least_rate": min(rates)}
                if figure.over
                else {
                    f"snr_db_at_{figure.target:g}": crossing(
                        [at for at, _ in measured],
                        [row[figure.rate] for _, row in measured],
                        figure.target,
                    ),
                    "slope": _slope(x, found, figure.rate),
                }
            ) | {"command": _command(figure, curve, effort)}
        for points, colour in zip(curves if figure.theory else [], colours, strict=False):
            plots.draw_theory(axes, points, figure.rate, colour)
        is_ppm = curves[0][0].code.real_samples
        axes.set(title=figure.title, xlabel="SNR per bit (dB)" if is_ppm else "SNR (dB)")
        if is_ppm:
            axes.set_ylabel(plots.AXES["ser"])
        if figure.over:
            axes.set(xlabel=_OVER[figure.over], xscale="log")
        if "packet_size" in figure.settings:
            axes.set_ylabel("Packet error rate")
    return summary


def _table_i(_path: Path) -> Summary:
    wanted = ("spec", "delta", "diversity_product", "union_bound")
    infos = {
        f"M = {tx}, R = {rate}": code(f"dustm:tx={tx},rate={rate}").info()
        for rate in (1, 2)
        for tx in range(1, 6)
    }
    return {label: {name: info[name] for name in wanted} for label, info in infos.items()}


def _ppm_rates(path: Path) -> Summary:
    positions, summary = [2, 4, 8, 16, 32, 64], {}
    with plots.figure(path) as (axes,):
        for tx in range(2, 7):
            rates = [
                code(f"ppm:tx={tx},positions={m}").info()["normalised_rate"] for m in positions
            ]
            axes.plot(positions, rates, "o-", label=f"P = {tx}")
            summary[f"P = {tx}"] = {"rate_at_2": rates[0], "rate_at_64": rates[-1]}
        axes.set(
            title="Abou-Rjeily, Fig. 2", xlabel="Positions", ylabel="Rate over that of one antenna"
        )
    return summary


def _interference_ratio(rng: np.random.Generator, run: int, memory: int) -> float:
    """Energy between a user's two runs over that within them, if the Toeplitz matrices of
    equation (9) are decorrelated in place of the circulant ones."""

    def toeplitz(h: Any) -> Any:
        return np.transpose([np.pad(h, (k, run - 1 - k)) for k in range(run)])

    def link() -> Any:
        a, b = rng.standard_normal((2, memory + 1)) + 1j * rng.standard_normal((2, memory + 1))
        return np.block(
            [[toeplitz(a), toeplitz(b)], [-toeplitz(b[::-1].conj()), toeplitz(a[::-1].conj())]]
        )

    h1, h2, g1, g2 = (link() for _ in range(4))
    left = h1 - g1 @ np.linalg.pinv(g2) @ h2
    energy = np.abs(left.conj().T @ left) ** 2
    return float(
        2 * energy[:run, run:].sum() / (energy[:run, :run].sum() + energy[run:, run:].sum())
    )


def _interference(path: Path) -> Summary:
    rng, runs, summary = np.random.default_rng(0), [4, 8, 16, 32, 64], {}
    with plots.figure(path) as (axes,):
        for memory in (1, 3):
            ratios = [
                np.median([_interference_ratio(rng, run, memory) for _ in range(41)])
                for run in runs
            ]
            axes.plot(runs, 10 * np.log10(ratios), "o-", label=f"nu = {memory}")
            summary[f"nu = {memory}"] = {
                f"db_at_{runs[i]}": round(10 * np.log10(ratios[i]), 1) for i in (0, -1)
            }
        axes.set(
            title="Diggavi et al., Fig. 4",
            xlabel="Block length N",
            ylabel="Median interference over signal (dB)",
        )
    return summary


def _snr_for_a_tenth(spec: str, start: int, **settings: Any) -> float | None:
    """At which 10% of the packets are lost, from a whole number of dB below it."""
    snrs, rates = range(start, start + 12), []
    for snr in snrs:
        rates.append(max(ber(spec, snr, 2, progress=False, **settings)[0]["bler"], 1e-3))
        if rates[-1] < 0.1:
            break
    return crossing(snrs[: len(rates)], rates, 0.1)


def _backoff(path: Path) -> Summary:
    link = {"taps": [[1, 1], [1, -1]], "packet_size": 64, "errors": 100, "max_bits": 2.5e5}
    backoffs, summary = [12, 9, 6, 4, 2, 0], {}
    with plots.figure(path) as (axes,):
        for spec in ("alamouti", "dustm:tx=2,rate=2", "trstbc", "golden", "cayley:mod=2pam", "ppm"):
            linear = last = _snr_for_a_tenth(spec, 4, **link) or 0
            losses = []
            for backoff in backoffs:
                snr = _snr_for_a_tenth(spec, int(last) - 1, backoff_db=backoff, **link)
                losses.append(None if snr is None else round(snr - linear, 1))
                last = snr or last
            axes.plot(backoffs, np.array(losses, float), "o-", ms=4, label=in_words(spec))
            summary[spec] = {f"loss_db_at_{backoffs[i]}": losses[i] for i in (2, -1)}
        axes.set(
            title="Rapp's amplifier: a fixed 2x2 channel, 10% of packets lost",
            xlabel="Input back-off (dB)",
            ylabel="Further SNR that is needed (dB)",
        )
    return summary


_COMPUTED: dict[str, Callable[[Path], Summary]] = {
    "backoff": _backoff,
    "unitary-table": _table_i,
    "ppm-2": _ppm_rates,
    "time-reversal-4": _interference,
}
NAMES = sorted([*_COMPUTED, *(figure.name for figure in FIGURES)])


def redraw(name: str, path: Path, effort: str, **running: Any) -> Summary:
    """Saves a figure's plot, and beside it any counts. Returns what each curve shows."""
    if name in _COMPUTED:
        return _COMPUTED[name](path)
    return _simulated(next(f for f in FIGURES if f.name == name), path, effort, **running)

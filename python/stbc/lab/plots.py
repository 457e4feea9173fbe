# SPDX-License-Identifier: GPL-3.0-or-later
"""Curves with their intervals, and theory beside them."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .. import theory
from ..channels import apply_channel
from ..files import PendingFile
from .points import Point
from .results import Row

AXES = {
    "ber": "Bit error rate",
    "ser": "Symbol error rate",
    "bler": "Block error rate",
    "raw_ber": "Bit error rate before error correction",
    "goodput": "Goodput (bit per channel use)",
    "ber_with_lost": "Bit error rate (a missed burst is half wrong)",
}
_FORMATS = (".png", ".pdf", ".svg")
_MARKERS = "osD^vP<>"
_BOUND = "too few errors: upper bound"
_REFERENCE = "ideal receiver, measured channels"
_LEAST_FAILURES = 10  # fades with an error, for a rate to be more than a bound
_MISSED = "BER too low: many bursts missed"


def check_target(path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise ValueError(f"a plot's name ends in {', '.join(_FORMATS)}, unlike {path}")


@contextmanager
def figure(path: Path | None, n_panels: int = 1, n_rows: int = 1) -> Iterator[list[Any]]:
    """Yields the axes, then saves them if there is a path."""
    from .canvas import Canvas

    canvas = Canvas(n_panels, n_rows)
    panels = list(canvas.subplots(n_rows, n_panels, squeeze=False).flat)
    yield panels
    finish(panels, path)


def finish(panels: Sequence[Any], path: Path | None) -> None:
    """Adds grids and legends, and saves the figure if there is a path."""
    for axes in panels:
        axes.grid(True, which="both", alpha=0.25)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(fontsize=_legend_size(), framealpha=0.7)
    if path:
        with closing(PendingFile(path)) as pending:
            panels[0].figure.savefig(pending.file, format=path.suffix[1:].lower())
            pending.commit()


def _legend_size() -> Any:
    from matplotlib import rcParams

    return "small" if rcParams["legend.fontsize"] == "medium" else rcParams["legend.fontsize"]


def literal(text: str, mathtext: bool = False) -> str:
    """Keeps Matplotlib from reading a label as mathematics, or hiding one that starts with _."""
    start = "\N{ZERO WIDTH SPACE}" * text.startswith("_")
    return start + (text if mathtext else text.replace("$", r"\$"))


def _is_bound(row: Row, rate: str) -> bool:
    """In fading. Errors before correction may lie in fades that lost no packet, and the rate of
    failed trials needs no guess at how errors cluster."""
    if rate == "bler" and row["blocks"] == row["trials"]:
        return False
    if rate == "raw_ber" and row[rate] and row[rate] != row["ber"]:
        return bool(row["trials"] < _LEAST_FAILURES or row["raw_ber_high"] > 5 * row[rate])
    return bool(row["trial_errors"] < _LEAST_FAILURES)


def draw(
    axes: Any,
    x: Sequence[float],
    rows: Sequence[Row],
    rate: str,
    label: str,
    mathtext: bool = False,
    fades: bool = True,
) -> Any:
    """A point with errors in too few fades shows its upper bound as a hollow triangle. So does one
    without errors, unless that lies above the curve and so tells nothing. A measured bit error
    rate for which many bursts were missed is crossed out."""
    values, low, high = (
        np.array([row[rate + end] for row in rows], float) for end in ("", "_low", "_high")
    )
    at = np.array(x)
    seen = (values > 0) & [not (fades and _is_bound(row, rate)) for row in rows]
    spread = [(values - low)[seen], (high - values)[seen]]
    marker = _MARKERS[len(axes.containers) % len(_MARKERS)]
    line = axes.errorbar(
        at[seen], values[seen], spread, marker=marker, ms=4, label=literal(label, mathtext)
    )
    colour = line[0].get_color()
    tells = ~seen & ((values > 0) | (high < values[seen].min(initial=np.inf)))
    axes.plot(at[tells], high[tells], "v", color=colour, fillstyle="none")
    if tells.any() and _BOUND not in axes.get_legend_handles_labels()[1]:
        axes.plot([], [], "v", color="grey", fillstyle="none", label=_BOUND)
    is_low = seen & [bool(row.get("many_missed")) and rate in ("ber", "raw_ber") for row in rows]
    is_named = _MISSED in axes.get_legend_handles_labels()[1] or not is_low.any()
    axes.plot(at[is_low], values[is_low], "kx", ms=8, mew=0.8, label=None if is_named else _MISSED)
    axes.set(yscale="log", ylabel=AXES[rate])
    return colour


def draw_goodput(
    axes: Any, x: Sequence[float], rows: Sequence[Row], peak: float, label: str, mathtext: bool
) -> Any:
    """The data in the blocks or packets that arrive whole, of which all would carry `peak`."""
    values, high, low = (
        peak * (1 - np.array([row["bler" + end] for row in rows])) for end in ("", "_low", "_high")
    )
    marker, spread = _MARKERS[len(axes.containers) % len(_MARKERS)], [values - low, high - values]
    line = axes.errorbar(x, values, spread, marker=marker, ms=4, label=literal(label, mathtext))
    axes.set_ylabel(AXES["goodput"])
    return line[0].get_color()


def draw_reference(axes: Any, x: Sequence[float], rows: Sequence[Row], colour: Any) -> None:
    """That of a measurement."""
    values = np.array([row["reference_ber"] for row in rows], float)
    if np.any(values > 0):
        _draw_dashed(axes, x, np.where(values > 0, values, np.nan), "--", colour, _REFERENCE)


def _draw_dashed(axes: Any, x: Any, values: Any, style: str, colour: Any, label: str) -> None:
    """It leaves the limits to the curves, and stands once in the legend."""
    limits = axes.get_ylim()
    axes.plot(x, np.minimum(values, 1), style, color=colour, lw=1, scaley=False)
    if label not in axes.get_legend_handles_labels()[1]:
        axes.plot([], [], style, color="grey", lw=1, label=label)
    axes.set_ylim(limits, auto=True)


def theory_of(point: Point, snr_db: Any) -> list[tuple[str, str, Any]]:
    """What is known in closed form: the rate, a label and the values."""
    code, setup, channel = point.code, point.setup, point.channel()
    is_pooled = point.user is None and not setup.downlink and np.ptp(channel.get("levels", 0))
    # Zero forcing takes one receive antenna for each other user (Naguib, Seshadri and
    # Calderbank, 1998), whatever their levels.
    is_nulled = point.detector == "zf" and code.family == "ostbc" and code.n_tx <= 2
    if setup.packet_size or setup.alpha or point.is_measured or is_pooled:
        return []
    if point.senders > 1 and not is_nulled:
        return []
    snr_db = snr_db + point.level_db
    channel.pop("levels", None)
    if code.family == "ppm" and "repetition" not in code.spec:
        impulses = np.tile(np.eye(code.n_tx), 2000)
        fingers = apply_channel(impulses, point.n_rx, **channel, hold=code.n_tx)
        fingers = fingers.reshape(len(fingers), -1, code.n_tx).swapaxes(0, 1)
        noises = code.signal_power / 2 / 10 ** (snr_db / 10)
        bounds = [theory.ppm_conditional_ser(fingers, code.size // code.n_tx, n) for n in noises]
        return [("bler", "bound on the correlator", np.minimum(bounds, 1).mean(1))]
    if channel.keys() - {"model", "doppler"} or channel.get("model", "rayleigh") not in (
        "rayleigh",
        "jakes",
    ):
        return []
    if setup.precoding != "none":  # maximum-ratio transmission mirrors combining
        is_mirror = re.fullmatch("mrt.*delay=0", setup.precoding) and point.n_rx == 1
        branches = point.n_tx if is_mirror else 0
    else:
        branches = point.n_rx - point.senders + 1
    if code.family == "ostbc" and "8psk" not in code.spec and branches:
        return [("ber", "closed form", theory.ostbc_ber(code, snr_db, branches))]
    if code.family == "dustm" and code.size <= 4096:
        labels = {
            "exact": "union bound",
            "chernoff": "Chernoff bound",
            "coherent": "Chernoff bound, known channel",
        }
        return [
            ("bler", label, theory.dustm_union_bound(code, snr_db, point.n_rx, kind))
            for kind, label in labels.items()
        ]
    return []


def draw_theory(
    axes: Any, curve: Sequence[Point], rate: str, colour: Any, shift: float = 0
) -> None:
    snrs = np.linspace(min(p.snr_db for p in curve), max(p.snr_db for p in curve), 40)
    matching = [found for found in theory_of(curve[0], snrs) if found[0] == rate]
    for (_, label, values), style in zip(matching, ("--", ":", "-."), strict=False):
        _draw_dashed(axes, snrs + shift, values, style, colour, label)

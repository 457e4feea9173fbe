# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens a capture for decoding, with the options that say how it was made."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from typing import Any

import click
from click.core import ParameterSource

from ..recording import Recording, open_recording
from ..waveforms import Waveform
from .common import HERTZ, options, printable

_RATIOS = 1e-3, 16

capture_options = options(
    click.option(
        "--capture-rate",
        type=HERTZ,
        help="Sample rate at which the recording was made, in Hz.  [default: from its metadata]",
    ),
    click.option(
        "--capture-freq",
        type=HERTZ,
        help="Centre frequency at which the recording was made, in Hz.  [default: from its "
        "metadata]",
    ),
    click.option(
        "--swap-iq",
        is_flag=True,
        help="Swap I and Q of the recording, to undo an inverted spectrum.",
    ),
)


def _ratio(recording: Recording, given: dict[str, Any]) -> float:
    """Leaves a whole number in given["sps"]."""
    ratio = 1.0
    if click.get_current_context().get_parameter_source("rate") == ParameterSource.COMMANDLINE:
        if recording.sample_rate:
            ratio = given["rate"] / recording.sample_rate
        else:
            warnings.warn("--rate has no effect until --capture-rate is given", stacklevel=2)
    sps = given["sps"]
    if isinstance(sps, float):
        waveform = given["waveform"] or recording.link.get("waveform", "single")
        given["sps"] = Waveform.of(waveform).sps
        ratio *= given["sps"] / sps
    if not _RATIOS[0] <= ratio <= _RATIOS[1]:
        raise ValueError(
            f"--rate and --sps ask for {ratio:.3g} times the capture's rate: "
            f"use {_RATIOS[0]} to {_RATIOS[1]} times"
        )
    return ratio


def _shifts(recording: Recording, freq: float | None) -> list[tuple[int, float]]:
    """A part of the capture that does not hold the frequency is left as it is."""
    if freq is None and recording.retunes:
        sample, centre = recording.retunes[0]
        warnings.warn(
            f"the capture's centre frequency changes from {recording.frequency:g} to {centre:g} Hz "
            f"at sample {sample}: give the transmitter's --freq, unless it was retuned too",
            stacklevel=2,
        )
    if freq is None or (freq == recording.frequency and not recording.retunes):
        return []
    cause = (
        "until the capture's centre frequency and rate are known: give --capture-freq and "
        "--capture-rate"
    )
    if recording.frequency is not None and recording.sample_rate:
        centres = [(0, recording.frequency), *recording.retunes]
        shifts = [(at, (freq - centre) / recording.sample_rate) for at, centre in centres]
        if any(abs(shift) < 0.5 for _, shift in shifts):
            return [(at, shift if abs(shift) < 0.5 else 0.0) for at, shift in shifts]
        cause = f"as it lies outside the capture, which is centred on {recording.frequency:g} Hz"
    warnings.warn(f"--freq has no effect {cause}", stacklevel=2)
    return []


def print_assumed(recording: Recording) -> None:
    """After a failure, as any of it may be the cause."""
    if recording.assumed:
        click.echo(printable(f"stbc: assumed: {'; '.join(recording.assumed)}."), err=True)


def open_capture(sources: Sequence[str], given: dict[str, Any]) -> Recording:
    """--rate and --freq are the transmitter's."""
    recording = open_recording(sources, given["datatype"], given["interleaved"])
    if channels := given["channels"]:
        if not all(channel in range(recording.n_channels) for channel in channels):
            raise ValueError(f"--channels must be from 0 to {recording.n_channels - 1} here")
        recording.picked = [int(channel) for channel in channels]
    if given["capture_rate"] is not None:
        if not 0 < given["capture_rate"] < math.inf:
            raise ValueError("--capture-rate must be a positive number")
        recording.sample_rate = given["capture_rate"]
    if given["capture_freq"] is not None:
        if not math.isfinite(given["capture_freq"]):
            raise ValueError("--capture-freq must be a number")
        moved = given["capture_freq"] - (recording.frequency or 0)
        recording.frequency = given["capture_freq"]
        recording.retunes = [(at, centre + moved) for at, centre in recording.retunes]
    told = [f"(--capture-{name})" for name in ("rate", "freq") if given[f"capture_{name}"]]
    recording.assumed = [words for words in recording.assumed if not words.endswith(tuple(told))]
    recording.swaps_iq = given["swap_iq"]
    recording.shifts, recording.ratio = _shifts(recording, given["freq"]), _ratio(recording, given)
    return recording

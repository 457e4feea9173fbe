# SPDX-License-Identifier: GPL-3.0-or-later
"""Which of a block's parameters count: one that GRC hides must not."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..channels import STANDARD_MODELS
from ..waveforms import Waveform

_ALWAYS = "levels snr_db seed noise_db sps signal_power cfo ppm delay gain_db dc_db"
_OF_MODEL = {
    "measured": "taps normalise hold",
    "rician": "k_factor doppler hold profile",
    "jakes": "doppler profile",
    "rayleigh": "hold profile",
    "awgn": "",
} | dict.fromkeys(STANDARD_MODELS, "sample_rate doppler hold")
_OF_UWB = "hold sample_rate_ghz pulse_width_ns pulse"
_ECHOES = "delay_spread path_delays path_gains_db"
_FAULTS = "tx_skew rx_skew phase_noise iq_imbalance tone tone_db interferer interferer_db"
_LISTS = ("levels", "noise_db", "path_delays", "path_gains_db", "tx_skew", "rx_skew", "interferer")


def channel_arguments(model: str, samples: str) -> dict[str, str]:
    """The keywords of stbc.channel, each as a Python expression in {parameters}."""
    model, samples = str(model), str(samples)
    names = f"{_ALWAYS} {_OF_MODEL.get(model, _OF_UWB)}".split()
    if model not in ("measured", "awgn"):
        names += ["tx_correlation", "rx_correlation"]
    if samples == "complex":
        names += _FAULTS.split() + (_ECHOES.split() if "profile" in names else [])
    if samples == "fingers":
        names.append("fingers")
    special = {name: f"{{{name}}} or None" for name in _LISTS}
    special |= {"iq_imbalance": "{iq_imbalance} or 0", "pulse": "'{pulse}'"}
    if "doppler" in names:
        special["hold"] = "0 if {doppler} else {hold}"
    fixed = {"model": repr(model), "real": repr(samples != "complex")}
    return fixed | {name: special.get(name, f"{{{name}}}") for name in names}


def channel_settings(values: Mapping[str, Any]) -> dict[str, Any]:
    """Those keywords, evaluated."""
    names = {name: name for name in values} | {key: values[key] for key in ("pulse", "normalise")}
    return {
        name: eval(expression.format_map(names), dict(values))
        for name, expression in channel_arguments(values["model"], values["type"]).items()
    }


def common(cfo: float | Sequence[float]) -> float:
    """The carrier offset that a channel can change: none of those that differ by sender."""
    values = set(np.ravel(cfo).tolist())
    return values.pop() if len(values) == 1 else 0


def sets_sps(waveform: str) -> bool:
    """Whether the waveform has its own samples per symbol. A wrong spec has not."""
    try:
        return bool(Waveform.of(str(waveform)).sps)
    except ValueError:
        return False


def sps_of(waveform: str, sps: int) -> int:
    return Waveform.of(str(waveform)).sps or sps


def detector_of(values: Mapping[str, Any]) -> str:
    """A decoder's detector, with the options that it has parameters for."""
    name = str(values.get("detector", ""))
    if name == "feedback" and "a" in values:
        return f"{name}:a={values['a']}"
    return f"{name}:{values['options']}" if values.get("options") else name


def example_recording() -> str:
    """Where the recording is that replay.grc plays: texts in Alamouti's code, on two antennas."""
    return str(Path(__file__).with_name("example.sigmf-meta"))

# SPDX-License-Identifier: GPL-3.0-or-later
"""Has the library judge a block's parameters, by making the block."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from .. import stbc_python
from ..channels import channel
from ..radio import Radio
from ..recording.blocks import check_sink, check_source
from ..transfer_blocks import check_name, check_sending
from .codes import code_in
from .settings import channel_settings, detector_of, sps_of

Values = Mapping[str, Any]

# What each constructor takes under the name of GRC's parameter.
_LINK = "waveform users user downlink fingers slot beacon"
_PULSES = "pulse_width slot_spacing pulse"
_MAY_BE_NONE = ("dc_db", "tone", "gain", "check", "comment")


def _take(values: Values, names: str) -> dict[str, Any]:
    return {name: values[name] for name in names.split() if name in values}


def _plain(make: Callable[..., Any], names: str) -> Callable[[Values], Any]:
    return lambda values: make(**_take(values, names))


def _decoder(v: Values) -> None:
    settings = _take(v, "code n_rx users output fingers packet_len csi")
    stbc_python.decoder(detector=detector_of(v), **settings).set_noise_var(v["noise_var"])


def _transmitter(v: Values) -> None:
    settings = _take(
        v, f"code {_LINK} fec peak padding queue_limit packet_size continuous tail levels"
    )
    block = stbc_python.transmitter(sps=sps_of(v["waveform"], v["sps"]), **settings)
    if v["timed_rate"]:
        block.set_time(0, v["timed_rate"])


def _receiver(v: Values) -> None:
    settings = _take(v, f"code {_LINK} n_rx detector symbols soft threads budget")
    stbc_python.receiver(sps=sps_of(v["waveform"], v["sps"]), **settings)


def _framer(v: Values) -> None:
    settings = _take(v, f"code {_LINK} peak padding continuous tail levels")
    stbc_python.framer(sps=sps_of(v["waveform"], v["sps"]), blocks=v["frame_blocks"], **settings)


def _deframer(v: Values) -> None:
    stbc_python.deframer(sps=sps_of(v["waveform"], v["sps"]), **_take(v, f"code {_LINK} n_rx"))


def _channel(v: Values) -> None:
    """Files are for the run, which may have another folder. They get stand-ins."""
    settings = channel_settings(v)
    if settings.get("taps") == "":
        raise ValueError("the model measured needs a file of taps")
    for name, shape in (("taps", (1, 8, 64, max(v["fingers"], 1))), ("interferer", (1,))):
        if settings.get(name):
            settings[name] = np.ones(shape)
    channel(**_take(v, "n_tx n_rx tag_csi csi_interval"), **settings)


def _radio(v: Values) -> None:
    """It opens no device."""
    settings = {field.name: v[field.name] for field in fields(Radio) if field.name in v}
    Radio(v["device"], **settings).check(v.get("n_tx", v.get("n_rx")))


_BLOCKS: dict[str, Callable[[Values], Any]] = {
    "code": lambda v: None,
    "encoder": _plain(stbc_python.encoder, "code input tag_length"),
    "decoder": _decoder,
    "transmitter": _transmitter,
    "receiver": _receiver,
    "framer": _framer,
    "deframer": _deframer,
    "fec_encoder": _plain(stbc_python.fec_encoder, "frame_bits fec"),
    "fec_decoder": _plain(stbc_python.fec_decoder, "frame_bits fec"),
    "channel": _channel,
    "pilot_inserter": lambda v: stbc_python.pilot_inserter(
        blocks=v["blocks_per_pilot"], **_take(v, "code users user")
    ),
    "channel_estimator": lambda v: stbc_python.channel_estimator(
        blocks=v["blocks_per_pilot"], **_take(v, "code n_rx users")
    ),
    "spreader": _plain(stbc_python.spreader, "code users kind levels"),
    "despreader": _plain(stbc_python.despreader, "code users user n_rx kind alpha"),
    "pulse_shaper": _plain(stbc_python.pulse_shaper, f"n_tx {_PULSES}"),
    "rake": _plain(stbc_python.rake, f"n_rx fingers {_PULSES} delay"),
    "error_meter": _plain(stbc_python.error_meter, "code n_rx blocks average fingers user"),
    "file_transfer_source": lambda v: check_sending(v["file"], v["packet_size"], v["repeat"]),
    "file_transfer_sink": lambda v: check_name(v["file"]),
    "radio": _radio,
    "recording_source": lambda v: check_source(v["file"], v["n_channels"], v["datatype"]),
    "recording_sink": lambda v: check_sink(
        v["file"], v["n_channels"], v["sample_rate"], v["frequency"]
    ),
}


def check(values: Values, block: str, family: str = "") -> str:
    """Raises what the library would refuse. `family` is that of a block named after one.

    It is the dtype of a hidden parameter, because GRC shows the message of such an
    expression, and only the source of a failed assertion.
    """
    if values.get("code", "") is None:
        raise ValueError(
            "\nCode takes a spec in quotes, or the ID of a Space-Time Code that is right"
        )
    if any(value is None for name, value in values.items() if name not in _MAY_BE_NONE):
        return "string"  # GRC has said which value it cannot evaluate
    try:
        if family or block == "code":
            values = {**values, "code": code_in(family, values)}
        with warnings.catch_warnings():  # they are for the run, not for each edit
            warnings.simplefilter("ignore")
            _BLOCKS[block](values)
    except TypeError as error:
        if "incompatible" not in str(error):
            raise
        raise ValueError("\na value has the wrong type, or is too large") from None
    except (ValueError, OSError) as error:
        raise ValueError(f"\n{error}") from None  # on a line of its own, after the expression
    return "string"

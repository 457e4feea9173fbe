# SPDX-License-Identifier: GPL-3.0-or-later
"""The options of the commands that deal in bursts: the link, raw files and radios."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import click
from click.core import ParameterSource

from .. import radio
from ..codes import code
from ..flowgraphs.beacon import Beacon
from ..flowgraphs.link import Link
from ..recording import RecordingWriter
from ..settings.table import shared
from .common import INT, SPS, Decorator, matrices_option, numbers, options, output
from .settings import each_option, option, waveform_option

NO_BURST = (
    "no burst was found. The SNR may be too low; otherwise check --sps, "
    "--waveform, the carrier offset, and for a raw file --interleaved and --datatype"
)

decoding_options = options(
    click.option(
        "--code",
        "spec",
        metavar="SPEC",
        help="The transmitter's code, such as ostbc:tx=2,mod=qpsk.  [default: the recording's]",
    ),
    matrices_option,
    option("link", "modes", "the recording's"),
    option("link", "detector"),
)
link_options = options(
    waveform_option,
    option("link", "sps", type=SPS),
    *(option("link", each.name) for each in shared() if each.name != "sps"),
    option("link", "user"),
)
slot_options = options(
    click.option(
        "--slot",
        type=click.FloatRange(0),
        default=0,
        metavar="N",
        show_default=False,
        help="Start bursts on a grid of time slots of this length: in samples, or in seconds "
        "if under 100.",
    ),
    click.option(
        "--beacon-gain",
        type=float,
        metavar="DB",
        help="Gain for the beacon in dB: the transmit gain with --beacon, or the receive gain "
        "with --follow.  [default: --gain]",
    ),
)
raw_options = options(
    click.option(
        "--datatype",
        metavar="TYPE",
        help="Sample format of raw files, such as ci16_le.  [default: cf32_le]",
    ),
    click.option(
        "--interleaved",
        type=INT,
        default=1,
        help="Number of interleaved channels in each raw file.",
    ),
)
radio_options = options(
    option("blocks", "freq"),
    option("blocks", "rate", default=radio.Radio.rate),
    option("blocks", "gain", callback=numbers),
    option("blocks", "antenna"),
    option(
        "blocks",
        "channels",
        help="Which channels of the radio or recording to use, one for each antenna.  "
        "[default: 0,1,...]",
    ),
    option("blocks", "lo_offset", default=radio.Radio.lo_offset),
    each_option("blocks", "clock_source time_source subdev"),
    option(
        "blocks",
        "wire_format",
        default=radio.Radio.wire_format,
        type=click.Choice(radio.WIRE_FORMATS),
    ),
    # A file is in no hurry, so the commands leave a busy computer more time than the block.
    option("blocks", "lead", default=0.3),
    option("blocks", "pad_time", default=radio.Radio.pad_time),
)


def listening_options(until: str, sender: str) -> Decorator:
    return options(
        click.option(
            "--rx",
            "n_rx",
            type=INT,
            help="Number of the radio's receive antennas.  [default: 1, or as many as --channels]",
        ),
        click.option(
            "--seconds",
            type=click.FloatRange(0),
            help=f"Stop receiving from the radio after this many seconds.  [default: when {until}]",
        ),
        click.option(
            "--save",
            metavar="TARGET",
            callback=output,
            help="Also save the radio's samples as this recording.",
        ),
        click.option(
            "--beacon",
            is_flag=True,
            help=f"Transmit a beacon, to synchronise uplink users that run `{sender} --follow`.",
        ),
    )


def refuse_listening_options(
    sources: Sequence[str], device: radio.Radio | None, given: dict[str, Any]
) -> None:
    """Those that do not go with the source."""
    if given["slot"] and not given["beacon"]:
        warnings.warn("--slot has an effect only with --beacon", stacklevel=2)
    if device and len(sources) > 1:
        raise ValueError("name several devices in one source, as uhd:addr0=...,addr1=...")
    if not device and any(given[name] is not None for name in ("save", "seconds", "n_rx")):
        raise ValueError(
            "--save, --seconds and --rx are for radios; a raw file takes --interleaved"
        )


def code_and_link(stored: dict[str, Any], given: dict[str, Any]) -> tuple[code, Link]:
    """From the options, and failing those from a recording's keys."""
    own = stored.get("codes", [])[given["user"] or 0 :][:1]
    spec = given["spec"] or (own[0] if own else stored.get("code"))
    if not spec:
        raise ValueError("the source does not say which code it carries: give --code")
    return code(spec, given["matrices"]), Link.of(given, stored)


_OF_RECORDINGS = dict.fromkeys(["datatype", "capture_rate", "capture_freq"]) | {
    "interleaved": 1,
    "swap_iq": False,
}


_TIMED = ("beacon", "follow", "slot", "lead", "pad_time", "time_source")


def _is_given(key: str) -> bool:
    return click.get_current_context().get_parameter_source(key) == ParameterSource.COMMANDLINE


def radio_of(name: str, given: dict[str, Any]) -> radio.Radio | None:
    """The radio that a source or target names, if it names one."""
    for key in ("rate", "freq"):
        if given[key] is not None and not 0 < given[key] < math.inf:
            raise ValueError(f"--{key} {given[key]} must be a positive number")
    if not name.startswith(radio.PREFIX):
        for key in [field.name for field in fields(radio.Radio)][3:]:
            applies = key == "channels" and "capture_rate" in given
            if not applies and _is_given(key):
                warnings.warn(
                    f"--{key.replace('_', '-')} has an effect only on a radio", stacklevel=2
                )
        return None
    for key, usual in _OF_RECORDINGS.items():
        if given.get(key, usual) != usual:
            warnings.warn(f"--{key.replace('_', '-')} has no effect on a radio", stacklevel=2)
    if given["freq"] is None:
        raise ValueError("a radio needs --freq, in a band that you may use")
    if not all(channel in range(1024) for channel in given["channels"] or []):
        raise ValueError("--channels must be whole numbers from 0")
    settings: dict[str, Any] = {field.name: given.get(field.name) for field in fields(radio.Radio)}
    settings.update(device=name, channels=[int(channel) for channel in given["channels"] or ()])
    device = radio.Radio(**settings)
    if device.is_soapy and (timed := next(filter(_is_given, _TIMED), None)):
        raise ValueError(
            f"--{timed.replace('_', '-')} needs timed bursts, which gr-soapy cannot send: leave it "
            "out, or use a USRP as uhd:ARGS"
        )
    return device


def slot_of(given: dict[str, Any]) -> int:
    """In samples. No burst is as short as 100."""
    samples = given["slot"] * (given["rate"] if given["slot"] < 100 else 1)
    if not samples < 2**31 or abs(samples - round(samples)) > 1e-3:
        raise ValueError(f"--slot is {samples:.10g} samples: use a whole number under 2^31")
    return round(float(samples))


def beacon_of(flag: str, device: radio.Radio | None, given: dict[str, Any]) -> Beacon | None:
    """If the option that sends or follows one is given."""
    if given[flag] and not device:
        raise ValueError(f"--{flag} needs a radio; to align recordings, use `tx --slot`")
    if given[flag] and given["downlink"]:
        raise ValueError(
            f"--{flag} synchronises the users of an uplink; a downlink has only one transmitter"
        )
    if not given[flag] and given["beacon_gain"] is not None:
        warnings.warn(f"--beacon-gain has an effect only with --{flag}", stacklevel=2)
    return Beacon(given["beacon_gain"], slot_of(given)) if given[flag] else None


def describe(writer: RecordingWriter) -> str:
    antennas = "antenna" if writer.n_channels == 1 else "antennas"
    return f"{writer.name}: {writer.n_channels} {antennas}, {writer.n_samples} samples each"

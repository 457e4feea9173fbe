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
from .common import (
    HERTZ,
    INT,
    SPS,
    Decorator,
    matrices_option,
    numbers,
    options,
    output,
    waveform_option,
)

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
    click.option(
        "--detector",
        metavar="D",
        help="The detector, such as ml or feedback:a=0.5. `stbc info SPEC` lists a code's "
        "detectors.",
    ),
)
link_options = options(
    waveform_option,
    click.option("--sps", type=SPS, help="Samples per symbol.  [default: 2]"),
    click.option("--users", type=INT, help="Number of users on the uplink or downlink."),
    click.option("--user", type=INT, help="Which user to transmit or receive, counted from 0."),
    click.option(
        "--downlink",
        is_flag=True,
        default=None,
        help="The link is a downlink: one transmitter sends to all users, with spreading.",
    ),
    click.option(
        "--fingers",
        type=INT,
        help="For PPM: the number of Rake fingers, which is also the length of a PPM slot in "
        "symbols.  [default: 4]",
    ),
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
    click.option("--freq", type=HERTZ, help="Centre frequency of the link in Hz, such as 2.45G."),
    click.option("--rate", type=HERTZ, default=1e6, help="Sample rate of the link, in Hz."),
    click.option(
        "--gain",
        callback=numbers,
        metavar="DB,...",
        help="The radio's gain in dB: one value for all channels, or one for each.",
    ),
    click.option(
        "--antenna",
        metavar="NAME,...",
        help="The radio's antenna port, such as RX2: one name for all channels, or one for each.",
    ),
    click.option(
        "--channels",
        callback=numbers,
        metavar="N,...",
        help="Which channels of the radio or recording to use, one for each antenna.  "
        "[default: 0,1,...]",
    ),
    click.option(
        "--lo-offset",
        type=HERTZ,
        default=0,
        help="Offset of the radio's local oscillator in Hz, to move the DC spike out of the band.",
    ),
    *(
        click.option(
            f"--{name}-source",
            metavar="NAME,...",
            help=f"The radio's {name} source, such as internal, external or gpsdo: one for all "
            "boards, or one for each.  [default: external with several boards]",
        )
        for name in ("clock", "time")
    ),
    click.option(
        "--subdev",
        metavar="SPEC,...",
        help='UHD subdevice specification, such as "A:B A:A": one for all boards, or one for each.',
    ),
    click.option(
        "--wire-format",
        type=click.Choice(radio.WIRE_FORMATS),
        default="sc16",
        help="Sample format between the computer and the radio.",
    ),
    # A file is in no hurry, so the commands leave a busy computer more time than the block.
    click.option(
        "--lead",
        type=float,
        default=0.3,
        metavar="SECONDS",
        help="How far ahead of the radio's clock the transmitted bursts are scheduled, in seconds.",
    ),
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


def radio_of(name: str, given: dict[str, Any]) -> radio.Radio | None:
    """The radio that a source or target names, if it names one."""
    for option in ("rate", "freq"):
        if given[option] is not None and not 0 < given[option] < math.inf:
            raise ValueError(f"--{option} {given[option]} must be a positive number")
    if not name.startswith(radio.PREFIX):
        context = click.get_current_context()
        for option in [field.name for field in fields(radio.Radio)][3:]:
            applies = option == "channels" and "capture_rate" in given
            if not applies and context.get_parameter_source(option) == ParameterSource.COMMANDLINE:
                warnings.warn(
                    f"--{option.replace('_', '-')} has an effect only on a radio", stacklevel=2
                )
        return None
    for option, usual in _OF_RECORDINGS.items():
        if given.get(option, usual) != usual:
            warnings.warn(f"--{option.replace('_', '-')} has no effect on a radio", stacklevel=2)
    if given["freq"] is None:
        raise ValueError("a radio needs --freq, in a band that you may use")
    if not all(channel in range(1024) for channel in given["channels"] or []):
        raise ValueError("--channels must be whole numbers from 0")
    settings: dict[str, Any] = {field.name: given.get(field.name) for field in fields(radio.Radio)}
    settings.update(args=name, channels=[int(channel) for channel in given["channels"] or ()])
    return radio.Radio(**settings)


def slot_of(given: dict[str, Any]) -> int:
    """In samples. No burst is as short as 100."""
    samples = given["slot"] * (given["rate"] if given["slot"] < 100 else 1)
    if not samples < 2**31 or abs(samples - round(samples)) > 1e-3:
        raise ValueError(f"--slot is {samples:.10g} samples: use a whole number under 2^31")
    return round(float(samples))


def beacon_of(option: str, device: radio.Radio | None, given: dict[str, Any]) -> Beacon | None:
    """If the option that sends or follows one is given."""
    if given[option] and not device:
        raise ValueError(f"--{option} needs a radio; to align recordings, use `tx --slot`")
    if given[option] and given["downlink"]:
        raise ValueError(
            f"--{option} synchronises the users of an uplink; a downlink has only one transmitter"
        )
    if not given[option] and given["beacon_gain"] is not None:
        warnings.warn(f"--beacon-gain has an effect only with --{option}", stacklevel=2)
    return Beacon(given["beacon_gain"], slot_of(given)) if given[option] else None


def describe(writer: RecordingWriter) -> str:
    antennas = "antenna" if writer.n_channels == 1 else "antennas"
    return f"{writer.name}: {writer.n_channels} {antennas}, {writer.n_samples} samples each"

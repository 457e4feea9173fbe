# SPDX-License-Identifier: GPL-3.0-or-later
"""Options and output that several commands share."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from functools import reduce
from pathlib import Path
from typing import Any

import click
from tqdm import tqdm

from ..files import DASH, is_standard_output, keep_standard_output
from ..outputs import Outputs
from ..stbc_python import _fec, _fec_specs

Decorator = Callable[[Any], Any]


class _Int(click.ParamType):
    """An integer that fits a C int, so that the library can name the true limit."""

    name = "integer"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        number: int = click.INT.convert(value, param, ctx)
        if abs(number) >= 2**31:
            self.fail(f"{value} is far too large.", param, ctx)
        return number


class _Hertz(click.ParamType):
    name = "hz"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        match = re.fullmatch(
            r"\s*(.*?)\s*([kmg]?)(?:hz|s/s|sps)?\s*", str(value).lower(), re.DOTALL
        )
        try:
            assert match
            power = {"k": 3, "m": 6, "g": 9}.get(match[2], 0)
            return float(Decimal(match[1]).scaleb(power))
        except (ArithmeticError, ValueError):
            self.fail(f"{value!r} is not a frequency: write 915e6, 915M or 915MHz.", param, ctx)


class _Sps(_Int):
    """A fraction stays a float, for a capture that is to be resampled."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = click.FLOAT.convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value} is not a number of samples.", param, ctx)
        return number if number % 1 else super().convert(int(number), param, ctx)


def output(_context: click.Context, _option: click.Parameter, name: Any) -> Any:
    """The callback of an option that names where data goes."""
    if name is None or not is_standard_output(Path(name)):
        return name
    keep_standard_output()
    return type(name)(DASH)


def outputs_of(given: dict[str, Any]) -> Outputs:
    """Takes --overwrite out of a command's options, and notes --matrices as an input."""
    outputs = Outputs(given.pop("overwrite"))
    outputs.reads(given.get("matrices"))
    return outputs


INT, HERTZ, SPS = _Int(), _Hertz(), _Sps()
json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
overwrite_option = click.option(
    "--overwrite", is_flag=True, help="Replace a capture or a measurement that already exists."
)
waveform_option = click.option(
    "--waveform",
    metavar="SPEC",
    help="The waveform: single for single-carrier, or OFDM, such as ofdm:fft=64,prefix=16.  "
    "[default: the recording's, or single]",
)
seed_option = click.option(
    "--seed", type=int, default=0, help="Random seed. The same seed gives the same result."
)
matrices_option = click.option(
    "--matrices",
    metavar="FILE",
    help="File with your own code's matrices, of shape [size, tx, tx] for dustm, or [2 * "
    "symbols, times, tx] for linear.",
)


def fec_option(default: str | None = "none") -> Decorator:
    def canonical(_context: click.Context, _option: click.Parameter, spec: str | None) -> Any:
        return None if spec is None else _fec(spec)[0]

    text = f"Forward error correction of the packets: {', '.join(_fec_specs())}."
    return click.option("--fec", metavar="SPEC", default=default, callback=canonical, help=text)


def options(*each: Decorator) -> Decorator:
    """Several options as one decorator."""
    return lambda command: reduce(lambda inner, option: option(inner), reversed(each), command)


def numbers(
    _context: click.Context, _option: click.Parameter, text: str | None
) -> list[float] | None:
    """Reads an option that is a list with commas."""
    try:
        return [float(part) for part in text.split(",")] if text is not None else None
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a comma-separated list of numbers.") from None


def _one_or_more(context: click.Context, option: click.Parameter, text: str | None) -> Any:
    values = numbers(context, option, text)
    return values[0] if values and len(values) == 1 else values


def _listed(name: str, unit: str, text: str, callback: Any = numbers) -> Decorator:
    return click.option(name, callback=callback, metavar=f"{unit},...", help=text)


fading_options = options(
    click.option(
        "--model",
        metavar="NAME",
        callback=lambda _c, _o, name: name and name.lower(),
        help="Channel model: rayleigh, rician, jakes, awgn, the 3GPP profiles epa, eva and "
        "etu, or the UWB models cm1 to cm4.  [default: rayleigh]",
    ),
    click.option(
        "--taps",
        metavar="FILE",
        help="Measured channel taps of shape [snapshot, rx, tx, tap], in a .npy, .npz or .mat "
        "file.",
    ),
    click.option(
        "--no-normalise",
        "normalise",
        is_flag=True,
        callback=lambda _c, _o, given: False if given else None,
        help="Do not scale the measured taps to a mean energy of 1.",
    ),
    click.option(
        "--doppler", type=float, help="Maximum Doppler shift, as a fraction of the symbol rate."
    ),
    click.option(
        "--k-factor",
        type=float,
        help="Rician K factor: direct over scattered power, as a linear ratio.  [default: 4]",
    ),
    click.option(
        "--profile",
        callback=numbers,
        metavar="P,P,...",
        help="Multipath: the relative linear powers of taps that are one symbol apart.",
    ),
    click.option(
        "--delay-spread",
        type=float,
        metavar="SAMPLES",
        help="Multipath with an exponential profile of this rms delay spread, in samples.",
    ),
    _listed("--path-delays", "SAMPLES", "Multipath with paths at these delays, in samples."),
    _listed(
        "--path-gains-db",
        "DB",
        "Mean power of each path of --path-delays, in dB.  [default: equal]",
    ),
    click.option(
        "--sample-rate",
        type=HERTZ,
        help="Sample rate in Hz, for the models epa, eva, etu and cm1 to cm4.",
    ),
    click.option(
        "--tx-correlation",
        type=float,
        help="Correlation of neighbouring transmit antennas, 0 to 1.",
    ),
    click.option(
        "--rx-correlation", type=float, help="Correlation of neighbouring receive antennas, 0 to 1."
    ),
)
offset_options = options(
    _listed(
        "--cfo",
        "F",
        "Carrier frequency offset, as a fraction of the symbol rate: one value, or one "
        "for each transmitter.",
        _one_or_more,
    ),
    click.option(
        "--ppm", type=float, help="Sample clock offset of the receiver, in parts per million."
    ),
    _listed(
        "--delay",
        "SAMPLES",
        "Delay in samples, which may be fractional: one value, or one for each transmitter.",
        _one_or_more,
    ),
    click.option(
        "--dc", "dc_db", type=float, metavar="DB", help="DC offset, in dB relative to the signal."
    ),
    _listed("--tx-skew", "SAMPLES", "Extra delay of each transmit antenna, in samples."),
    _listed("--rx-skew", "SAMPLES", "Extra delay of each receive antenna, in samples."),
    _listed("--noise-db", "DB", "Increase of each receive antenna's noise power, in dB."),
    click.option(
        "--phase-noise",
        type=float,
        metavar="F",
        help="Linewidth of the phase noise, as a fraction of the symbol rate.",
    ),
    click.option(
        "--iq-imbalance",
        callback=numbers,
        metavar="DB[,DEGREES]",
        help="IQ imbalance: the gain of Q relative to I in dB, and optionally its phase error "
        "in degrees.",
    ),
    click.option(
        "--tone",
        type=float,
        metavar="F",
        help="Add an interfering tone at this frequency, as a fraction of the symbol rate.",
    ),
    click.option(
        "--tone-db",
        type=float,
        metavar="DB",
        help="Power of the tone, in dB relative to the signal.  [default: 0]",
    ),
    click.option(
        "--interferer",
        metavar="SOURCE",
        help="Add this recording as an interferer that arrives from one direction.",
    ),
    click.option(
        "--interferer-db",
        type=float,
        metavar="DB",
        help="Power of the interferer, in dB relative to the signal.  [default: 0]",
    ),
)


def print_json(result: Any) -> None:
    click.echo(json.dumps(result, indent=2, allow_nan=False))


def printable(text: object) -> str:
    """A message may quote a recording, whose control characters must not reach the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def print_facts(facts: dict[str, str]) -> None:
    width = max(map(len, facts))
    for name, value in facts.items():
        click.echo("\n".join(map(printable, f"{name:{width}}  {value}".split("\n"))))


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the fraction done. It draws only on a terminal."""
    layout = "{l_bar}{bar}| {elapsed}<{remaining}"
    with tqdm(desc=label, total=1, bar_format=layout, leave=False, delay=0.3, disable=None) as bar:
        yield lambda fraction: bar.update(min(fraction, 1) - bar.n)

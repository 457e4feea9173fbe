# SPDX-License-Identifier: GPL-3.0-or-later
"""Options and output that several commands share."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Callable
from decimal import Decimal
from functools import reduce
from pathlib import Path
from typing import Any

import click

from ..files import DASH, is_standard_output, keep_standard_output
from ..outputs import Outputs
from ..progress import progress_bar as progress_bar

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
matrices_option = click.option(
    "--matrices",
    metavar="FILE",
    help="File with your own code's matrices, of shape [size, tx, tx] for dustm, or [2 * "
    "symbols, times, tx] for linear.",
)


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


def print_json(result: Any) -> None:
    click.echo(json.dumps(result, indent=2, allow_nan=False))


def printable(text: object) -> str:
    """A message may quote a recording, whose control characters must not reach the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def print_facts(facts: dict[str, str]) -> None:
    width = max(map(len, facts))
    for name, value in facts.items():
        click.echo("\n".join(map(printable, f"{name:{width}}  {value}".split("\n"))))

"""Options and output that several commands share."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import click
from tqdm import tqdm


class _Int(click.ParamType):
    """An integer that fits a C int, so that the library can name the true limit."""

    name = "integer"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        number: int = click.INT.convert(value, param, ctx)
        if abs(number) >= 2**31:
            self.fail(f"{value} is far too large.", param, ctx)
        return number


INT = _Int()
json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
seed_option = click.option(
    "--seed", type=int, default=0, help="The same seed gives the same result."
)
matrices_option = click.option(
    "--matrices", metavar="FILE.npy", help="For dustm: your own unitary matrices, [size, tx, tx]."
)


def print_json(result: Any) -> None:
    click.echo(json.dumps(result, indent=2, allow_nan=False))


def print_facts(facts: dict[str, str]) -> None:
    width = max(map(len, facts))
    for name, value in facts.items():
        click.echo(f"{name:{width}}  {value}")


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the fraction done. It draws only on a terminal."""
    layout = "{l_bar}{bar}| {elapsed}<{remaining}"
    with tqdm(desc=label, total=1, bar_format=layout, leave=False, delay=0.3, disable=None) as bar:
        yield lambda fraction: bar.update(min(fraction, 1) - bar.n)

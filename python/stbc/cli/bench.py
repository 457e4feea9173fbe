# SPDX-License-Identifier: GPL-3.0-or-later
"""`stbc bench`."""

from __future__ import annotations

import sys
from dataclasses import asdict

import click

from ..stbc_python import simd
from .common import json_option, print_json


@click.command()
@click.option(
    "--only", metavar="TEXT", default="", help="Run only the benchmarks whose name contains TEXT."
)
@click.option(
    "--quick",
    is_flag=True,
    help="Use small inputs. This checks that the benchmarks run, but gives no valid speeds.",
)
@json_option
def bench(only: str, quick: bool, as_json: bool) -> None:
    """Measure throughput on one CPU core.

    Each result is also given as a ratio to a baseline that is measured in the same run.
    """
    from ..benchmarks import ROWS, Unavailable

    rows = [row for row in ROWS if only.lower() in row.name.lower()]
    if not rows:
        raise ValueError(f"no benchmark has {only!r} in its name")
    width = max(len(row.name) for row in rows)
    if not as_json:
        click.echo(
            f"{'kernel set ' + simd():{width}} {'MS/s':>8} {'Mbit/s':>8} {'ratio':>7}  baseline"
        )
    results = []
    for row in rows:
        try:
            results.append(result := row.run(quick))
        except Unavailable as reason:
            click.echo(f"{row.name}: skipped, because it {reason}", err=True)
            continue
        if not as_json:
            click.echo(
                f"{result.name:{width}} {result.ms_per_s:8.2f} {result.mbit_per_s:8.2f} "
                f"{result.ratio:6.3g}x  {result.baseline}, {result.baseline_ms_per_s:.3g} MS/s"
                + (result.remark and f"; {result.remark}")
                + ("  ANSWERS DIFFER" if result.same_answers is False else "")
            )
    if as_json:
        print_json({"simd": simd(), "rows": [asdict(result) for result in results]})
    if any(result.same_answers is False for result in results):
        sys.exit(1)

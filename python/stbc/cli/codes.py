# SPDX-License-Identifier: GPL-3.0-or-later
"""`stbc info` and `stbc design`."""

from __future__ import annotations

from dataclasses import asdict

import click

from ..codes import abbreviate, code
from ..dustm import dustm_design
from .common import INT, json_option, matrices_option, print_facts, print_json, progress_bar
from .settings import seed_option


@click.command()
@click.argument("spec")
@matrices_option
@click.option(
    "--snr", default=20.0, metavar="DB", help="SNR at which the error bound is evaluated, in dB."
)
@click.option(
    "--rx", "n_rx", type=INT, default=1, help="Number of receive antennas for the error bound."
)
@json_option
def info(spec: str, matrices: str | None, snr: float, n_rx: int, as_json: bool) -> None:
    """Describe the code SPEC, such as dustm:tx=4,rate=2."""
    described = code(spec, matrices)
    if as_json:
        print_json(described.info(snr, n_rx) | {"snr_db": snr, "n_rx": n_rx})
        return
    facts = {
        "code": abbreviate(described.spec),
        "transmit antennas": str(described.n_tx),
        "block length": f"{described.block_len} samples",
        "rate": f"{described.rate:.4g} bits per sample, {described.bits_per_block} per block",
        "needs channel state": "no" if described.differential else "yes",
        "detectors": ", ".join(described.detectors),
    }
    if described.size:
        used = 2**described.bits_per_block
        subset = f", of which {used} carry data" if used < described.size else ""
        facts["codewords"] = f"{described.size}{subset}"
    for name, value, meaning in described._figures(snr, n_rx):
        setting = f", at {snr:g} dB with --rx {n_rx}" if name == "union_bound" else ""
        facts[name.replace("_", " ")] = f"{value:.4g}  ({meaning}{setting})"
    print_facts(facts)


@click.command()
@click.option("--tx", type=INT, required=True, help="Number of transmit antennas.")
@click.option("--size", type=INT, help="Number of codewords.")
@click.option(
    "--rate", metavar="R", help="Rate in bits per sample, such as 2 or 2/3, in place of --size."
)
@click.option("--seconds", default=10.0, help="Time limit of a random search, in seconds.")
@click.option(
    "--candidates",
    type=int,
    help="End a random search after this many candidates, which makes it reproducible.",
)
@click.option(
    "--exhaustive/--random",
    default=None,
    help="Try every candidate, or search from random starting points.  [default: "
    "exhaustive up to 2e8 candidates]",
)
@seed_option
@json_option
def design(
    tx: int,
    size: int | None,
    rate: str | None,
    seconds: float,
    candidates: int | None,
    exhaustive: bool | None,
    seed: int,
    as_json: bool,
) -> None:
    """Search for the best cyclic differential unitary code."""
    if (size is None) == (rate is None):
        raise click.UsageError("Give either --size or --rate.")
    if size is None:
        # The spec parser knows which rates fit, and says so.
        size = code(f"dustm:tx={tx},rate={rate},u={'/'.join('1' * min(max(tx, 1), 8))}").size
    with progress_bar("searching") as progress:
        found = dustm_design(tx, size, seconds, seed, exhaustive, candidates, progress)
    if as_json:
        print_json(asdict(found) | {"seed": seed})
        return
    repeat = f"random; repeat it with --random --seed {seed} --candidates {found.candidates}"
    print_facts(
        {
            "code": found.spec,
            "diversity product": f"{found.diversity_product:.4f}",
            "search": f"exhaustive, {found.candidates} candidates" if found.exhaustive else repeat,
        }
    )

"""`stbc tx`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from ..codes import abbreviate, code
from ..flowgraphs.link import Link
from ..flowgraphs.transmit import Transmission
from .common import INT, matrices_option, progress_bar
from .link_options import describe, link_options, radio_of, radio_options


@click.command()
@click.argument("files", metavar="FILE...", type=Path, nargs=-1, required=True)
@click.option(
    "--code",
    "specs",
    required=True,
    multiple=True,
    metavar="SPEC",
    help="On a downlink, once or for each user.",
)
@click.option(
    "--out",
    required=True,
    metavar="TARGET",
    help="NAME.sigmf-meta, NAME.sigmf-collection, NAME.cf32 or uhd:ARGS.",
)
@matrices_option
@click.option(
    "--fec", type=click.Choice(["none", "conv"]), default="none", help="Error correction."
)
@click.option("--packet-size", type=INT, default=256, help="Bytes of the file in a packet.")
@click.option("--repeat", type=click.IntRange(1), default=1, help="Times to send the file.")
@link_options
@radio_options
def tx(files: tuple[Path, ...], specs: tuple[str, ...], out: str, **given: Any) -> None:
    """Send FILE as bursts; on a downlink, a file for each user."""
    device = radio_of(out, given)
    codes = [code(spec, given["matrices"]) for spec in specs]
    link = Link.of(given, {"users": max(len(files), len(codes)) if given["downlink"] else 1})
    transmission = Transmission(
        files, codes, link, given["user"] or 0, given["fec"], given["packet_size"], given["repeat"]
    )
    with progress_bar("sending") as progress:
        if device:
            transmission.broadcast(device, progress)
        else:
            out = describe(transmission.record(out, given["rate"], given["freq"], progress))
    click.echo(
        f"{out}; {transmission.n_packets} packets in {', '.join(abbreviate(c.spec) for c in codes)}"
    )

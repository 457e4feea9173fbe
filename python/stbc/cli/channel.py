# SPDX-License-Identifier: GPL-3.0-or-later
"""`stbc channel`."""

from __future__ import annotations

from typing import Any

import click

from .. import radio
from ..flowgraphs.fade import fade
from ..recording import open_recording
from .common import INT, numbers, output, outputs_of, overwrite_option, progress_bar
from .link_options import describe, raw_options
from .settings import Command, fading_options, offset_options, option, seed_option, waveform_option


@click.command(cls=Command)
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True)
@click.option(
    "--out",
    required=True,
    metavar="TARGET",
    callback=output,
    help="Where the samples go: a recording (NAME.sigmf-meta, NAME.sigmf-collection or "
    "NAME.cf32), or - for standard output.",
)
@overwrite_option
@click.option("--rx", "n_rx", type=INT, required=True, help="Number of receive antennas.")
@click.option(
    "--snr",
    "snr_db",
    type=float,
    required=True,
    metavar="DB",
    help="Mean SNR per receive antenna and symbol, in dB; inf for no noise.",
)
@fading_options
@option("channel", "hold", "one burst", type=int)
@offset_options
@option("channel", "gain_db")
@click.option(
    "--levels",
    callback=numbers,
    metavar="DB,...",
    help="Power of each SOURCE in dB, to model near and far users.",
)
@click.option("--sps", type=INT, help="Samples per symbol.  [default: the recording's, or 2]")
@waveform_option
@raw_options
@seed_option
def channel(
    sources: tuple[str, ...],
    out: str,
    n_rx: int,
    levels: list[float] | None,
    datatype: str | None,
    interleaved: int,
    **given: Any,
) -> None:
    """Pass a recording through a simulated MIMO channel.

    Several SOURCEs are users that transmit at the same time.
    """
    if any(name.startswith(radio.PREFIX) for name in (*sources, out)):
        raise ValueError(
            "stbc channel works on recordings: make one with `stbc rx uhd:ARGS --save`"
        )
    outputs = outputs_of(given)
    settings = {name: value for name, value in given.items() if value is not None}
    recordings = [open_recording(source, datatype, interleaved) for source in sources]
    with progress_bar("fading") as progress:
        writer = fade(recordings, levels or (), out, n_rx, settings, progress, outputs)
    click.echo(describe(writer))

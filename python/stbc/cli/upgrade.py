# SPDX-License-Identifier: GPL-3.0-or-later
"""`stbc upgrade`."""

from __future__ import annotations

from contextlib import closing
from pathlib import Path

import click
import yaml

from ..files import PendingFile
from ..outputs import Outputs
from .common import output

_DIFFERENTIAL = '"dustm:tx=2,rate=2"'
# What Companion took, up to version 0.3, for a parameter that a flowgraph left out
_EARLIER_VALUES = {
    ("n_rx", "1"): "channel receiver deframer decoder alamouti_decoder ostbc_decoder dustm_decoder "
    "trstbc_decoder ppm_decoder despreader channel_estimator rake error_meter",
    ("code", _DIFFERENTIAL): "encoder decoder transmitter receiver",
    ("code", '"cayley:tx=2"'): "spreader despreader",
    ("spec", _DIFFERENTIAL.strip('"')): "code",
    ("fec", "none"): "transmitter",
    ("csi", "tags"): "decoder alamouti_decoder ostbc_decoder perfect_decoder trstbc_decoder",
    ("fingers", "4"): "channel rake ppm_decoder",
    ("snr_db", "20"): "channel",
    ("hold", "0"): "channel",
    ("tag_csi", "False"): "channel",
    ("signal_power", "1"): "channel",
    ("sample_rate", "1e6"): "recording_sink",
}


@click.command()
@click.argument("flowgraph", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--out", required=True, type=Path, callback=output, help="The new .grc file.")
def upgrade(flowgraph: Path, out: Path) -> None:
    """Copy a flowgraph of version 0.3 or earlier, and write in the defaults that it relied on.

    Companion saves every parameter, so a file that it has saved needs no upgrade. Those that were
    written by hand may, as do the examples of earlier versions.
    """
    outputs = Outputs()
    outputs.reads(flowgraph)
    outputs.writes(out)
    try:
        graph = yaml.safe_load(flowgraph.read_bytes())
        for block in graph["blocks"]:
            for (name, value), kinds in _EARLIER_VALUES.items():
                if block["id"] in [f"stbc_{kind}" for kind in kinds.split()]:
                    block["parameters"].setdefault(name, value)
    except (yaml.YAMLError, KeyError, TypeError, AttributeError):
        raise ValueError(f"{flowgraph} is not a flowgraph of GNU Radio Companion") from None
    with closing(PendingFile(out)) as pending:
        yaml.safe_dump(graph, pending.file, sort_keys=False, encoding="utf-8", allow_unicode=True)
        pending.commit()

# SPDX-License-Identifier: GPL-3.0-or-later
"""`stbc ber`, `stbc plot` and `stbc figures`."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import click

from ..codes import abbreviate, code
from ..lab import figures as paper_figures
from ..lab import plots, results, sweep, sweep_plot
from ..names import in_words
from ..outputs import Outputs
from .common import (
    INT,
    json_option,
    matrices_option,
    numbers,
    options,
    output,
    overwrite_option,
    print_json,
    progress_bar,
)
from .settings import Command, fading_options, offset_options, repeatable_option, seed_option

_jobs_option = click.option("--jobs", type=INT, help="Threads.  [default: all cores]")
_scheduler_option = click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
_overwrite_option = click.option(
    "--overwrite", is_flag=True, help="Replace saved results, or a measurement; do not resume."
)


panel_option = click.option(
    "--panel",
    "panels",
    multiple=True,
    type=click.Choice(list(plots.AXES)),
    help="What to draw; once or twice.  [default: the bit and the block error rate]",
)
x_option = click.option(
    "--x",
    type=click.Choice(list(sweep_plot.X_AXES)),
    help="The horizontal axis.  [default: snr, or power for a measurement without fading]",
)
_look_options = options(
    panel_option,
    click.option(
        "--label",
        "labels",
        multiple=True,
        metavar="TEXT",
        help="A legend entry; once for each curve.",
    ),
    click.option(
        "--title", metavar="TEXT", help="The plot's title.  [default: what the curves share]"
    ),
    click.option(
        "--mathtext", is_flag=True, help="Set $...$ in labels and the title as mathematics."
    ),
    click.option("--outage", is_flag=True, help="Draw the outage probability at each code's rate."),
)

NO_ERRORS = (
    "< marks a point without errors. Its bound is on the share of packets or fades with an error,\n"
    "since errors come in clusters: the bit error rate is likely far lower."
)


def named(spec: str) -> str:
    return f"{in_words(spec)} ({abbreviate(spec)})"


def varied(row: results.Row, rows: list[results.Row]) -> str:
    """For a table's heading: the row's FEC and so on, where the rows have several."""
    own, *others = map(json.loads, [row["settings"], *{each["settings"] for each in rows}])
    usual = {"fec": "none", "waveform": "single", "precoding": "none"}
    return "".join(
        f", {name}={own.get(name, value)}"
        for name, value in usual.items()
        if len({each.get(name, value) for each in others}) > 1
    )


def shown_rate(row: results.Row, name: str) -> str:
    if row[name] is None:
        return "-"
    return f"{row[name]:.2e}" if row[name] else f"<{row[name + '_high']:.1e}"


def _print_table(rows: list[results.Row], packets: bool, per_bit: bool) -> None:
    main, units = (
        ("bler", "blocks")
        if packets or any(row["ber"] is None for row in rows)
        else ("ber", "bits")
    )
    names = ["Eb/N0" if per_bit else "SNR", "BER", "SER", "PER" if packets else "BLER"]
    last = None
    for row in rows:
        curve = f"{named(row['code'])}, {row['detector']}"
        curve += f", n_rx={row['n_rx']}, users={row['users']}{varied(row, rows)}"
        curve += f", user {row['user']}" if "user" in row else ""
        if curve != last:
            interval = f"95% for {names[1 if main == 'ber' else 3]}"
            click.echo(f"{chr(10) if last else ''}{curve}")
            click.echo(
                "".join(f"{name:>10}" for name in names)
                + f"{interval:>22}{'packets' if packets else units:>12}"
            )
        last = curve
        rates = "".join(f"{shown_rate(row, name):>10}" for name in ("ber", "ser", "bler"))
        cut = f"  {row['exhausted']} searches cut short" if row["exhausted"] else ""
        bounds = f"{row[main + '_low']:.2e} to {row[main + '_high']:.2e}"
        click.echo(
            f"{row['ebn0_db' if per_bit else 'snr_db']:10g}{rates}  {bounds}{row[units]:12}{cut}"
        )
    if any(row[main] == 0 for row in rows):
        click.echo(f"\n{NO_ERRORS}")


@click.command(cls=Command)
@click.option(
    "--code",
    "specs",
    required=True,
    multiple=True,
    metavar="SPEC",
    help="The code to simulate; may be repeated.",
)
@matrices_option
@click.option(
    "--rx", "n_rx", type=INT, multiple=True, default=[1], help="Receive antennas; may be repeated."
)
@click.option("--snr", "snr_db", metavar="RANGE", help="START:STEP:STOP or a list, in dB.")
@click.option("--ebn0", metavar="RANGE", help="The same for Eb/N0, in place of --snr.")
@click.option(
    "--detector",
    multiple=True,
    metavar="D",
    help="Such as ml or mmse; may be repeated.  [default: the code's]",
)
@click.option(
    "--users", type=INT, multiple=True, default=[1], help="The number of users; may be repeated."
)
@click.option("--levels", callback=numbers, metavar="DB,...", help="Each user's received level.")
@click.option("--per-user", is_flag=True, help="Give each user its own rows.")
@click.option("--downlink", is_flag=True, help="Spread the users; the first is counted, or each.")
@click.option(
    "--other-code",
    "other_codes",
    multiple=True,
    metavar="SPEC",
    help="Downlink: once for each further user.",
)
@click.option("--alpha", default=0.0, help="Downlink: leakage from the next user.")
@click.option(
    "--precoding",
    multiple=True,
    metavar="SPEC",
    callback=lambda _context, _option, specs: specs or None,
    help="For siso, a closed loop: mrt:tx=2,delay=0, select:tx=2,delay=0 or none; may be repeated.",
)
@fading_options
@click.option("--fingers", type=INT, help="PPM: Rake fingers.  [default: by the model]")
@click.option(
    "--fade-blocks", type=INT, help="Blocks in a fade.  [default: 1, or 31 if differential]"
)
@click.option("--all-codewords", is_flag=True, help="Send codeword indices, not bits.")
@click.option(
    "--packet-size",
    type=INT,
    default=0,
    help="Count packets of so many bytes, through the whole link.",
)
@repeatable_option("link", "fec")
@repeatable_option("link", "waveform")
@offset_options
@click.option("--errors", type=INT, default=100, help="Block errors that finish a point.")
@click.option("--max-bits", type=float, default=5e7, help="Bits that finish a point.")
@seed_option
@_jobs_option
@_scheduler_option
@click.option(
    "--out",
    type=Path,
    metavar="FILE",
    callback=output,
    help="CSV or JSON; saved as it comes, and resumed.",
)
@_overwrite_option
@click.option("--plot", type=Path, metavar="FILE", help="PNG, PDF or SVG.")
@_look_options
@json_option
def ber(
    specs: tuple[str, ...],
    matrices: str | None,
    detector: tuple[str, ...],
    as_json: bool,
    **given: Any,
) -> None:
    """Simulate error rates over a range of SNRs.

    The model may also be multipath: as many equal taps as the code's memory allows. The model
    jakes has a Doppler shift of 0.001 unless one is given.
    """
    # The function sees to the other inputs. It gets the codes, and not their file.
    outputs = Outputs(given["overwrite"])
    outputs.reads(matrices)
    outputs.writes(given["out"], given["plot"])
    codes = [code(spec, matrices) for spec in specs]
    rows = sweep.ber(codes, detector=detector or None, **given)
    if as_json:
        print_json(rows)
    else:
        _print_table(rows, bool(given["packet_size"]), given["snr_db"] is None)


@click.command()
@click.argument(
    "files", nargs=-1, required=True, type=click.Path(exists=True, dir_okay=False, path_type=Path)
)
@click.option("--out", type=Path, required=True, metavar="FILE", help="PNG, PDF or SVG.")
@overwrite_option
@x_option
@click.option("--ebn0", is_flag=True, help="The same as --x ebn0.")
@_look_options
def plot(files: tuple[Path, ...], out: Path, **given: Any) -> None:
    """Plot the results that `stbc ber` or `stbc measure` saved."""
    sweep_plot.plot(files, out, **given)


@click.command(epilog=f"The figures: {', '.join(paper_figures.NAMES)}.")
@click.option("--out", type=Path, default="figures", metavar="FOLDER", help="For plots and counts.")
@click.option(
    "--full/--quick", default=False, help="Ten times the trials; or a few minutes for all."
)
@click.option("--only", metavar="TEXT", default="", help="Draw the figures whose name holds this.")
@click.option("--format", "suffix", type=click.Choice(["png", "pdf", "svg"]), default="png")
@_jobs_option
@_scheduler_option
@_overwrite_option
@json_option
def figures(out: Path, full: bool, only: str, suffix: str, as_json: bool, **running: Any) -> None:
    """Redraw the papers' figures.

    It also prints the command that simulates each curve.
    """
    names = [name for name in paper_figures.NAMES if only.lower() in name]
    if not names:
        raise ValueError(
            f"no figure has {only!r} in its name: they are {', '.join(paper_figures.NAMES)}"
        )
    effort = "full" if full else "quick"
    folder = out / effort
    folder.mkdir(parents=True, exist_ok=True)
    plots.check_target(folder / f"figure.{suffix}")
    Outputs(running["overwrite"]).writes(*(folder / f"{name}.{suffix}" for name in names))
    summaries = {}
    for name in names:
        with progress_bar(name) as progress:
            summaries[name] = paper_figures.redraw(
                name, folder / f"{name}.{suffix}", effort, progress=progress, **running
            )
        if not as_json:
            click.echo(name)
            for label, facts in summaries[name].items():
                shown = (
                    f"{key} {value:.4g}" if isinstance(value, float) else f"{key} {value or '-'}"
                    for key, value in facts.items()
                    if key != "command"
                )
                click.echo(f"  {label}: {', '.join(shown)}")
                if "command" in facts:
                    click.echo(f"    {facts['command']}")
    if as_json:
        print_json(summaries)
    else:
        click.echo(f"The plots are in {folder}.")

"""`stbc tx`, `stbc channel` and `stbc rx`."""

from __future__ import annotations

import math
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from .. import flowgraphs
from ..codes import abbreviate, code
from ..recording import RecordingWriter, open_recording
from ..stbc_python import simd
from .common import (
    INT,
    json_option,
    matrices_option,
    print_facts,
    print_json,
    progress_bar,
    seed_option,
)

_JAKES_DOPPLER = 0.001
_RANGES_SHOWN = 20


def _describe(writer: RecordingWriter) -> str:
    antennas = "antenna" if writer.n_channels == 1 else "antennas"
    return f"{writer.path}: {writer.n_channels} {antennas}, {writer.n_samples} samples each"


@click.command()
@click.argument("file", type=Path)
@click.option("--code", "spec", required=True, metavar="SPEC", help="Such as dustm:tx=2,rate=2.")
@click.option("--out", required=True, metavar="TARGET", help="NAME.sigmf-meta")
@matrices_option
@click.option("--sps", type=INT, default=flowgraphs.DEFAULT_SPS, help="Samples per symbol.")
@click.option("--fec", type=click.Choice(["none"]), default="none", help="Error correction.")
@click.option("--packet-size", type=INT, default=256, help="Bytes of the file in a packet.")
@click.option("--repeat", type=click.IntRange(1), default=1, help="Times to send the file.")
@click.option("--rate", type=float, default=1e6, metavar="HZ", help="Sample rate.")
def tx(
    file: Path,
    spec: str,
    out: str,
    matrices: str | None,
    sps: int,
    fec: str,
    packet_size: int,
    repeat: int,
    rate: float,
) -> None:
    """Send FILE as bursts."""
    if not 0 < rate < math.inf:
        raise ValueError(f"--rate {rate} must be a positive number")
    sent_code = code(spec, matrices)
    with progress_bar("sending") as progress:
        writer, packets = flowgraphs.transmit(
            file, out, sent_code, sps, packet_size, repeat, rate, progress
        )
    click.echo(f"{_describe(writer)}; {packets} packets in {abbreviate(sent_code.spec)}")


def _powers(
    _context: click.Context, _option: click.Parameter, text: str | None
) -> list[float] | None:
    try:
        return [float(power) for power in text.split(",")] if text is not None else None
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a list of powers, such as 1,0.5,0.25.") from None


@click.command()
@click.argument("source")
@click.option("--out", required=True, metavar="TARGET", help="NAME.sigmf-meta")
@click.option("--rx", "n_rx", type=INT, required=True, help="Receive antennas.")
@click.option(
    "--snr",
    "snr_db",
    type=float,
    required=True,
    metavar="DB",
    help="Mean, per antenna and symbol; inf for no noise.",
)
@click.option(
    "--model", metavar="NAME", help="rayleigh, rician, jakes or awgn.  [default: rayleigh]"
)
@click.option("--taps", metavar="FILE.npy", help="Measured taps, [snapshot, rx, tx, tap].")
@click.option(
    "--doppler", type=float, help=f"Of the symbol rate.  [default: {_JAKES_DOPPLER} for jakes]"
)
@click.option("--hold", type=int, help="Symbols in a block fade.  [default: one burst]")
@click.option("--k-factor", type=float, help="Rician direct over scattered power.  [default: 4]")
@click.option(
    "--profile",
    callback=_powers,
    metavar="P,P,...",
    help="Multipath: powers of taps a symbol apart.",
)
@click.option("--tx-correlation", type=float, help="Of neighbouring antennas, 0 to 1.")
@click.option("--rx-correlation", type=float, help="Of neighbouring antennas, 0 to 1.")
@click.option("--cfo", type=float, help="Carrier offset, of the symbol rate.")
@click.option("--ppm", type=float, help="Clock offset.")
@click.option("--delay", type=float, help="In samples, with any fraction.")
@click.option("--gain", "gain_db", type=float, metavar="DB", help="On signal and noise alike.")
@click.option("--dc", "dc_db", type=float, metavar="DB", help="DC offset relative to the signal.")
@click.option("--sps", type=INT, help="Samples per symbol.  [default: the recording's, or 2]")
@seed_option
def channel(source: str, out: str, n_rx: int, **options: Any) -> None:
    """Pass the recording SOURCE through a MIMO channel."""
    settings = {name: value for name, value in options.items() if value is not None}
    if settings.get("model", "").lower() == "jakes":
        settings.setdefault("doppler", _JAKES_DOPPLER)
    with progress_bar("fading") as progress:
        writer = flowgraphs.fade(open_recording(source), out, n_rx, settings, progress)
    click.echo(_describe(writer))


def _shortfall(result: flowgraphs.Reception) -> str:
    """Why the file is not whole."""
    counts = result.counts
    if result.size is not None and result.missing:
        ranges = ", ".join(f"{start}-{end - 1}" for start, end in result.missing[:_RANGES_SHOWN])
        if len(result.missing) > _RANGES_SHOWN:
            ranges += f" and {len(result.missing) - _RANGES_SHOWN} more ranges (--json lists all)"
        lost = sum(end - start for start, end in result.missing)
        return (
            f"incomplete: {lost} of {result.size} bytes are missing: bytes {ranges}. "
            f"{result.output} has the rest, with zeros in the gaps"
        )
    if result.size is not None:
        return f"{result.output} has every byte but fails its checksum: it is not what was sent"
    if counts["packets"]:
        cause = "the packets are not from `stbc tx`"
    elif counts["unknown_formats"] > counts["header_failures"]:
        cause = f"the bursts have format version {counts['unknown_version']}: update gr-stbc"
    elif counts["bursts"]:
        cause = "bursts were found but not decoded; check --code and the SNR"
    else:
        cause = "no burst was found; check --sps, the SNR and the carrier offset"
    return f"nothing was received: {cause}"


def _report(result: flowgraphs.Reception, rate: float) -> None:
    counts = result.counts
    facts = {
        "kernel set": simd(),
        "packets": f"{counts['packets']} good of {counts['bursts']} bursts; "
        f"{counts['header_failures']} header and {counts['crc_failures']} CRC failures",
        "speed": f"{rate:.1f} MS/s per antenna, {result.samples} samples in {result.seconds:.3f} s",
    }
    if result.snr_db is not None:
        facts["SNR"] = f"{result.snr_db:.1f} dB"
    if counts["foreign_packets"]:
        facts["left out"] = f"{counts['foreign_packets']} packets that are not of this file"
    if result.complete:
        facts["file"] = f"{result.output}: {result.size} bytes, checksum correct"
    print_facts(facts)


@click.command()
@click.argument("source")
@click.option("--out", required=True, type=Path, metavar="FILE", help="Where to save the file.")
@click.option("--code", "spec", metavar="SPEC", help="[default: the recording's]")
@matrices_option
@click.option("--sps", type=INT, help="Samples per symbol.  [default: the recording's, or 2]")
@click.option("--detector", metavar="D", help="Such as ml or feedback:a=0.5.")
@json_option
def rx(
    source: str,
    out: Path,
    spec: str | None,
    matrices: str | None,
    sps: int | None,
    detector: str | None,
    as_json: bool,
) -> None:
    """Decode the file in the recording SOURCE."""
    recording = open_recording(source)
    spec = spec or recording.link.get("code")
    if not spec:
        raise ValueError(f"{source} does not say which code it carries: give --code")
    if sps is None:
        sps = INT.convert(recording.link.get("sps", flowgraphs.DEFAULT_SPS), None, None)
    sent_code = code(spec, matrices)
    with progress_bar("decoding") as progress:
        result = flowgraphs.receive(recording, out, sent_code, sps, detector, progress)
    rate = result.samples / result.seconds / 1e6
    if as_json:
        facts = asdict(result)
        counts = facts.pop("counts")
        print_json(facts | counts | {"code": sent_code.spec, "simd": simd(), "ms_per_s": rate})
    else:
        _report(result, rate)
    if not result.complete:
        click.echo(f"stbc: {_shortfall(result)}", err=True)
        sys.exit(1)

# SPDX-License-Identifier: GPL-3.0-or-later
"""`stbc rx`."""

from __future__ import annotations

import sys
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np

from ..codes import code
from ..files import is_stream
from ..flowgraphs.feed import Levels, Live
from ..flowgraphs.receive import Arrival, Reception
from ..recording import Recording
from ..stbc_python import simd
from ..transfer import Received
from .captures import capture_options, open_capture, print_assumed
from .common import (
    INT,
    json_option,
    output,
    outputs_of,
    overwrite_option,
    print_facts,
    print_json,
    progress_bar,
)
from .link_options import (
    NO_BURST,
    beacon_of,
    code_and_link,
    decoding_options,
    link_options,
    listening_options,
    radio_of,
    radio_options,
    raw_options,
    refuse_listening_options,
    slot_options,
)

_RANGES_SHOWN = 20

threads_option = click.option(
    "--threads", type=INT, default=1, help="Number of threads that decode bursts in parallel."
)


def levels_in_words(levels: Levels, state: str) -> str:
    """A radio's line of progress."""

    def each(name: str, form: str) -> str:
        return "/".join(format(antenna[name], form) for antenna in levels)

    if not levels[0]["samples"]:
        return "no samples from the radio"
    clips = any(antenna["clipped"] for antenna in levels)
    return f"level {each('level_dbfs', '.0f')} dBFS, peak {each('peak_dbfs', '.0f')}, {state}" + (
        f", CLIPPING {each('clipped', '.2%')}: lower the gain" if clips else ""
    )


def _show(levels: Levels, snr_db: float | None, counts: dict[str, int]) -> None:
    snr = "-" if snr_db is None else f"{snr_db:.1f}"
    state = (
        f"SNR {snr} dB, packets {counts['packets']} good "
        f"{counts['header_failures'] + counts['crc_failures']} bad, gaps {counts['gaps']}"
    )
    click.echo(levels_in_words(levels, state), err=True)


def _shortfall(arrival: Arrival, reception: Reception, one_of_several: bool) -> str:
    """Why a file is not whole."""
    counts = reception.counts
    if arrival.size is not None and arrival.missing:
        ranges = ", ".join(f"{start}-{end - 1}" for start, end in arrival.missing[:_RANGES_SHOWN])
        if len(arrival.missing) > _RANGES_SHOWN:
            ranges += f" and {len(arrival.missing) - _RANGES_SHOWN} more ranges (--json lists all)"
        lost = sum(end - start for start, end in arrival.missing)
        return (
            f"incomplete: {lost} of {arrival.size} bytes are missing: bytes {ranges}. "
            f"{arrival.output} has the rest, with zeros in the gaps"
        )
    if arrival.size is not None:
        return f"{arrival.output} has every byte but fails its checksum: it is not what was sent"
    if reception.was_interrupted and not reception.clipped:
        return "interrupted before any packet of the file arrived"
    if one_of_several and arrival.user in reception.silent:
        return (
            f"nothing of user {arrival.user} arrived: it is too weak, or did not send. "
            "--user N receives one user alone"
        )
    if one_of_several:
        return f"user {arrival.user} was heard, but no packet of its file arrived: check its SNR"
    if reception.disk_error:
        cause = "the disk was full before any packet arrived"
    elif counts["packets"]:
        cause = "the packets are another user's, or not from `stbc tx`; --packets saves them anyway"
    elif counts["unknown_formats"] > counts["header_failures"]:
        cause = (
            f"the bursts have an unknown FEC, number {counts['unknown_fec']}: update gr-stbc"
            if counts["unknown_fec"]
            else f"the bursts have format version {counts['unknown_version']}: update gr-stbc"
        )
    elif counts["other_modes"]:
        cause = "the sender has other modes: give the same --mode options, in the same order"
    elif counts["other_kinds"] > counts["header_failures"]:
        cause = "the bursts hold a Framer's frames, not packets: use a Deframer in a flowgraph"
    elif not reception.samples:
        cause = "the radio delivered no samples" if reception.clipped else "there are no samples"
    elif any(reception.clipped):
        cause = "the radio's samples are clipped; lower --gain"
    elif reception.causes:
        cause = "bursts were found but not decoded" if counts["bursts"] else "no burst was found"
    elif counts["bursts"]:
        cause = "bursts were found but not decoded; check --code, the users and the SNR"
    elif reception.clipped:
        cause = (
            "no burst was found; check that the other end sends, with the same --freq, --rate, "
            "--waveform and --sps, and raise --gain at either end"
        )
    else:
        cause = NO_BURST
    return f"nothing was received: {cause}"


def _further(file: Received) -> str:
    """In words, a file that came beside the first."""
    if not file.output:
        return f"{file.size} bytes, NOT SAVED"
    return f"{file.output}: {file.size} bytes, {'checksum correct' if file.complete else 'DAMAGED'}"


def _report(reception: Reception, heard: list[Arrival], speed: float) -> None:
    counts = reception.counts
    facts = {
        "kernel set": simd(),
        "packets": f"{counts['packets']} good in {counts['bursts']} bursts; "
        f"{counts['header_failures']} header and {counts['crc_failures']} CRC failures",
        "speed": f"{speed:.1f} MS/s per antenna, "
        f"{reception.samples} samples in {reception.seconds:.3f} s",
    }
    mishaps = {
        "gaps": "in the received samples",
        "exhausted": "sphere searches cut short",
        "given_up": "bursts reached the limit on decoding work; --budget inf lifts the limit",
        "foreign_packets": "belong to no complete file",
    }
    facts |= {
        name.replace("_", " "): f"{counts[name]} {what}"
        for name, what in mishaps.items()
        if counts[name]
    }
    if any(reception.clipped):
        facts["clipped"] = f"{'/'.join(map(str, reception.clipped))} samples: lower --gain"
    for arrival in heard:
        state = "checksum correct" if arrival.complete else "DAMAGED"
        file = arrival.output and (
            f"{arrival.output}: {arrival.size} bytes at an SNR of {arrival.snr_db:.1f} dB, {state}"
        )
        if file and arrival.further:
            file = "; also ".join([file, *map(_further, arrival.further)])
        if len(reception.arrivals) > 1:
            own = f"{arrival.good_packets} packets good, {arrival.lost_packets} lost"
            facts[f"user {arrival.user}"] = f"{file}; {own}" if file else own
        elif file:
            facts["file"] = file
    if len(reception.arrivals) > 1:
        facts |= {f"user {user}": "silent, or too weak to be detected" for user in reception.silent}
        facts |= {f"user {user}": "silent: not in this recording" for user in reception.absent}
    if reception.list_output:
        facts["list"] = str(reception.list_output)
    print_facts(facts)


def _senders(recording: Recording, sent_code: code) -> list[int] | None:
    """The users who are in a recording, if it tells."""
    if "senders" in recording.link:
        return list(recording.link["senders"])
    # Without that key, a transmitter's own recording still has no noise in which to lose a user.
    is_transmitters = "signal_power" in recording.link and recording.n_channels == sent_code.n_tx
    return [] if is_transmitters and not np.any(next(recording.chunks(1))) else None


def _prepare(
    stored: dict[str, Any], out: Path | None, given: dict[str, Any]
) -> tuple[Reception, code]:
    (sent_code, link), user = code_and_link(stored, given), given["user"]
    targets = {user or 0: out}
    if user is None and not link.downlink and link.users > 1:
        if out and is_stream(out):
            raise ValueError(f"{out} takes one user's file: give --user")
        targets = {each: out and Path(f"{out}.{each}") for each in range(min(link.users, 64))}
    return Reception(
        targets,
        sent_code,
        link,
        given["detector"],
        given["packets"],
        given["threads"],
        given["budget"],
        outputs_of(given),
    ), sent_code


@click.command()
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True)
@click.option(
    "--out",
    type=Path,
    metavar="FILE",
    callback=output,
    help="Where to save the received file, or - for standard output. The files of an "
    "uplink's users go to FILE.0, FILE.1, ... A second file of one sender gets -2 in its name.",
)
@click.option(
    "--packets",
    type=Path,
    metavar="FILE",
    callback=output,
    help="List every received packet in FILE, as one line of JSON each. The packets need "
    "not come from `stbc tx`.",
)
@overwrite_option
@threads_option
@click.option(
    "--budget",
    type=float,
    default=1.0,
    metavar="X",
    help="Multiply the limit on the decoding work for a failing burst by X; inf for no limit.",
)
@decoding_options
@link_options
@raw_options
@capture_options
@radio_options
@listening_options("the file is complete", "tx")
@slot_options
@json_option
def rx(sources: tuple[str, ...], out: Path | None, as_json: bool, **given: Any) -> None:
    """Receive a file from a recording or a radio.

    SOURCE is a recording, - for standard input, uhd:ARGS for a USRP, or soapy:ARGS for another
    radio. Several recordings are taken as several antennas. The link settings in a recording's
    metadata are the defaults.
    """
    if not out and not given["packets"]:
        raise ValueError("give --out for the file, or --packets for the packets themselves")
    device = radio_of(sources[0], given)
    beacon = beacon_of("beacon", device, given)
    refuse_listening_options(sources, device, given)
    if device:
        reception, sent_code = _prepare({}, out, given)
        hint = "Listening; Ctrl-C stops, and keeps what has arrived."
        ready = partial(click.echo, hint, err=True)
        reception.listen(Live.of(device, given, beacon), ready, _show)
    else:
        recording = open_capture(sources, given)
        if out and "probe" in recording.link:
            raise ValueError("the recording holds a probe and no file: use `stbc measure`")
        reception, sent_code = _prepare(recording.link, out, given)
        with progress_bar("decoding") as progress:
            senders = None if given["users"] else _senders(recording, sent_code)
            reception.replay(recording, progress, senders)

    heard = reception.expected
    if not out and not reception.counts["packets"]:
        heard = [Arrival(0, False, None, None, [], None)]
    complete = all(arrival.complete for arrival in heard)
    speed = reception.samples / reception.seconds / 1e6
    if as_json:
        run: dict[str, Any] = {
            "code": sent_code.spec,
            "simd": simd(),
            "samples": reception.samples,
            "seconds": reception.seconds,
            "ms_per_s": speed,
        } | ({"clipped": reception.clipped, "fault": reception.fault or None} if device else {})
        files = {"complete": complete, "files": [asdict(arrival) for arrival in heard]}
        run["causes"] = [asdict(cause) for cause in reception.causes]
        print_json(files | reception.counts | run)
    else:
        _report(reception, heard, speed)
    if reception.fault:
        click.echo(f"stbc: the radio failed: {reception.fault}", err=True)
    for arrival in heard:
        if not arrival.complete:
            click.echo(f"stbc: {_shortfall(arrival, reception, len(heard) > 1)}", err=True)
    for cause in reception.causes:
        click.echo(f"stbc: likely cause: {cause}.", err=True)
    if not complete and not device:
        print_assumed(recording)
    if reception.disk_error:
        raise reception.disk_error
    further = [file for arrival in heard for file in arrival.further]
    for file in further:
        if file.output and not file.complete:
            click.echo(f"stbc: {file.output} is another file, which is incomplete", err=True)
    is_dropped = any(file.complete and not file.output for file in further)
    if is_dropped:
        click.echo(f"stbc: a further file arrived, and {out} takes only one: name a file", err=True)
    # Ctrl-C is the usual end of a radio or a pipe.
    is_cut = reception.was_interrupted and not device and not recording.is_pipe
    if is_cut:
        click.echo("stbc: interrupted before the end of the recording", err=True)
    sys.exit(0 if complete and not is_dropped and not is_cut else 1)

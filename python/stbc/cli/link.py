# SPDX-License-Identifier: GPL-3.0-or-later
"""`stbc link`."""

from __future__ import annotations

import math
from typing import Any

import click

from .. import radio
from ..flowgraphs.tunnel import Stats, Tunnel
from ..names import in_words
from .common import HERTZ, INT, numbers
from .settings import each_option, option


def _two_frequencies(context: click.Context, parameter: click.Parameter, text: str) -> list[float]:
    found = [HERTZ.convert(each, parameter, context) for each in text.split(",")]
    if len(found) != 2:
        raise click.BadParameter("give two frequencies, as F1,F2.")
    return found


def _show(last: Stats, now: Stats, seconds: float) -> None:
    def new(name: str) -> Any:
        return now[name] - last[name]

    if not now["has_peer"]:
        click.echo(f"no peer is heard; {new('dropped')} dropped")
        return
    sent, received = (8e-3 * new(f"{n}_bytes") / seconds for n in ("acknowledged", "delivered"))
    delay = new("total_delay") / new("acknowledged") if new("acknowledged") else now["round_trip"]
    click.echo(
        f"mode {in_words(now['code']):22} {now['fec']:13}  SNR {now['snr_db']:4.1f} dB  "
        f"goodput {sent:4.0f} kbit/s out, {received:4.0f} in  retries {new('retries'):3}  "
        f"dropped {new('dropped'):2}  delay {1e3 * delay:3.0f} ms"
    )


@click.command()
@click.argument("device")
@click.option(
    "--end",
    type=click.IntRange(1, 2),
    required=True,
    help="End 1 sends on F1 and has the address 10.99.0.1; end 2 has F2 and 10.99.0.2.",
)
@click.option(
    "--freq",
    required=True,
    metavar="F1,F2",
    callback=_two_frequencies,
    help="The two ends' transmit frequencies in Hz, in a band that you may use.",
)
@option("blocks", "rate", default=radio.Radio.rate)
@option("blocks", "gain", help="The transmit gain in dB.  [default: the radio's own]")
@click.option(
    "--rx-gain",
    callback=numbers,
    metavar="DB,...",
    help="The receive gain in dB.  [default: the radio's own]",
)
@click.option(
    "--code",
    metavar="SPEC",
    help="The first code, which carries every header.  [default: alamouti]",
)
@option("link", "modes", "without --code, up to two layers of 64-QAM")
@option("link", "waveform", "ofdm")
@click.option(
    "--rx", "n_rx", type=INT, help="Number of receive antennas.  [default: as many as transmit]"
)
@each_option("blocks", "channels clock_source time_source subdev")
@option("blocks", "lo_offset", default=radio.Radio.lo_offset)
@option("blocks", "lead", default=radio.Radio.lead)
@click.option("--any-address", is_flag=True, help="Pass packets of any address, as a router needs.")
@click.option(
    "--seconds",
    type=click.FloatRange(0),
    help="Stop after this many seconds.  [default: at Ctrl-C]",
)
def link(device: str, end: int, freq: list[float], **given: Any) -> None:
    """Run one end of an IP link between two USRPs.

    DEVICE is uhd:ARGS. The link sends lost packets again, and chooses its code and rate by itself.
    It makes the network interface stbc1 or stbc2, which needs privileges. Nothing is encrypted.
    """
    if not device.startswith("uhd:"):
        raise ValueError("DEVICE must be a USRP, as uhd:ARGS: the link needs timed bursts")
    shared = {
        name: given[name]
        for name in ("rate", "clock_source", "time_source", "subdev", "lo_offset", "lead")
    }
    shared |= {"device": device, "channels": [int(each) for each in given["channels"] or ()]}
    sending = radio.Radio(freq=freq[end - 1], gain=given["gain"], **shared)
    hearing = radio.Radio(freq=freq[2 - end], gain=given["rx_gain"], **shared)
    if abs(freq[0] - freq[1]) < given["rate"]:
        raise ValueError("both ends send at once, so --freq must be at least --rate apart")
    settings = {name: given[name] for name in ("rate", "code", "modes", "waveform") if given[name]}
    if given["code"]:
        settings["modes"] = given["modes"]
    tunnel = Tunnel(end, given["n_rx"], given["any_address"], **settings)
    click.echo(f"stbc{end}: this end is 10.99.0.{end}, and its peer 10.99.0.{3 - end}")
    tunnel.run(sending, hearing, math.inf if given["seconds"] is None else given["seconds"], _show)
    click.echo(
        "packets: {acknowledged} sent, {delivered} received, {retries} retries, {dropped} dropped, "
        "{filtered} with other addresses; frames: {malformed} malformed, {foreign} foreign".format(
            **tunnel.layer.stats()
        )
    )

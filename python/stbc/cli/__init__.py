# SPDX-License-Identifier: GPL-3.0-or-later
"""The stbc command. Exit status: 0 done, 1 ran but fell short, 2 bad usage or input."""

from __future__ import annotations

import errno
import signal
import sys
import time
import warnings
from typing import NoReturn

import click

from ..files import DISK_FULL
from ..radio import RadioError
from ..stbc_python import __version__
from . import bench, channel, codes, doctor, inspect, lab, link, measure, rx, tx, upgrade
from .common import printable
from .home import borrow_home

_CLEAN_UP_SECONDS = 5


@click.group(context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(__version__, prog_name="gr-stbc")
def stbc() -> None:
    """Space-time codes for GNU Radio.

    \b
    Send a file across a fading link:
      stbc tx photo.jpg --code dustm:tx=2,rate=2 --out sent.sigmf-meta
      stbc channel sent.sigmf-meta --out heard.sigmf-meta --rx 2 --snr 30 --model jakes
      stbc rx heard.sigmf-meta --out copy.jpg
      stbc inspect heard.sigmf-meta --plot heard.png

    \b
    Measure error rates on a link, here a simulated one:
      stbc probe --code siso --code alamouti --out probe.sigmf-meta
      stbc channel probe.sigmf-meta --out faded.sigmf-meta --rx 2 --snr 30
      stbc measure faded.sigmf-meta --out measured.csv --plot measured.png

    \b
    Describe a code, and plot its simulated error rates:
      stbc info perfect:tx=2
      stbc ber --code ostbc --code perfect --rx 2 --snr 0:2:16 --plot curves.png
    """


for _command in (
    tx.tx,
    channel.channel,
    rx.rx,
    inspect.inspect,
    measure.probe,
    measure.measure,
    link.link,
    codes.info,
    codes.design,
    lab.ber,
    lab.plot,
    lab.figures,
    bench.bench,
    doctor.doctor,
    upgrade.upgrade,
):
    stbc.add_command(_command)


def _fail(message: str, status: int) -> NoReturn:
    click.echo(f"stbc: {printable(message)}", err=True)
    sys.exit(status)


def _stop_on_signals() -> None:
    """A termination request or a closed terminal cleans up as Ctrl-C does.

    A second signal soon after would cut that short, and is ignored.
    """
    deaf_until = 0.0

    def interrupt(*_: object) -> None:
        nonlocal deaf_until
        if time.monotonic() > deaf_until:
            deaf_until = time.monotonic() + _CLEAN_UP_SECONDS
            raise KeyboardInterrupt

    signal.signal(signal.SIGTERM, interrupt)
    for name in ("SIGINT", "SIGHUP"):
        # nohup and a shell's background jobs ask that these be ignored.
        if (number := getattr(signal, name, None)) and signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, interrupt)


def main() -> None:
    _stop_on_signals()
    borrow_home()
    warnings.formatwarning = lambda message, *_, **__: f"stbc: warning: {printable(message)}\n"
    try:
        stbc(prog_name="stbc")
    except ValueError as error:
        _fail(str(error), 2)
    except RadioError as error:
        _fail(str(error), 1)
    except MemoryError:
        _fail("out of memory", 1)
    except OSError as error:
        ran = error.errno in (*DISK_FULL, errno.EIO, errno.EINTR)
        place = f"{error.filename}: " if error.filename else ""
        _fail(f"{place}{error.strerror or error}", 1 if ran else 2)

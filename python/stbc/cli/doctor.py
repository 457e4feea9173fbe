# SPDX-License-Identifier: GPL-3.0-or-later
"""`stbc doctor`, for a module that loads. The launcher explains one that does not."""

from __future__ import annotations

import os
import platform
import re
import shutil
import site
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np
from gnuradio import gr

from .. import stbc_python
from ..lab import ber
from ..radio import virtual
from . import home
from .common import json_option, print_json

Finding = tuple[str, str, str]  # ok, warning or fault; the subject; what was found
_PACKAGE = Path(stbc_python.__file__).parent
_CODES = ["dustm", "ostbc", "trstbc", "perfect", "cayley:mod=2pam", "ppm"]


def _check_python() -> Finding:
    other = shutil.which("python3")
    if (
        other
        and subprocess.run(
            [other, "-c", "from gnuradio import stbc"], capture_output=True
        ).returncode
    ):
        return (
            "warning",
            "Python",
            f"{other} on the PATH cannot import gnuradio.stbc: "
            f"run your programs with {sys.executable}",
        )
    return "ok", "Python", f"{sys.version.split()[0]}, {sys.executable}"


def _check_pybind11() -> Finding:
    """Modules share their classes only if they name the same internals."""
    ours, theirs = (
        set(re.findall(rb"__pybind11_internals_v\w+?__", Path(str(module.__file__)).read_bytes()))
        for module in (stbc_python, gr.gr_python)
    )
    if ours != theirs:
        return (
            "fault",
            "pybind11",
            f"gr-stbc has {sorted(ours)} and GNU Radio has {sorted(theirs)}: "
            "rebuild with GNU Radio's pybind11 and compiler",
        )
    return "ok", "pybind11", "the same as GNU Radio's"


def _check_blocks() -> Finding:
    prefs = gr.prefs()
    paths = [
        os.environ.get("GRC_BLOCKS_PATH", ""),
        prefs.get_string("grc", "local_blocks_path", ""),
        prefs.get_string("grc", "global_blocks_path", f"{gr.prefix()}/share/gnuradio/grc/blocks"),
    ]
    folders = [Path(folder) for path in paths for folder in path.split(os.pathsep) if folder]
    found = sorted(
        {folder.resolve() for folder in folders if (folder / "stbc_code.block.yml").is_file()}
    )
    if not found:
        return (
            "fault",
            "GRC blocks",
            "none on GRC's path: set GRC_BLOCKS_PATH to PREFIX/share/gnuradio/grc/blocks",
        )
    return "ok" if len(found) == 1 else "warning", "GRC blocks", " and ".join(map(str, found))


def _check_copies() -> Finding:
    folders = [*sys.path, *site.getsitepackages(), site.getusersitepackages()]
    others = {Path(folder, "gnuradio/stbc").resolve() for folder in folders} - {_PACKAGE.resolve()}
    stale = sorted(str(path) for path in others if (path / "__init__.py").exists())
    if stale:
        return (
            "warning",
            "module",
            f"{_PACKAGE} is in use, and a copy that may shadow it is in {' and '.join(stale)}",
        )
    return "ok", "module", f"gr-stbc {stbc_python.__version__}, {_PACKAGE}"


def _check_loopback() -> Finding:
    link = {
        "packet_size": 100,
        "fec": "conv",
        "taps": np.array([[1, 1], [1, -1]]),
        "cfo": 0.01,
        "ppm": 20,
    }
    rows = ber(_CODES, 25, n_rx=2, max_bits=3200, jobs=1, **link)  # type: ignore[arg-type]
    failed = [row["code"] for row in rows if row["block_errors"]]
    if failed:
        return (
            "fault",
            "loopback",
            f"packets were lost in {', '.join(failed)}: try STBC_SIMD=generic",
        )
    return (
        "ok",
        "loopback",
        f"{sum(row['blocks'] for row in rows)} packets in {len(rows)} families arrived",
    )


def versions() -> str:
    return (
        f"gr-stbc {stbc_python.__version__}, GNU Radio {gr.version()}, "
        f"{platform.system()} on {platform.machine()}"
    )


def _examine() -> Iterator[Finding]:
    yield _check_copies()
    yield (
        "ok",
        "libraries",
        f"GNU Radio {gr.version()}, NumPy {np.__version__}, {stbc_python._volk()}",
    )
    yield (
        "ok",
        "kernel set",
        f"{stbc_python.simd()} (available: {', '.join(stbc_python.simd_available())})",
    )
    for folder in home.unusable:
        yield (
            "warning",
            "home",
            f"{folder!r} cannot be written: stbc works, but your own flowgraphs need another HOME",
        )
    if virtual.HAS_UHD:
        yield "ok", "type=virtual", f"other UHD programs need UHD_MODULE_PATH={virtual.FINDER}"
    else:
        yield "ok", "UHD", "not in this build, so no USRP can be opened"
    yield from (
        check() for check in (_check_python, _check_pybind11, _check_blocks, _check_loopback)
    )


@click.command()
@json_option
def doctor(as_json: bool) -> None:
    """Check the installation, and run a short loopback test.

    This command does not search for radios.
    """
    findings = list(_examine())
    if as_json:
        print_json(
            [dict(zip(("state", "subject", "found"), each, strict=True)) for each in findings]
        )
    else:
        for state, subject, found in findings:
            click.echo(f"{state:8}{subject:14}{found}")
    sys.exit(any(state == "fault" for state, _, _ in findings))

# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes the device arguments type=virtual known to UHD in this process, and in no other."""

from __future__ import annotations

import ctypes
import subprocess
import sys
from importlib.abc import MetaPathFinder
from pathlib import Path
from typing import Any

from .. import stbc_python

# It loads the device itself only when that is named.
FINDER = Path(stbc_python.__file__).with_name("stbc_uhd_finder.so")
HAS_UHD = FINDER.exists()  # whether this build has the radio blocks
_USERS = {"gnuradio.uhd", "gnuradio.soapy"}


class _WithUhd(MetaPathFinder):
    """Waits for the import of gr-uhd or gr-soapy: libuhd is large, and few programs need it."""

    def find_spec(self, name: str, *_: Any, **__: Any) -> None:
        if name in _USERS:
            ctypes.CDLL(str(FINDER))


def offer_to_uhd() -> None:
    if not HAS_UHD:
        return
    if _USERS & sys.modules.keys():
        ctypes.CDLL(str(FINDER))
    else:
        sys.meta_path.insert(0, _WithUhd())


def without_network() -> list[str] | None:
    """The words to put before a command so that UHD's search reaches nobody, if there are any."""
    for words in (["unshare", "-n"], ["unshare", "-cn"]):
        try:
            if subprocess.run([*words, "true"], capture_output=True).returncode == 0:
                return words
        except FileNotFoundError:
            break
    return None

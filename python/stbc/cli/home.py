# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio starts no flowgraph unless it can keep its preferences in a home folder."""

from __future__ import annotations

import atexit
import os
import shutil
import tempfile
from pathlib import Path

unusable: list[str] = []  # the home that a temporary one stands in for


def borrow_home() -> None:
    """A service or a container often has none that can be written."""
    home = os.environ.get("HOME")
    if home is None:
        return
    own = Path(home, ".gnuradio")
    folder = own if os.path.lexists(own) else Path(home)
    if home and os.path.isdir(folder) and os.access(folder, os.W_OK | os.X_OK):  # noqa: PTH112
        return
    unusable.append(home)
    os.environ["HOME"] = tempfile.mkdtemp(prefix="stbc-home-")
    atexit.register(shutil.rmtree, os.environ["HOME"], ignore_errors=True)

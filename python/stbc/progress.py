# SPDX-License-Identifier: GPL-3.0-or-later
"""A progress bar for terminals and notebooks."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

Progress = Callable[[float], None]
_DELAY = 0.3  # seconds, so that quick work shows none


@contextmanager
def progress_bar(label: str, wanted: Progress | bool = True) -> Iterator[Progress]:
    """Yields a function that takes the fraction done: the one that is given, or else a bar's.
    That draws only on a terminal or in a notebook."""
    if callable(wanted):
        yield wanted
        return
    is_seen = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    layout, is_hidden = "{l_bar}{bar}| {elapsed}<{remaining}", not (wanted and is_seen)
    with tqdm(
        desc=label, total=1, bar_format=layout, leave=False, delay=_DELAY, disable=is_hidden
    ) as bar:
        yield lambda fraction: bar.update(min(fraction, 1) - bar.n)

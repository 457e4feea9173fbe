# SPDX-License-Identifier: GPL-3.0-or-later
"""The matrices of differential unitary codes, and the search for new ones."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .stbc_python import _code, _dustm_codebook, _dustm_search

# A search of this many candidates ends within seconds.
_QUICK = 2e8
_STEP = 100_000


def dustm_codebook(code: _code | str) -> tuple[NDArray[np.complex64], NDArray[np.int32]]:
    return _dustm_codebook(_code(code))


@dataclass(frozen=True)
class Design:
    """The best cyclic code that a search found."""

    spec: str
    u: list[int]
    diversity_product: float
    exhaustive: bool  # so that no better one exists
    candidates: int  # pass it back, with the seed, to repeat a random search


def dustm_design(
    tx: int,
    size: int,
    seconds: float = 10,
    seed: int = 0,
    exhaustive: bool | None = None,
    candidates: int | None = None,
    progress: Callable[[float], None] | None = None,
) -> Design:
    if not 0 < seconds < float("inf"):
        raise ValueError(f"seconds={seconds} must be a positive number")
    if not 0 <= seed < 2**64:
        raise ValueError(f"seed={seed} is out of range: use 0 to 2^64 - 1")
    if candidates is not None and candidates < 1:
        raise ValueError(f"candidates={candidates} must be 1 or more")
    total = _dustm_search(tx, size, True, seed).execute(0)[3]
    if exhaustive is None:
        exhaustive = total <= _QUICK
    search = _dustm_search(tx, size, exhaustive, seed)
    start = time.monotonic()
    fraction = 0.0
    while fraction < 1:
        u, zeta, tried, _, done = search.execute(_STEP)
        if exhaustive or done:
            fraction = 1 if done else min(tried / total, 0.999)
        else:
            fraction = tried / candidates if candidates else (time.monotonic() - start) / seconds
        if progress:
            progress(min(fraction, 1))
    spec = f"dustm:tx={tx},size={size},u={'/'.join(map(str, u))}"
    return Design(spec, u, zeta, done, int(tried))

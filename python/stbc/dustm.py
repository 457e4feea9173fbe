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
    """Returns a differential unitary code's codewords, as [symbol, time, antenna], and the symbol
    that each bit label sends.

    Example:
        >>> matrices, symbols = stbc.dustm_codebook("dustm:tx=2,rate=1")
        >>> assert matrices.shape == (4, 2, 2)
    """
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
    """Searches for the cyclic differential unitary code with the largest diversity product
    (Hochwald and Sweldens, 2000, section VII-B), and returns the best design.

    Arguments:
        tx, size: The numbers of transmit antennas and of codewords.
        seconds, seed: The time and the seed of a search that climbs from random starts.
        exhaustive: Whether to try every design. The default does so where that is quick.
        candidates: The number of designs to try, in place of `seconds`, so that results repeat.
        progress: A function that is called with the share of the work that is done.

    Example:
        >>> design = stbc.dustm_design(tx=2, size=16)
    """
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

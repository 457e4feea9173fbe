# SPDX-License-Identifier: GPL-3.0-or-later
"""The multi-user downlink on arrays."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import arrays
from .stbc_python import _code, _despread, _spread


def spread(
    code: _code | str,
    users: Sequence[ArrayLike],
    kind: str = "auto",
    levels: ArrayLike | None = None,
) -> NDArray[np.complex64]:
    """Does the work of stbc.spreader() on arrays, and returns [n_tx, users * time].

    `users` holds each user's encoded samples, [n_tx, time].

    Example:
        >>> assert stbc.spread("siso", [[[1, 1]], [[1, -1]]]).shape == (1, 4)
    """
    shared = _code(code)
    signals = [arrays.antenna_rows(user, np.complex64, "a user's samples") for user in users]
    shapes = {signal.shape for signal in signals}
    if len(shapes) != 1 or len(signals[0]) != shared.n_tx:
        raise ValueError(
            f"every user must have one shape, [{shared.n_tx}, samples], not {sorted(shapes)}"
        )
    arrays.require_blocks(signals[0], shared.block_len)
    shares = arrays.convert([] if levels is None else levels, np.float64, "levels")
    return _spread(shared, np.stack(signals, axis=1), kind, shares.ravel().tolist())


def despread(
    code: _code | str, rx: ArrayLike, users: int, user: int, kind: str = "auto", alpha: float = 0
) -> NDArray[np.complex64]:
    """Does the work of stbc.despreader() on an array, and returns one user's [n_rx, time].

    `rx` holds the received samples, [n_rx, users * time].

    Example:
        >>> air = stbc.spread("siso", [[[1, 1]], [[1, -1]]])
        >>> own = stbc.despread("siso", air, users=2, user=1)
        >>> assert np.array_equal(np.sign(own.real), [[1, -1]])
    """
    shared = _code(code)
    samples = arrays.antenna_rows(rx, np.complex64, "rx")
    arrays.require_blocks(samples, shared.block_len * max(users, 1))
    return _despread(shared, samples, users, user, kind, alpha)

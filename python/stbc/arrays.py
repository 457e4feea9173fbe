"""Turns what users pass for arrays into what the C library takes, losing nothing."""

from __future__ import annotations

import os
from typing import Any, Union

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

ArrayOrFile = Union[ArrayLike, "os.PathLike[str]"]


def convert(value: ArrayLike, dtype: DTypeLike, name: str) -> NDArray[Any]:
    """A contiguous array of this type. Only floating-point precision may change."""
    given = np.asarray(value)
    wanted = np.dtype(dtype)
    if given.dtype.kind not in ("biufc" if wanted.kind == "c" else "biuf"):
        raise ValueError(f"{name} must be numbers that fit {wanted}, not {given.dtype}")
    with np.errstate(invalid="ignore", over="ignore"):
        result = np.ascontiguousarray(given, wanted)
    if wanted.kind in "iu" and given.dtype != wanted and not np.all(result == given):
        raise ValueError(f"{name} cannot hold the value {given[result != given].flat[0]}")
    return result


def antenna_rows(value: ArrayLike, dtype: DTypeLike, name: str) -> NDArray[Any]:
    """Samples as [antenna, time]. A flat array is one antenna."""
    samples: NDArray[Any] = np.atleast_2d(convert(value, dtype, name))
    if samples.ndim != 2:
        raise ValueError(f"{name} must be [antenna, time], not of shape {samples.shape}")
    return samples


def require_blocks(samples: NDArray[Any], block_len: int) -> None:
    if samples.shape[1] % block_len:
        raise ValueError(
            f"arrays are [antenna, time], and {samples.shape[1]} samples are not whole "
            f"blocks of {block_len}"
        )


def load(value: ArrayOrFile) -> NDArray[Any]:
    """An array as it is, or mapped from the .npy file that a path names."""
    if not isinstance(value, (str, os.PathLike)):
        return np.asarray(value)
    try:
        return np.lib.format.open_memmap(os.fspath(value), mode="r")  # type: ignore[no-untyped-call, no-any-return]
    except OSError as error:
        raise ValueError(f"cannot read {value}: {error.strerror}") from None
    except Exception as error:  # NumPy's header parser raises many kinds
        raise ValueError(f"{value} is not a .npy file of numbers: {error}") from None

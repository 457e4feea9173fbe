# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns what users pass for arrays into what the C library takes, losing nothing."""

from __future__ import annotations

import math
import os
import zipfile
from pathlib import Path
from typing import Any, Union

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

ArrayOrFile = Union[ArrayLike, "os.PathLike[str]"]
MAX_VALUES = 1 << 23  # that are unpacked from a file
_format: Any = np.lib.format


class Bursts(np.ndarray):  # type: ignore[type-arg]
    """Samples with what a Transmitter's tags would say. What is made from them has None there."""

    signal_power: float | None = None
    sps: int | None = None

    def __array_wrap__(self, array: Any, *_: Any) -> Any:
        return np.asarray(array)[()]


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


def _only_array(shapes: dict[str, tuple[int, ...]]) -> str:
    """Single numbers beside it do not count."""
    names = [name for name, shape in shapes.items() if math.prod(shape) > 1] or list(shapes)
    if len(names) != 1:
        raise ValueError(f"it must hold one array, and has {len(names)}: {', '.join(names):.200}")
    if math.prod(shapes[names[0]]) > MAX_VALUES:
        raise ValueError(f"its array has more than {MAX_VALUES} values")
    return names[0]


def _from_npz(path: str) -> Any:
    with zipfile.ZipFile(path) as archive:
        shapes: dict[str, tuple[int, ...]] = {}
        for name in archive.namelist():
            with archive.open(name) as file:
                old = _format.read_magic(file) == (1, 0)
                shape, _, dtype = getattr(_format, f"read_array_header_{2 - old}_0")(file)
                shapes |= {name: shape} if dtype.kind in "biufc" else {}
        with archive.open(_only_array(shapes)) as file:
            return _format.read_array(file)


def _from_mat(path: str) -> Any:
    from scipy import io

    if io.matlab.matfile_version(path)[0] == 2:
        raise ValueError("it has MATLAB's format 7.3: save it with -v7")
    others = ("char", "cell", "struct", "object", "sparse")
    name = _only_array(
        {name: shape for name, shape, kind in io.whosmat(path) if kind not in others}
    )
    return io.loadmat(path, variable_names=[name])[name]


def load(value: ArrayOrFile) -> NDArray[Any]:
    """An array as it is, or from a .npy, .npz or .mat file. The first is mapped."""
    if not isinstance(value, (str, os.PathLike)):
        return np.asarray(value)
    path = os.fspath(value)
    try:
        with Path(path).open("rb") as file:
            start = file.read(6)
        reader = _from_npz if start[:2] == b"PK" else _from_mat if start == b"MATLAB" else None
        return reader(path) if reader else _format.open_memmap(path, mode="r")  # type: ignore[no-any-return]
    except Exception as error:  # the parsers raise many kinds
        if isinstance(error, OSError) and error.strerror:
            raise ValueError(f"cannot read {value}: {error.strerror}") from None
        raise ValueError(
            f"{value} is not a .npy file of numbers, or a usable .npz or .mat: {error}"
        ) from None

"""SigMF's sample formats."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

_NAME = re.compile(r"([rc])(f32|f64|[iu]32|[iu]16|[iu]8)(?:_(le|be))?")


# The names that UHD's tools and raw files' endings use.
RAW_NAMES = {
    "fc32": "cf32",
    "cfile": "cf32",
    "cf32": "cf32",
    "fc64": "cf64",
    "sc16": "ci16",
    "cs16": "ci16",
    "ci16": "ci16",
    "sc8": "ci8",
    "cs8": "ci8",
    "cu8": "cu8",
}


# Endings of raw files that hold cf32, unless the user says otherwise.
RAW_SUFFIXES = (".cf32", ".fc32", ".cfile", ".raw", ".dat", ".bin", ".iq")


@dataclass(frozen=True)
class Datatype:
    number: np.dtype[Any]
    is_complex: bool

    @classmethod
    def parse(cls, name: object) -> Datatype:
        text = str(name).strip().lower()
        match = _NAME.fullmatch(RAW_NAMES.get(text, text))
        if not match:
            raise ValueError(
                f"{name!r:.40} is no SigMF datatype: use c or r, then f32, f64, i32, i16, i8, "
                "u32, u16 or u8, then _le or _be, as in cf32_le"
            )
        order = ">" if match[3] == "be" else "<"
        return cls(np.dtype(f"{order}{match[2][0]}{int(match[2][1:]) // 8}"), match[1] == "c")

    @property
    def size(self) -> int:
        """Bytes in one sample of one channel."""
        return self.number.itemsize * (2 if self.is_complex else 1)

    def decode(self, raw: bytes) -> NDArray[np.complex64]:
        """Samples, with integers scaled to [-1, 1)."""
        numbers = np.frombuffer(raw, self.number)
        if self.number.kind != "f":
            half = 2.0 ** (8 * self.number.itemsize - 1)
            wide: NDArray[Any] = numbers.astype(
                np.float32 if self.number.itemsize < 4 else np.float64
            )
            numbers = (wide - (half if self.number.kind == "u" else 0)) / half
        with np.errstate(over="ignore", invalid="ignore"):
            floats = numbers.astype(np.float32, copy=False)
        return floats.view(np.complex64) if self.is_complex else floats.astype(np.complex64)

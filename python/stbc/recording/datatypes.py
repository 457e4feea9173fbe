# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF's sample formats."""

from __future__ import annotations

import io
import re
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

_NAME = re.compile(r"([rc])(f32|f64|[iu]32|i24|[iu]16|[iu]8)(?:_(le|be))?")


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
# With UHD's --type, and the endings of PortaPack, inspectrum and Universal Radio Hacker.
READ_NAMES = RAW_NAMES | {
    **dict.fromkeys(["float", "complex", "c32"], "cf32"),
    **dict.fromkeys(["double", "cf64"], "cf64"),
    **dict.fromkeys(["cs32", "sc32", "ci32"], "ci32"),
    **dict.fromkeys(["short", "c16", "complex32s"], "ci16"),
    **dict.fromkeys(["ci8", "c8", "complex16s"], "ci8"),
    **dict.fromkeys(["uc8", "complex16u"], "cu8"),
    **{"f32": "cf32", "s16": "ci16", "s8": "ci8", "u8": "cu8"},  # SatDump's
}


# Endings of raw files that hold cf32, unless the user says otherwise.
RAW_SUFFIXES = (".cf32", ".fc32", ".cfile", ".raw", ".dat", ".bin", ".iq")


@dataclass(frozen=True)
class Datatype:
    number: np.dtype[Any]
    is_complex: bool
    is_24_bits: bool = False  # of the number's 32, little-endian
    spare_bits: int = 0  # above full scale

    @classmethod
    def parse(cls, name: object) -> Datatype:
        text = str(name).strip().lower()
        match = _NAME.fullmatch(READ_NAMES.get(text, text))
        if not match:
            raise ValueError(
                f"{name!r:.40} is no SigMF datatype: use c or r, then f32, f64, i32, i16, i8, "
                "u32, u16 or u8, then _le or _be, as in cf32_le"
            )
        if match[2] == "i24" and match[3] == "be":
            raise ValueError("samples of 24 bits are read only as little-endian")
        if match[2] == "i24":
            return cls(np.dtype("<i4"), match[1] == "c", True)
        order = ">" if match[3] == "be" else "<"
        return cls(np.dtype(f"{order}{match[2][0]}{int(match[2][1:]) // 8}"), match[1] == "c")

    @property
    def size(self) -> int:
        """Bytes in one sample of one channel."""
        return (self.number.itemsize - self.is_24_bits) * (2 if self.is_complex else 1)

    def is_absurd(self, raw: bytes, kinds: int = 8) -> bool:
        """Whether they are floats that no radio gives, as integers make when they are read so.
        Those have more than so many `kinds` of value, unlike a stream that is stuck at NaN."""
        if self.number.kind != "f":
            return False
        with np.errstate(all="ignore"):
            sizes = np.abs(np.frombuffer(raw, self.number, len(raw) // self.number.itemsize))
            sizes = sizes[sizes != 0]
            absurd = sizes[~((sizes > 1e-25) & (sizes < 1e12))]
        return (
            len(absurd) > len(sizes) / 5
            and len(np.unique(absurd.view(f"u{absurd.itemsize}"))) > kinds
        )

    def other_floats(self, raw: bytes) -> tuple[str, str] | None:
        """The datatype, and its name in words, if cf32_le is plainly doubles or big-endian."""
        if self != Datatype.parse("cf32_le"):
            return None
        words = np.frombuffer(raw, "<u4", len(raw) // 8 * 2).reshape(-1, 2)
        for order, (low, high) in {"le": words.T, "be": words.byteswap().T[::-1]}.items():
            # A double's high word has a sound exponent. Its low word is noise, or all but empty.
            exponents = high[high << 1 != 0] >> 20 & 0x7FF
            is_sound = len(np.unique(high)) > 8 and np.all(abs(exponents - 1003.0) < 60)
            is_low = self.is_absurd(low.tobytes(), 0) or not np.any(low << 3)
            if is_sound and is_low and not self.is_absurd(high.tobytes()):
                return f"cf64_{order}", "doubles (complex128)"
        if self.is_absurd(raw) and not Datatype.parse("cf32_be").is_absurd(raw):
            return "cf32_be", "big-endian floats"
        return None

    def check(self, raw: bytes, name: object) -> None:
        if other := self.other_floats(raw):
            warnings.warn(f"{name} looks like {other[1]}: give --datatype {other[0]}", stacklevel=2)
        elif self.is_absurd(raw):
            warnings.warn(
                f"{name} does not look like floats: if it holds integers, give --datatype, such "
                "as sc16 for UHD's, ci8 for a HackRF's or cu8 for an RTL-SDR's",
                stacklevel=2,
            )

    def decode(self, raw: bytes | bytearray) -> NDArray[np.complex64]:
        """Samples, with integers scaled to [-1, 1)."""
        numbers: NDArray[Any]
        if self.is_24_bits:
            import soundfile

            layout = {"format": "RAW", "subtype": "PCM_24", "endian": "LITTLE", "channels": 1}
            numbers = soundfile.read(io.BytesIO(raw), dtype="int32", samplerate=1, **layout)[0]
        else:
            numbers = np.frombuffer(raw, self.number)
        if self.number.kind != "f":
            half = 2.0 ** (8 * self.number.itemsize - 1 - self.spare_bits)
            wide: NDArray[Any] = numbers.astype(
                np.float32 if self.number.itemsize < 4 else np.float64
            )
            numbers = (wide - (half if self.number.kind == "u" else 0)) / half
        with np.errstate(over="ignore", invalid="ignore"):
            floats = numbers.astype(np.float32, copy=False)
        return floats.view(np.complex64) if self.is_complex else floats.astype(np.complex64)

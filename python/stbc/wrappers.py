# SPDX-License-Identifier: GPL-3.0-or-later
"""Functions of the extension module, in a form whose docstrings can be set."""

from __future__ import annotations

from typing import Any

from . import stbc_python


def fec_encoder(frame_bits: int, fec: str = "ldpc") -> Any:
    return stbc_python.fec_encoder(frame_bits, fec)


def fec_decoder(frame_bits: int, fec: str = "ldpc") -> Any:
    return stbc_python.fec_decoder(frame_bits, fec)


def simd() -> str:
    return stbc_python.simd()


def simd_available() -> list[str]:
    return stbc_python.simd_available()

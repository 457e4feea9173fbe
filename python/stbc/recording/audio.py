# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV, RF64, Wave64 and FLAC files, by soundfile. Each pair of channels is an antenna's I and Q."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .datatypes import Datatype
from .samples import ENDLESS, Dataset, Recording, whole

MAGIC = rb"(RIFF|RF64|BW64)....WAVE|riff\x2e\x91|fLaC"
_DATATYPES = {"PCM_U8": "cu8", "PCM_S8": "ci8", "PCM_16": "ci16", "PCM_24": "ci24"}
_DATATYPES |= {"PCM_32": "ci32", "FLOAT": "cf32", "DOUBLE": "cf64"}
_LONGEST_TAIL = 1 << 20  # bytes of chunks after the samples


class _File(io.FileIO):
    """BW64 is RF64 under a name that libsndfile does not know."""

    def readinto(self, buffer: Any) -> int:
        is_start, n = self.tell() == 0, super().readinto(buffer) or 0
        if is_start and buffer[:4] == b"BW64":
            buffer[:4] = b"RF64"
        return n


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Any, int]]:
    """The sound, and the place of its first sample in the file."""
    import soundfile

    try:
        with _File(path) as file, soundfile.SoundFile(file) as sound:
            yield sound, file.tell()
    except RuntimeError as error:
        cause = getattr(error, "error_string", error)
        raise ValueError(f"{path} is damaged as a WAV or FLAC file: {cause}") from None


class _Flac(Dataset):
    def chunks(self, size: int) -> Iterator[NDArray[np.complex64]]:
        with _opened(self.path) as (sound, _):
            while len(parts := sound.read(size, "float32")):
                yield parts.view(np.complex64).T


def _true_size(stated: int, left: int, frame: int, is_riff: bool) -> int:
    """libsndfile believes the header. But a recorder that was stopped leaves the size unset, and
    one that goes on past 4 GiB lets RIFF's size wrap, or stops it just short of 2 or 4 GiB."""
    if not stated:
        return left
    if not is_riff:
        return stated
    size = stated + (left - stated) // 2**32 * 2**32
    if -size % 2**31 < _LONGEST_TAIL or left - size > _LONGEST_TAIL:
        return left
    return min(size + -size % frame, left)


def read(path: Path) -> Recording:
    with _opened(path) as (sound, start):
        form, subtype, n_parts = sound.format, sound.subtype, sound.channels
        rate, n_samples = sound.samplerate, sound.frames
    if subtype not in _DATATYPES:
        raise ValueError(f"its encoding {subtype} is neither PCM nor float")
    if n_parts % 2:
        raise ValueError(f"it has {n_parts} audio channels, and I/Q needs pairs")
    datatype, n_channels = Datatype.parse(_DATATYPES[subtype]), n_parts // 2
    if form == "FLAC":
        if n_samples >= ENDLESS:
            raise ValueError("this FLAC file does not state its length: unpack it with `flac -d`")
        return whole([_Flac(path, datatype, n_channels, [(0, n_samples)])], rate)
    frame, left = datatype.size * n_channels, path.stat().st_size - start
    size = _true_size(n_samples * frame, left, frame, form in ("WAV", "WAVEX"))
    return whole([Dataset(path, datatype, n_channels, [(start, size // frame)])], rate)

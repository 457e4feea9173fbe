# SPDX-License-Identifier: GPL-3.0-or-later
"""Files of samples with a header of their own: audio, NumPy's, SDRangel's and File Meta Sink's."""

from __future__ import annotations

import json
import re
import struct
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np

from .. import arrays
from . import audio, file_meta
from .datatypes import Datatype
from .samples import MAX_CHANNELS, Dataset, Recording, whole

_PACKED = {
    rb"\x1f\x8b\x08": "gzip: unpack it with `tar -xf`, or if it is no archive with `gunzip`",
    rb"\xfd7zXZ": "xz: unpack it with `tar -xf`, or if it is no archive with `unxz`",
    rb"BZh\d1AY": "bzip2: unpack it with `tar -xf`, or if it is no archive with `bunzip2`",
    rb"\x28\xb5\x2f\xfd": "zstd: unpack it with `tar -xf`, or if it is no archive with `unzstd`",
    rb"PK\x03\x04": "zip: unpack it with `unzip`",
}
_SAVE = "save the samples with numpy.save, or raw"
_UNREAD = {
    rb"MATLAB ": f"MATLAB's: {_SAVE}",
    rb"(.{512}|.{1024}|.{2048})?\x89HDF\r\n": f"HDF5: {_SAVE}, as h5py reads them",
    rb"TDSm": f"LabVIEW's TDMS: {_SAVE}",
    rb"BLUE(EEEI|IEEE)": f"a Midas BLUE file: {_SAVE}",
    rb"ZIQ_": "SatDump's ZIQ: record cs16 or cf32 instead",
    rb"OggS\0|ID3[\x02-\x04]\0": "compressed audio, Ogg or MP3: convert it to WAV",
    rb"RIFX....WAVE|FORM....AIF[FC]|caff\0\x01": "not RIFF audio: convert it to WAV",
    rb"\xd4\xc3\xb2\xa1\x02\0|\n\r\r\n....\x4d\x3c\x2b\x1a": "a capture of network packets",
    rb".{257}ustar": "a tar archive: unpack it with `tar -xf`, or name a SigMF one .sigmf",
}
_NUMBERS = re.compile(r"^[-+.,;\t \"()eEij]*\d[-+.,;\t \"()eEij\d]*\r?\n", re.MULTILINE)
_ONE_LINE = re.compile(r"(?=(.*?\d[,;\t ]){20})[-+.,;\s()eEij\d]{200,}")
_SDRIQ_LEN = 32


def _npy(path: Path) -> Recording:
    samples = arrays.load(path)
    kind, shape = samples.dtype.kind, samples.shape
    is_pairs = kind in "iuf" and shape[1:] == (2,) and samples.flags.c_contiguous
    if not is_pairs and not (kind == "c" and samples.ndim in (1, 2)):
        raise ValueError(
            f"this NumPy array is {samples.dtype} of shape {shape}: save complex samples, "
            "[antenna, time], or real ones as [time, 2] for I and Q"
        )
    number = np.dtype(samples.real.dtype)
    datatype = Datatype.parse(
        f"c{number.kind}{8 * number.itemsize}_{'be' if number.str[0] == '>' else 'le'}"
    )
    start = samples.offset  # type: ignore[attr-defined]
    rows, columns = (shape[0], 1) if is_pairs or samples.ndim == 1 else shape
    rows, columns = (rows, columns) if samples.flags.c_contiguous else (columns, rows)
    if rows >= columns or rows > MAX_CHANNELS:
        return whole([Dataset(path, datatype, columns, [(start, rows)])])
    starts = (start + row * columns * datatype.size for row in range(rows))
    return whole([Dataset(path, datatype, 1, [(at, columns)]) for at in starts])


def _sdriq(path: Path, header: bytes) -> Recording:
    """SDRangel keeps 24 bits in 32."""
    rate, centre, _, bits = struct.unpack_from("<IQQI", header)
    if bits not in (16, 24):
        raise ValueError(f"this SDRangel file has samples of {bits} bits, and not 16 or 24")
    form = Datatype.parse("ci16") if bits == 16 else replace(Datatype.parse("ci32"), spare_bits=8)
    extents = [(_SDRIQ_LEN, (path.stat().st_size - _SDRIQ_LEN) // form.size)]
    return replace(whole([Dataset(path, form, 1, extents)], rate), frequency=float(centre))


def _is_sdriq(start: bytes) -> bool:
    return start[28:_SDRIQ_LEN] == struct.pack("<I", zlib.crc32(start[:28]))


def is_container(start: bytes) -> bool:
    known = re.match(audio.MAGIC + rb"|\x93NUMPY", start, re.DOTALL)
    return bool(known) or file_meta.is_header(start) or _is_sdriq(start)


def refuse_unread(start: bytes) -> None:
    """Names a kind of file that would otherwise be searched as raw samples."""
    for magic, advice in _PACKED.items():
        if re.match(magic, start):
            raise ValueError(f"it is compressed with {advice}")
    for magic, advice in _UNREAD.items():
        if re.match(magic, start, re.DOTALL):
            raise ValueError(f"it is {advice}")
    text = start.decode(json.detect_encoding(start), "ignore")
    # Weak samples of 8 bits are printable too, but hold no lines of numbers.
    if len(_NUMBERS.findall(text)) > max(2, text.count("\n") // 2) or _ONE_LINE.fullmatch(text):
        raise ValueError(f"it is text, such as a CSV file: {_SAVE}, as numpy.loadtxt reads them")


def open_container(path: Path, is_archive: bool) -> Recording | None:
    """By its content. None if it has no header that is known."""
    detached = Path(f"{path}.hdr")
    try:
        with path.open("rb") as file:
            start = file.read(4096)
            if re.match(audio.MAGIC, start, re.DOTALL):
                return audio.read(path)
            if _is_sdriq(start):
                return _sdriq(path, start)
            if is_container(start):
                return _npy(path) if start[0] == 0x93 else file_meta.read(path, file, True)
            refuse_unread(start[:256] if is_archive else start)
        if detached.is_file():
            with detached.open("rb") as file:
                if file_meta.is_header(file.read(16)):
                    recording = file_meta.read(path, file, False)
                    recording.files.append(detached)
                    return recording
    except struct.error:
        raise ValueError("its header is cut short") from None
    if path.suffix.lower() == ".sdriq":
        raise ValueError("its SDRangel header fails its CRC")
    return None

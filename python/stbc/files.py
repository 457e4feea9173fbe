# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes files so that a kill or a full disk damages nothing and fakes nothing."""

from __future__ import annotations

import contextlib
import errno
import hashlib
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

from .streams import STDOUT, descriptor_of, open_output

DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def require_file(path: Path) -> None:
    """Refuses what cannot be read twice, or at all."""
    if not path.exists():
        raise ValueError(f"{path} does not exist")
    if not path.is_file():
        raise ValueError(f"{path} is not a regular file")


def refuse_overwrite(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """No command writes over what it reads, under any name."""
    sources = [path for path in inputs if path.exists()]
    for output in outputs:
        if output.exists() and any(output.samefile(source) for source in sources):
            raise ValueError(f"{output} is also an input: choose another output")


def real_path(path: Path) -> Path:
    """Where a name leads, whether or not a file is there yet."""
    real = Path(os.path.realpath(path))
    if real.is_symlink():
        raise ValueError(f"{path} is a loop of symbolic links")
    return real


def is_stream(path: Path) -> bool:
    """A device, a pipe or an open descriptor, which must be written to and not replaced."""
    if descriptor_of(path, STDOUT) is not None:
        return True
    return path.exists() and not path.is_file() and not path.is_dir()


def remove(paths: Iterable[Path]) -> None:
    for path in paths:
        with contextlib.suppress(OSError):
            path.unlink()


def digest(file: BinaryIO, algorithm: str) -> bytes:
    """Of the whole file, a piece at a time."""
    file.seek(0)
    state = hashlib.new(algorithm)
    while piece := file.read(1 << 20):
        state.update(piece)
    return state.digest()


class PendingFile:
    """A file that takes its name only on commit(). Closed without one, it is gone.

    A stream gets what is written `in_order` at once, and otherwise as it is released.
    """

    def __init__(self, path: Path, in_order: bool = False) -> None:
        if path.is_dir():
            raise ValueError(f"{path} is a folder, not a file")
        self._is_stream = is_stream(path)
        self.path = path if self._is_stream else real_path(path)
        folder = Path(tempfile.gettempdir()) if self._is_stream else self.path.parent
        self._temporary = folder / f".{path.name[:40]}.{secrets.token_hex(4)}.part"
        self._is_direct, self._released = self._is_stream and in_order, 0
        self._stream: BinaryIO | None = None
        try:
            self.file: BinaryIO = (
                open_output(path) if self._is_direct else self._temporary.open("x+b")
            )
        except OSError as error:
            raise ValueError(f"cannot write {path}: {error.strerror}") from None

    def alias(self, folders: Iterable[Path]) -> list[Path]:
        """Gives the contents one more hidden name in each folder, or in none if that fails."""
        names = [folder / self._temporary.with_suffix(".new").name for folder in folders]
        try:
            for name in names:
                name.hardlink_to(self._temporary)
        except OSError:  # such as a file system without hard links
            remove(names)
            return []
        return names

    def append(self, data: bytes | memoryview) -> None:
        """Hands all of it to the system now, or to a file none. Do not mix it with `file.write`."""
        if self._is_direct:
            self.file.write(data)
            self.file.flush()
            return
        descriptor, left = self.file.fileno(), memoryview(data)
        size = os.lseek(descriptor, 0, os.SEEK_END)
        try:
            while left:
                left = left[os.write(descriptor, left) :]
        except OSError as error:
            self.cut(size)
            raise OSError(error.errno, error.strerror, str(self.path)) from None

    def cut(self, size: int) -> None:
        os.ftruncate(self.file.fileno(), size)

    def sync(self) -> None:
        """Finds out now whether the disk has room."""
        self.file.flush()
        if not self._is_stream:
            os.fsync(self.file.fileno())

    def release(self, end: int) -> None:
        """Says that the bytes before this one are final."""
        if self._is_stream and not self._is_direct:
            self._stream = self._stream or open_output(self.path)
            self.file.seek(self._released)
            while piece := self.file.read(max(0, min(end - self._released, 1 << 20))):
                self._released += self._stream.write(piece)
            self._stream.flush()

    def commit(self) -> None:
        self.sync()
        if self._is_stream:
            self.release(2**63)
            return
        if self.path.exists():
            shutil.copymode(self.path, self._temporary)
        self._temporary.replace(self.path)

    def close(self) -> None:
        for file in filter(None, (self.file, self._stream)):
            with contextlib.suppress(OSError):
                file.close()
        self._temporary.unlink(missing_ok=True)

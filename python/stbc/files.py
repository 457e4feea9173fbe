# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes files so that a kill or a full disk damages nothing, fakes nothing and exposes nothing."""

from __future__ import annotations

import errno
import hashlib
import os
import stat
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, suppress
from itertools import count
from pathlib import Path
from typing import IO

DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
DASH = Path("-")  # standard input or output
_IRREPLACEABLE = "user.stbc.irreplaceable"  # an extended attribute
_NO_MARKS = OSError, AttributeError  # from a file system or a system without such attributes
_umask_lock = threading.Lock()
data_output = 1  # the descriptor that DASH writes to


def require_file(path: Path) -> None:
    """Refuses what cannot be read twice, or at all."""
    if not path.exists():
        raise ValueError(f"{path} does not exist")
    if not path.is_file():
        raise ValueError(f"{path} is not a regular file")


def real_path(path: Path) -> Path:
    """Where a name leads, whether or not a file is there yet."""
    real = Path(os.path.realpath(path))
    if real.is_symlink():
        raise ValueError(f"{path} is a loop of symbolic links")
    return real


def is_descriptor(path: Path) -> bool:
    """Whether a name stands for something that the shell has opened."""
    return path == DASH or str(path).startswith(("/dev/std", "/dev/fd/", "/proc/self/fd/"))


def is_standard_output(path: Path) -> bool:
    """As "-", or as a link such as /dev/stdout."""
    is_link = path.is_symlink() and path.exists()
    return path == DASH or (is_link and os.path.samestat(path.stat(), os.fstat(data_output)))


def is_stream(path: Path) -> bool:
    """A device, a pipe or an open descriptor, which must be written to and not replaced."""
    if is_descriptor(path) or is_standard_output(path):
        return True
    return path.exists() and not path.is_file() and not path.is_dir()


def keep_standard_output() -> None:
    """For data. All else that is printed, also by C code, goes to standard error from now on."""
    global data_output
    if data_output == 1:
        sys.stdout.flush()
        data_output = os.dup(1)
        os.dup2(2, 1)


def open_stream(path: Path, mode: str) -> AbstractContextManager[IO[bytes]]:
    import click

    if path == DASH and mode != "rb" and data_output != 1:
        return os.fdopen(os.dup(data_output), "wb")
    return click.open_file(str(path), mode)


def has_content(path: Path) -> bool:
    return not is_stream(path) and path.is_file() and path.stat().st_size > 0


def mark_irreplaceable(path: Path, is_so: bool = True) -> None:
    """For a file whose format cannot say so. A file system such as FAT keeps no mark."""
    if is_stream(path):
        return
    with suppress(*_NO_MARKS):
        if is_so:
            os.setxattr(path, _IRREPLACEABLE, b"1")
        else:
            os.removexattr(path, _IRREPLACEABLE)


def is_marked(path: Path) -> bool:
    with suppress(*_NO_MARKS):
        return _IRREPLACEABLE in os.listxattr(path)
    return False


def partial_names(path: Path) -> Iterator[Path]:
    """For what is not complete, and so may not replace the file at this path."""
    yield path.with_name(f"{path.name}.partial")
    yield from (path.with_name(f"{path.name}.partial{number}") for number in count(2))


def first_unused(names: Iterator[Path]) -> Path:
    return next(name for name in names if not os.path.lexists(name))


def digest(file: IO[bytes], algorithm: str) -> bytes:
    """Of the whole file, a piece at a time."""
    file.seek(0)
    state = hashlib.new(algorithm)
    while piece := file.read(1 << 20):
        state.update(piece)
    return state.digest()


def _new_files_mode() -> int:
    with _umask_lock:  # the mask can only be read by setting it
        mask = os.umask(0o077)
        os.umask(mask)
    return 0o666 & ~mask


class PendingFile:
    """A private file that takes its name only on commit(). Closed without one, it is gone.

    A stream gets what is written `in_order` at once, and otherwise as it is released.
    """

    def __init__(self, path: Path, in_order: bool = False) -> None:
        if path.is_dir():
            raise ValueError(f"{path} is a folder, not a file")
        self.is_stream = is_stream(path)
        self.path = path if self.is_stream else real_path(path)
        self._name: Path | None = None  # that it has been given
        self._is_direct, self._released = self.is_stream and in_order, 0
        self._stream: IO[bytes] | None = None
        self._opened = ExitStack()
        try:
            self.file = self._opened.enter_context(self._open())
        except OSError as error:
            raise ValueError(f"cannot write {path}: {error.strerror}") from None

    def _open(self) -> AbstractContextManager[IO[bytes]]:
        if self._is_direct:
            return open_stream(self.path, "ab")
        if self.is_stream:
            return tempfile.TemporaryFile()
        descriptor, name = tempfile.mkstemp(".part", f".{self.path.name[:40]}.", self.path.parent)
        self._temporary = Path(name)
        self._opened.callback(self._temporary.unlink, missing_ok=True)
        self._model = self.path.stat() if self.path.exists() else None
        return os.fdopen(descriptor, "r+b")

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
        if not self.is_stream:
            os.fsync(self.file.fileno())

    def release(self, end: int) -> None:
        """Says that the bytes before this one are final."""
        if self.is_stream and not self._is_direct:
            self._stream = self._stream or self._opened.enter_context(open_stream(self.path, "ab"))
            self.file.seek(self._released)
            while piece := self.file.read(max(0, min(end - self._released, 1 << 20))):
                self._released += self._stream.write(piece)
            self._stream.flush()

    def _take_permissions(self) -> None:
        """Those of the file that it stands for, as far as the user and the file system may."""
        model, descriptor = self._model, self.file.fileno()
        if model:
            with suppress(OSError):
                os.fchown(descriptor, -1, model.st_gid)
                os.fchown(descriptor, model.st_uid, -1)
        with suppress(OSError):
            os.fchmod(descriptor, stat.S_IMODE(model.st_mode) if model else _new_files_mode())

    def commit(self, name: Path | None = None, waits: bool = True) -> None:
        """Under its own name, or another in that folder. It may then be written and moved again.

        Unless it `waits` for the disk, it is safe from a kill but not from a power cut.
        """
        self.file.flush()
        if waits:
            self.sync()
        if self.is_stream:
            self.release(2**63)
            self._name = self.path
            return
        self._take_permissions()
        source = self.saved or self._temporary
        self._name = name or self.path
        source.replace(self._name)

    @property
    def saved(self) -> Path | None:
        """The name that it has taken."""
        return self._name if self.is_stream or not self._temporary.exists() else None

    def commit_incomplete(self) -> None:
        """Under its own name only if that replaces nothing."""
        is_taken = not self.is_stream and self.path.exists()
        self.commit(first_unused(partial_names(self.path)) if is_taken else None)

    def close(self) -> None:
        with suppress(OSError):
            self._opened.close()


def commit_together(files: Sequence[PendingFile], described_by: Sequence[PendingFile]) -> None:
    """Several files cannot be replaced at once. The old descriptions go first and the new ones
    come last, so a kill leaves none beside files that it does not describe. Ctrl-C waits."""
    everything = [*files, *described_by]
    for each in everything:
        each.sync()

    def replace() -> None:
        for each in described_by:
            if not each.is_stream and not each.saved:
                each.path.unlink(missing_ok=True)
        for each in everything:
            if not each.saved:
                each.commit()

    try:
        replace()
    except KeyboardInterrupt:
        replace()
        raise

"""Writes files so that a kill or a full disk damages nothing and fakes nothing."""

from __future__ import annotations

import contextlib
import hashlib
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO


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
    """A device or a pipe, which must be written to and not replaced."""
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
    """A file that takes its name only on commit(). Closed without one, it is gone."""

    def __init__(self, path: Path) -> None:
        if path.is_dir():
            raise ValueError(f"{path} is a folder, not a file")
        self._is_stream = is_stream(path)
        self.path = path if self._is_stream else real_path(path)
        folder = Path(tempfile.gettempdir()) if self._is_stream else self.path.parent
        self._temporary = folder / f".{path.name[:40]}.{secrets.token_hex(4)}.part"
        try:
            self.file = self._temporary.open("x+b")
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

    def sync(self) -> None:
        """Finds out now whether the disk has room."""
        self.file.flush()
        os.fsync(self.file.fileno())

    def commit(self) -> None:
        self.sync()
        if self._is_stream:
            self.file.seek(0)
            with self.path.open("wb") as stream:
                shutil.copyfileobj(self.file, stream)
            return
        if self.path.exists():
            shutil.copymode(self.path, self._temporary)
        self._temporary.replace(self.path)

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self.file.close()
        self._temporary.unlink(missing_ok=True)

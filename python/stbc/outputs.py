# SPDX-License-Identifier: GPL-3.0-or-later
"""The one rule for what a command, a function or a block may write over.

1. No output replaces an input, or another output of the same run.
2. A capture or a measurement cannot be made again. Only with `overwrite` is one replaced, or
   written over any other file.
3. Any other output is replaced only by a complete one, which PendingFile sees to.
"""

from __future__ import annotations

import json
import os
import re
import stat
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

from . import files
from .recording import RecordingWriter, open_recording
from .recording.capture import CaptureWriter
from .recording.origin import is_capture
from .recording.writer import files_of

Name = str | os.PathLike[str] | None

# The start of a results file, as CSV or as JSON, with a column that only a measurement has
_MEASURED_ROWS = re.compile(
    r'^"?code"?[,;\t].*\bmany_missed\b|\A\s*\[\s*\{(?s:.*)"many_missed":', re.I | re.M
)
_START = 1 << 20  # bytes, as a code's spec may list matrices


def _is_measurement(path: Path) -> bool:
    if not os.access(path, os.R_OK):
        return False
    with path.open("rb") as file:
        start = file.read(_START)
    return bool(_MEASURED_ROWS.search(start.decode(json.detect_encoding(start), "replace")))


def _identity(path: Path, dash: int) -> Hashable:
    """The same for all names of one file. "-" stands for the descriptor `dash`."""
    if path != files.DASH and not path.exists():
        return files.real_path(path)
    status = os.fstat(dash) if path == files.DASH else path.stat()
    # One terminal or socket can be read and written without a loss.
    direction = None if stat.S_ISREG(status.st_mode) else dash
    return status.st_dev, status.st_ino, direction


class Outputs:
    """The files of one run. Name each before any work is done; a breach raises ValueError."""

    def __init__(self, overwrite: bool = False) -> None:
        self._overwrite = overwrite
        self._inputs: set[Hashable] = set()
        self._outputs: dict[Hashable, Path] = {}

    def reads(self, *names: Name) -> None:
        self._inputs |= {_identity(Path(name), 0) for name in names if name}
        self._refuse_inputs()

    def reads_channel(self, settings: Mapping[str, Any]) -> None:
        """The files that a channel's settings name."""
        taps, interferer = settings.get("taps"), settings.get("interferer")
        if isinstance(taps, (str, os.PathLike)):
            self.reads(taps)
        if isinstance(interferer, (str, os.PathLike)):
            name = os.fspath(interferer)
            is_one_file = name.endswith(".npy") or files.is_descriptor(Path(name))
            self.reads(*([name] if is_one_file else open_recording(name).files))

    def writes(self, *names: Name, irreplaceable: bool = False) -> None:
        """`irreplaceable` is for the files of a capture or a measurement."""
        paths = [Path(name) for name in names if name]
        for path in paths:
            identity = _identity(path, files.data_output)
            if identity in self._outputs:
                raise ValueError(f"two outputs name the same file, {path}")
            self._outputs[identity] = path
        self._refuse_inputs()
        for path in paths:
            files.PendingFile(path).close()  # finds out now whether it can be written
            if not self._overwrite and (why := self._protection(path, irreplaceable)):
                raise ValueError(f"{path} {why}: choose another name, or give --overwrite")

    def recording(
        self,
        target: str | Path,
        n_channels: int,
        link: Mapping[str, Any],
        sample_rate: float | None,
        frequency: float | None,
    ) -> RecordingWriter:
        """For samples that are computed."""
        self.writes(*files_of(target, n_channels))
        return RecordingWriter(target, n_channels, link, sample_rate, frequency)

    def capture(
        self,
        target: str | Path,
        n_channels: int,
        link: Mapping[str, Any],
        sample_rate: float,
        frequency: float,
    ) -> CaptureWriter:
        """For a radio's samples."""
        self.writes(*files_of(target, n_channels), irreplaceable=True)
        writer = CaptureWriter(target, n_channels, link, sample_rate, frequency)
        writer.is_capture, writer.overwrites = True, self._overwrite
        return writer

    def _refuse_inputs(self) -> None:
        for identity, path in self._outputs.items():
            if identity in self._inputs:
                raise ValueError(f"{path} is also an input: choose another output")

    @staticmethod
    def _protection(path: Path, irreplaceable: bool) -> str:
        """Why what is there must stay; empty if it need not."""
        if not files.has_content(path):
            return ""
        if irreplaceable:
            return "exists"
        if files.is_marked(path) or is_capture(path) or _is_measurement(path):
            return "exists, and is a capture or a measurement that cannot be made again"
        return "" if os.access(path, os.W_OK) else "is write-protected"

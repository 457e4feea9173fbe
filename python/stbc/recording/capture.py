# SPDX-License-Identifier: GPL-3.0-or-later
"""Records samples that cannot be made again, so that whatever ends the program keeps them."""

from __future__ import annotations

import filecmp
import secrets
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import IO

import numpy as np
from gnuradio import gr
from numpy.typing import NDArray

from ..files import PendingFile, has_content, mark_irreplaceable
from .origin import is_capture, move_aside
from .writer import RecordingWriter

_RESERVE = 1 << 20  # bytes held back for the last metadata, in case the disk fills
_REFRESH_SECONDS = 1


class CaptureWriter(RecordingWriter):
    """With the first samples the recording takes its name, and from then on it can be opened.

    New gaps and annotations reach its metadata about every second, and at commit(), after which
    more samples may follow.
    """

    overwrites = False  # whether it may replace a capture, which is otherwise moved aside
    _is_named = False
    _n_described = 1  # marks in the metadata on the disk, which starts with one capture segment
    _refresh_at = 0.0
    _reserve: IO[bytes] | None = None
    _moved: Mapping[Path, Path] = {}  # where the files of an earlier capture went

    def _take_id(self) -> str:
        return secrets.token_hex(8)

    def _hold_room(self) -> None:
        with suppress(OSError):
            folder = self._metas[0].path.parent
            self._reserve = tempfile.TemporaryFile(dir=folder, buffering=0)  # noqa: SIM115
            self._reserve.write(secrets.token_bytes(_RESERVE))  # which no file system compresses

    def _free_room(self) -> None:
        if self._reserve:
            self._reserve.close()
            self._reserve = None

    def _take_name(self) -> None:
        # A raw file may not say what it is, and is then taken for an earlier run of the same.
        is_like_this = self.is_capture and not self._metas and any(map(has_content, self.paths))
        if not self.overwrites and (is_like_this or any(map(is_capture, self.paths))):
            self._moved = move_aside(self.paths)
            kept = [*self._moved.values()][-1].with_suffix(".*").name
            gr.logger("stbc_recording_sink").warn(
                f"{self.name} held a capture, which is now {kept}"
            )
        super().commit()
        self._is_named = True
        self._mark_raw_capture()

    def _mark_raw_capture(self) -> None:
        if not self._metas:
            for path in self.paths:
                mark_irreplaceable(path, self.is_capture)

    def _drop_equal_copy(self) -> None:
        """A simulation of stock blocks passes for a capture, but may give the same bytes again."""
        with suppress(OSError):
            if all(filecmp.cmp(*pair, shallow=False) for pair in self._moved.items()):
                for copy in self._moved.values():
                    copy.unlink()
                    gr.logger("stbc_recording_sink").info(f"{copy.name} is the same, and removed")
        self._moved = {}

    def write(self, channels: Sequence[NDArray[np.complex64]]) -> None:
        if not self._is_named:
            self._take_name()
        if self._metas and not self._reserve:
            self._hold_room()
        try:
            super().write(channels)
        except OSError as error:
            if self._data[0].is_stream:
                raise
            for data in self._data:
                data.cut(self.n_samples * 8 * self.n_channels // len(self._data))
            with suppress(OSError):  # the first metadata still holds
                self.commit()
            kept = f"the capture ends here, and keeps its {self.n_samples} samples"
            raise OSError(error.errno, f"{error.strerror}; {kept}", self.name) from None
        self._refresh()

    def _refresh(self) -> None:
        """For the case of a kill. A radio does not wait, so this does not wait for the disk."""
        n_marks = len(self._captures) + len(self._notes) + len(self._bursts)
        if n_marks == self._n_described or (start := time.monotonic()) < self._refresh_at:
            return
        with suppress(OSError):  # the earlier metadata still holds
            self._describe_anew(waits=False)
        self._n_described = n_marks
        # With many marks, this must stay a small share of the time.
        self._refresh_at = start + max(_REFRESH_SECONDS, 20 * (time.monotonic() - start))

    def _describe_anew(self, waits: bool) -> None:
        with ExitStack() as stack:
            self._metas, self._collections = (
                [stack.enter_context(closing(PendingFile(each.path))) for each in files]
                for files in (self._metas, self._collections)
            )
            self._describe()
            for each in self._metas + self._collections:
                each.commit(waits=waits)

    def commit(self) -> None:
        if not self._is_named:
            return
        self._free_room()
        self._mark_raw_capture()
        self._describe_anew(waits=True)
        for data in self._data:
            data.sync()
        self._drop_equal_copy()

    def close(self) -> None:
        self._free_room()
        super().close()

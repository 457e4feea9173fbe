# SPDX-License-Identifier: GPL-3.0-or-later
"""Records samples that cannot be made again, so that whatever ends the program keeps them."""

from __future__ import annotations

import secrets
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from typing import IO

import numpy as np
from numpy.typing import NDArray

from ..files import PendingFile, is_stream
from .writer import RecordingWriter

_RESERVE = 1 << 20  # bytes held back for the last metadata, in case the disk fills


class CaptureWriter(RecordingWriter):
    """With the first samples the recording takes its name, and from then on it can be opened.

    commit() brings the gaps and annotations in its metadata up to date, and more may follow.
    """

    _is_named = False
    _reserve: IO[bytes] | None = None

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

    def write(self, channels: Sequence[NDArray[np.complex64]]) -> None:
        if not self._is_named:
            super().commit()
            self._is_named = True
        if self._metas and not self._reserve:
            self._hold_room()
        try:
            super().write(channels)
        except OSError as error:
            if is_stream(self._data[0].path):
                raise
            for data in self._data:
                data.cut(self.n_samples * 8 * self.n_channels // len(self._data))
            with suppress(OSError):  # the first metadata still holds
                self.commit()
            kept = f"the capture ends here, and keeps its {self.n_samples} samples"
            raise OSError(error.errno, f"{error.strerror}; {kept}", self.name) from None

    def commit(self) -> None:
        if not self._is_named:
            return
        self._free_room()
        with ExitStack() as stack:
            self._metas, self._collections = (
                [stack.enter_context(closing(PendingFile(each.path))) for each in files]
                for files in (self._metas, self._collections)
            )
            self._describe()
            for each in self._metas + self._collections:
                each.sync()
            for each in self._metas + self._collections:
                each.commit()
        for data in self._data:
            data.sync()

    def close(self) -> None:
        self._free_room()
        super().close()

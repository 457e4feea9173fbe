# SPDX-License-Identifier: GPL-3.0-or-later
"""Raw samples from a pipe, as they come."""

from __future__ import annotations

import os
import select
import weakref
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..files import open_stream
from .containers import is_container, refuse_unread
from .datatypes import Datatype
from .samples import ENDLESS, Dataset

_START = 1 << 21  # bytes that are read ahead, at most
_PATIENCE = 0.1  # seconds


class Pipe(Dataset):
    def __init__(self, path: Path, datatype: Datatype, n_channels: int) -> None:
        super().__init__(path, datatype, n_channels, [(0, ENDLESS)])
        opened = ExitStack()
        weakref.finalize(self, opened.close)
        descriptor = opened.enter_context(open_stream(path, "rb")).fileno()
        if os.isatty(descriptor):
            raise ValueError("standard input is a terminal: pipe the samples in")
        self._descriptor, self._held = descriptor, bytearray()
        self._read_ahead(4096)
        refuse_unread(bytes(self._held))
        if is_container(bytes(self._held)):
            raise ValueError("a pipe carries raw samples, and this has a header: name the file")
        datatype.check(bytes(self._held), path)

    def _read_ahead(self, size: int) -> None:
        while len(self._held) < size and (raw := os.read(self._descriptor, size)):
            self._held.extend(raw)

    def _whole(self) -> NDArray[np.complex64]:
        end = len(self._held) - len(self._held) % (self.datatype.size * self.n_channels)
        return self.datatype.decode(bytes(self._held[:end])).reshape(-1, self.n_channels).T

    def start(self) -> NDArray[np.complex64]:
        """The first samples, which will still be played."""
        self._read_ahead(_START)
        return self._whole()

    def chunks(self, size: int) -> Iterator[NDArray[np.complex64]]:
        """They are empty while nothing comes, so that the reader can be stopped."""
        frame = self.datatype.size * self.n_channels
        while True:
            samples = self._whole()
            del self._held[: samples.shape[1] * frame]
            yield samples
            if select.select([self._descriptor], [], [], _PATIENCE)[0]:
                if not (raw := os.read(self._descriptor, size * frame)):
                    return
                self._held.extend(raw)

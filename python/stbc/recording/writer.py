"""Writes a cf32_le recording with interleaved channels."""

from __future__ import annotations

import json
from array import array
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..files import PendingFile, refuse_overwrite
from ..stbc_python import __version__
from . import metadata
from .reader import BURST_LABEL, meta_path


class RecordingWriter:
    """Nothing appears under the target's name until commit()."""

    def __init__(
        self,
        target: str | Path,
        n_channels: int,
        link: Mapping[str, Any],
        inputs: Sequence[Path] = (),
        sample_rate: float | None = None,
        frequency: float | None = None,
    ) -> None:
        self.path = meta_path(Path(target))
        self.n_channels = n_channels
        self.n_samples = 0
        self._bursts = array("q")  # start, length, start, ...
        self._capture: dict[str, Any] = {"core:sample_start": 0}
        if frequency is not None:
            self._capture["core:frequency"] = frequency
        self._global = {
            "core:datatype": "cf32_le",
            "core:version": "1.2.0",
            "core:num_channels": n_channels,
            "core:recorder": f"gr-stbc {__version__}",
            "core:extensions": [{"name": "stbc", "version": metadata.VERSION, "optional": True}],
            **({"core:sample_rate": sample_rate} if sample_rate else {}),
            **{f"stbc:{name}": value for name, value in link.items()},
        }
        paths = [self.path.with_suffix(metadata.DATA), self.path]
        refuse_overwrite(paths, inputs)
        with ExitStack() as stack:
            self._data, self._meta = (stack.enter_context(closing(PendingFile(p))) for p in paths)
            self._cleanup = stack.pop_all()

    def write(self, channels: Sequence[NDArray[np.complex64]]) -> None:
        self._data.file.write(np.stack(channels, axis=1).astype("<c8", copy=False).data)
        self.n_samples += len(channels[0])

    def annotate_burst(self, start: int, length: int) -> None:
        self._bursts.extend((start, length))

    def _write_metadata(self) -> None:
        head = json.dumps({"global": self._global, "captures": [self._capture]}, indent=2)
        out = self._meta.file
        out.write(f'{head[:-2]},\n  "annotations": ['.encode())
        for i in range(0, len(self._bursts), 2):
            start, length = self._bursts[i : i + 2]
            # Past the size that can be read back, later bursts go without a note.
            if start >= self.n_samples or out.tell() > metadata.MAX_BYTES - 1000:
                break
            note = {
                "core:sample_start": start,
                "core:sample_count": min(length, self.n_samples - start),
                "core:label": BURST_LABEL,
            }
            out.write(f"{',' if i else ''}\n    {json.dumps(note)}".encode())
        out.write(b"\n  ]\n}\n")

    def commit(self) -> None:
        self._write_metadata()
        self._meta.sync()
        self._data.commit()
        self._meta.commit()

    def close(self) -> None:
        self._cleanup.close()

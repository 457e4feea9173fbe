"""A block that plays any recording."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gnuradio import gr

from .endpoints import RecordingSource
from .recording import open_recording


class _Player(RecordingSource):
    def work(self, input_items: Any, output_items: Any) -> int:
        n = super().work(input_items, output_items)
        if self.error:
            gr.logger("stbc_recording_source").error(f"{self.error}; stopping")
        return n


def recording_source(
    sources: str | Path | Sequence[str | Path],
    n_channels: int | None = None,
    datatype: str | None = None,
    repeat: bool = False,
) -> RecordingSource:
    """One stream for each channel of a SigMF recording, or of raw files.

    `n_channels` is checked against the recording, and says how many are interleaved in a
    single raw file. Gaps show as jumps in rx_time tags, as they do from a radio.
    """
    single = isinstance(sources, (str, Path)) or len(sources) == 1
    recording = open_recording(sources, datatype or None, n_channels or 1 if single else 1)
    if n_channels not in (None, recording.n_channels):
        raise ValueError(f"{sources} has {recording.n_channels} channels, not {n_channels}")
    return _Player(recording, repeat=repeat)

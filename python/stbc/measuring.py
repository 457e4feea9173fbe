# SPDX-License-Identifier: GPL-3.0-or-later
"""`stbc.measure`."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from . import radio
from .flowgraphs.link import Link
from .flowgraphs.measure import Measurement
from .lab.results import Row
from .lab.sweep import listed
from .outputs import Outputs
from .probing.plan import Plan
from .probing.report import Report
from .recording import open_recording
from .stbc_python import _code


def measure(
    source: str | Path | Sequence[str | Path],
    codes: str | _code | Sequence[str | _code] | None = None,
    powers: str | float | Sequence[float] | None = None,
    packets: int | None = None,
    packet_size: int | None = None,
    *,
    fec: str | None = None,
    detector: str | Sequence[str] | None = None,
    user: int | None = None,
    out: str | Path | None = None,
    save_taps: str | Path | None = None,
    plot: str | Path | None = None,
    overwrite: bool = False,
    progress: Callable[[float], None] | None = None,
    **settings: Any,
) -> list[Row]:
    given = {"codes": codes, "powers": powers, "packets": packets, "packet_size": packet_size}
    given |= {"fec": fec} | {each.name: settings.pop(each.name, None) for each in fields(Link)}
    paths = [Path(name) if name else None for name in (out, save_taps, plot)]
    outputs = Outputs(overwrite)
    tell = progress or (lambda _: None)

    def prepare(stored: dict[str, Any]) -> tuple[Report, Measurement]:
        report = Report(Plan.of(given, stored), paths[0], paths[1], paths[2], outputs)
        return report, Measurement(report, listed(detector), user)

    if isinstance(source, str) and source.startswith(radio.PREFIX):
        if "freq" not in settings:
            raise ValueError("a radio needs freq, in a band that you may use")
        n_rx, seconds, save = (settings.pop(name, None) for name in ("n_rx", "seconds", "save"))
        device = radio.Radio(source, **{"rate": 1e6, **settings})
        report, measurement = prepare({})
        n_rx, seconds = n_rx or len(device.channels) or 1, math.inf if seconds is None else seconds
        measurement.listen(device, n_rx, seconds, save, None, lambda _, done: tell(done or 0))
    else:
        raw = settings.pop("datatype", None), settings.pop("interleaved", 1)
        if settings:
            raise ValueError(f"a recording has no setting {', '.join(settings)}")
        recording = open_recording(source, *raw)
        outputs.reads(*recording.files)
        report, measurement = prepare(recording.link)
        measurement.replay(recording, tell)
    if report.error and not report.rows:
        raise report.error
    if report.error:
        warnings.warn(f"the rows hold what was counted, but: {report.error}", stacklevel=2)
    return report.rows

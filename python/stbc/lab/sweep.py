# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rates over a range of SNRs."""

from __future__ import annotations

import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..files import has_content, is_stream
from ..outputs import Outputs
from ..progress import Progress, progress_bar
from ..stbc_python import _code
from . import results, workers
from .cluster import cluster
from .counts import Counts
from .grid import listed, make_points
from .own_detector import DetectorError, Function
from .points import Point

_SAVE_SECONDS = 0.5


def measure(
    points: Sequence[Point],
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> list[results.Row]:
    """Runs points to their end, saving to `out` on the way and resuming from it."""
    if scheduler and jobs is not None:
        raise ValueError("give either jobs or a scheduler")
    path = Path(out) if out else None
    counts, additions = [Counts()] * len(points), results.Additions()
    if path:
        results.check_name(path)
        Outputs(overwrite).writes(path)
        if has_content(path) and not overwrite:
            counts, additions = results.resume(path, points)
    resumed = list(counts)
    save_at = time.monotonic() + _SAVE_SECONDS
    shares = list(map(Point.progress, points, counts))
    total = sum(shares)

    def rows() -> list[results.Row]:
        return [results.row_of(p, c) for p, c in zip(points, counts, strict=True) if c.chunks]

    def changed(i: int) -> None:
        nonlocal save_at, total
        share = points[i].progress(counts[i])
        total, shares[i] = total + share - shares[i], share
        if progress:
            progress(round(total / len(points), 9))
        if (
            path
            and (now := time.monotonic()) > save_at
            and not is_stream(path)
            and (done := rows())
        ):
            results.save(path, done, additions)
            # With many points, saving must stay a small share of the time.
            save_at = now + max(_SAVE_SECONDS, 20 * (time.monotonic() - now))

    with cluster(scheduler) if scheduler else workers.local(jobs) as pool:
        try:
            workers.run(points, counts, pool, changed)
        except DetectorError as error:
            error.rows = rows()
            raise
        finally:
            if path and counts != resumed:
                results.save(path, rows(), additions)
    return rows()


def ber(
    codes: str | _code | Sequence[str | _code],
    snr_db: str | float | Sequence[float] | None = None,
    n_rx: int | Sequence[int] = 1,
    users: int | Sequence[int] = 1,
    detector: str | Function | Sequence[str | Function] | None = None,
    *,
    ebn0: str | float | Sequence[float] | None = None,
    per_user: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    plot: str | Path | None = None,
    panels: str | Sequence[str] = (),
    labels: str | Sequence[str] = (),
    title: str | None = None,
    outage: bool = False,
    mathtext: bool = False,
    progress: Progress | bool | None = True,
    **settings: Any,
) -> list[results.Row]:
    """Simulates bit, symbol and block error rates.

    Returns a dictionary for each combination of code, detector, antennas, users and SNR, with the
    columns of a results file.

    Arguments:
        codes: One or several codes, as specs or objects.
        snr_db: The SNRs in dB: a number, a list, or "START:STEP:STOP". Give this or `ebn0`.
        n_rx, users: The number of receive antennas and of users, or lists of such numbers.
        detector: One or several detectors. The default is each code's own. Packets also take
            "auto", and dustm's blocks "coherent". A function f(samples, channel, noise_var) is a
            detector of your own: it gets many blocks as code.decode() does, and returns their
            bits, or floats for LLRs.
        ebn0: Eb/N0 in dB, given as the SNRs are.
        per_user: Whether each user gets rows of its own.
        jobs: The threads to run on. The default takes all cores.
        scheduler: The address of a Dask scheduler, to run on its workers instead.
        out: A CSV or JSON file. Rows are saved there as they come, and a later run resumes them.
        overwrite: Whether to replace results that were saved before.
        plot: A PNG, PDF or SVG file for the curves. The keywords after it are stbc.plot()'s.
        progress: Whether to show a bar in a terminal or a notebook; or a function that is
            called with the share of the work that is done.

    Further keywords:
        errors (100): The block errors that finish a point.
        max_bits (5e7): The bits that finish a point with fewer errors.
        seed (0): The seed of the random numbers.
        fade_blocks: The space-time blocks in one fade: 1, or 31 for a differential code.
        all_codewords: Whether to send codeword indices in place of bits.
        downlink, other_codes, alpha: Whether one transmitter serves all users, the code of each
            further user, and the leakage of the next user into each.
        precoding: For the code "siso", one or several closed loops: "mrt:tx=2,delay=0" or
            "select:tx=2,delay=0", with the feedback's delay in blocks; or "none".
        packet_size, fec, waveform: With a size, packets of so many bytes are counted, through
            the transmitter and the receiver. The last two may be lists.

    The settings of stbc.channel() apply too, except hold, sps, signal_power and real. The model
    may also be "multipath": as many equal taps as the code's memory allows. Measured taps are
    normalised unless `normalise` is false. PPM's `fingers` follow the model unless they are given.

    Example:
        >>> rows = stbc.ber(["siso", "alamouti"], "0:5:10")
        >>> assert rows[5]["ber"] < rows[2]["ber"]
    """
    from . import plots
    from .sweep_plot import Look, plot_sweep

    if (snr_db is None) == (ebn0 is None):
        raise ValueError("give either the SNRs (--snr) or Eb/N0 (--ebn0)")
    per_bit = snr_db is None
    look = Look(
        listed(panels), listed(labels), title, outage, "ebn0" if per_bit else None, mathtext
    )
    if plot:
        plots.check_target(Path(plot))
    elif panels or labels or title or outage:
        raise ValueError("panels, labels, a title and outage belong to a plot: give its file")
    outputs = Outputs(overwrite)
    outputs.reads_channel(settings)
    outputs.writes(out, plot)
    snrs = ebn0 if per_bit else snr_db
    points = make_points(codes, snrs, n_rx, users, detector, per_bit, per_user, **settings)
    look.check(points)
    with progress_bar("simulating", progress or False) as tell:
        rows = measure(points, jobs, scheduler, out, overwrite, tell)
    if plot:
        plot_sweep(points, rows, Path(plot), look)
    return rows

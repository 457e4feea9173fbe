# SPDX-License-Identifier: GPL-3.0-or-later
"""Hands chunks to threads or to a Dask cluster, and adds them up in their own order."""

from __future__ import annotations

import logging
import os
import queue
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from .counts import Counts
from .points import Point, run_chunk

_CONNECT_SECONDS = 3


@dataclass(frozen=True)
class Workers:
    submit: Callable[[Point, int], Any]  # returns a future
    capacity: int  # chunks to keep under way


def _cores() -> int:
    """Those that this process may use, where the system tells that."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def local(jobs: int | None) -> Iterator[Workers]:
    """Threads will do: a chunk runs in C, without the interpreter's lock."""
    count = _cores() if jobs is None else jobs
    if not 1 <= count <= 4096:
        raise ValueError(f"jobs={jobs} is out of range: use 1 to 4096")
    pool = ThreadPoolExecutor(count)
    try:
        yield Workers(
            lambda point, index: pool.submit(run_chunk, point, index), count + (count > 1)
        )
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def cluster(address: str) -> Iterator[Workers]:
    try:
        import distributed
    except ImportError:
        raise ValueError("a scheduler needs Dask: install python3-distributed") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    connect: Callable[..., Any] = distributed.Client
    try:
        client = connect(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except Exception:  # which kind depends on Dask's version
            raise ValueError(
                f"the scheduler at {address} has no workers: run `dask worker {address}`"
            ) from None
        yield Workers(
            lambda point, index: client.submit(run_chunk, point, index, pure=False),
            2 * sum(client.nthreads().values()),
        )


def run(
    points: Sequence[Point], counts: list[Counts], workers: Workers, changed: Callable[[], None]
) -> None:
    """Advances counts until every point is finished.

    A point ends at the first of its chunks that finishes it. Later ones, begun on spec,
    are dropped, so the counts do not depend on the workers.
    """
    arrived: queue.SimpleQueue[tuple[int, int, Any]] = queue.SimpleQueue()
    early: list[dict[int, Counts]] = [{} for _ in points]
    begun = [each.chunks for each in counts]
    under_way: dict[tuple[int, int], Any] = {}
    left = {i for i, point in enumerate(points) if point.progress(counts[i]) < 1}

    def begin(i: int) -> None:
        index, begun[i] = begun[i], begun[i] + 1
        under_way[i, index] = future = workers.submit(points[i], index)
        future.add_done_callback(lambda done: arrived.put((i, index, done)))

    while left:
        while len(under_way) < workers.capacity:
            open_points = [i for i in left if points[i].chunk_trials(begun[i])]
            if not open_points:
                break
            begin(min(open_points, key=lambda i: (begun[i] - counts[i].chunks, i)))
        if not under_way:
            raise ValueError("the saved counts do not match their chunks")
        i, index, future = arrived.get()
        del under_way[i, index]
        early[i][index] = future.result()
        while i in left and counts[i].chunks in early[i]:
            counts[i] += early[i].pop(counts[i].chunks)
            if points[i].progress(counts[i]) == 1:
                left.remove(i)
        changed()

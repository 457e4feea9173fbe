# SPDX-License-Identifier: GPL-3.0-or-later
"""Hands chunks to threads or to other workers, and adds them up in their own order."""

from __future__ import annotations

import heapq
import os
import queue
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass

from .counts import Counts
from .points import Point, run_chunk

_LOOK_SECONDS = 0.5


@dataclass(frozen=True)
class Workers:
    submit: Callable[[Point, int], Future[Counts]]
    capacity: Callable[[], int]  # chunks to keep under way; it raises if none can end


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
            lambda point, index: pool.submit(run_chunk, point, index), lambda: count + (count > 1)
        )
    finally:
        pool.shutdown(cancel_futures=True)


def run(
    points: Sequence[Point], counts: list[Counts], workers: Workers, changed: Callable[[int], None]
) -> None:
    """Advances counts until every point is finished.

    A point ends at the first of its chunks that finishes it. Later ones, begun on spec,
    are dropped, so the counts do not depend on the workers.
    """
    arrived: queue.SimpleQueue[tuple[int, int, Future[Counts]]] = queue.SimpleQueue()
    early: list[dict[int, Counts]] = [{} for _ in points]
    begun = [each.chunks for each in counts]
    under_way: dict[tuple[int, int], Future[Counts]] = {}
    left = {i for i, point in enumerate(points) if point.progress(counts[i]) < 1}
    # Points by their chunks under way, the fewest first. An entry counts while that is still so.
    waiting = [(0, i) for i in sorted(left)]

    def begin(i: int, index: int) -> None:
        under_way[i, index] = future = workers.submit(points[i], index)
        future.add_done_callback(lambda done: arrived.put((i, index, done)))

    while left:
        capacity = workers.capacity()
        while waiting and len(under_way) < capacity:
            ahead, i = heapq.heappop(waiting)
            if (
                i in left
                and ahead == begun[i] - counts[i].chunks
                and points[i].chunk_trials(begun[i])
            ):
                begin(i, begun[i])
                begun[i] += 1
                heapq.heappush(waiting, (ahead + 1, i))
        if not under_way:
            raise ValueError("the saved counts do not match their chunks")
        try:
            i, index, future = arrived.get(timeout=_LOOK_SECONDS)
        except queue.Empty:
            continue
        del under_way[i, index]
        early[i][index] = future.result()
        while i in left and counts[i].chunks in early[i]:
            counts[i] += early[i].pop(counts[i].chunks)
            if points[i].progress(counts[i]) == 1:
                left.remove(i)
        heapq.heappush(waiting, (begun[i] - counts[i].chunks, i))
        changed(i)

# SPDX-License-Identifier: GPL-3.0-or-later
"""Workers of a Dask cluster, which may join, die or run another release."""

from __future__ import annotations

import asyncio
import errno
import logging
import pickle
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from typing import Any

from ..stbc_python import __version__
from .counts import Counts
from .points import Point, run_chunk
from .workers import Workers

_CONNECT_SECONDS = 3
_WORKERLESS_SECONDS = 10  # in which a worker that died may start again


def _checked_call() -> Callable[[bytes], Any]:
    """A local function travels whole, so it runs where gr-stbc is missing, and can say so.
    Dask's get_versions would miss a worker that joins later."""
    version = __version__

    def call(work: bytes) -> Any:
        import importlib
        import socket

        try:
            own = f"gr-stbc {importlib.import_module('gnuradio.stbc').__version__}"
        except ImportError as error:
            own = f"no gr-stbc ({error})"
        if own != f"gr-stbc {version}":
            raise ValueError(
                f"the Dask worker on {socket.gethostname()} has {own}: install {version} there"
            )
        function, arguments = pickle.loads(work)
        return function(*arguments)

    return call


async def _result(future: Any) -> Any:
    """Dask's own executor fails if a worker leaves just after it has handed a result over."""
    return await future


class _Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address, self._call = client, address, _checked_call()
        self._threads, self._asked_at, self._seen_at = 0, 0.0, time.monotonic()

    def fault(self, what: str) -> OSError:
        return ConnectionError(errno.EIO, f"the Dask scheduler at {self._address} {what}")

    def submit(self, point: Point, index: int) -> Future[Counts]:
        import cloudpickle  # Dask's own, which also takes a detector that a notebook defines

        work = cloudpickle.dumps((run_chunk, (point, index)))
        try:
            future = self._client.submit(self._call, work, pure=False)
            return asyncio.run_coroutine_threadsafe(_result(future), self._client.loop.asyncio_loop)
        except Exception:  # which kind depends on Dask's version, here and below
            raise self.fault("has gone") from None

    def capacity(self) -> int:
        if (now := time.monotonic()) > self._asked_at + 1:
            try:
                each = self._client.sync(
                    self._client.scheduler.ncores, callback_timeout=_WORKERLESS_SECONDS
                )
            except Exception:
                raise self.fault("has gone") from None
            self._threads, self._asked_at = sum(each.values()), now
            self._seen_at = now if self._threads else self._seen_at
        if not self._threads and now > self._seen_at + _WORKERLESS_SECONDS:
            raise self.fault("has lost its last worker")
        return 2 * max(self._threads, 1)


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
    own = _Cluster(client, address)
    try:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except Exception:
            raise ValueError(
                f"the scheduler at {address} has no workers: run `dask worker {address}`"
            ) from None
        yield Workers(own.submit, own.capacity)
    except distributed.KilledWorker:
        raise own.fault("says that its workers die") from None
    except (CancelledError, asyncio.CancelledError):
        raise own.fault("has gone") from None
    finally:
        with suppress(Exception):
            client.close(timeout=_CONNECT_SECONDS)

"""What the flowgraphs share: the link's settings, and wiring and running them."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, fields
from typing import Any

from gnuradio import gr

from ..endpoints import Endpoint

BURST_VERSION = 1
Progress = Callable[[float], None]
_BUFFER = 1 << 17  # samples; few, long calls keep the Python blocks cheap


@dataclass(frozen=True)
class Link:
    """What both ends must agree on, beside the code."""

    sps: int = 2
    users: int = 1
    downlink: bool = False
    fingers: int = 4

    @classmethod
    def of(cls, *sources: Mapping[str, Any]) -> Link:
        """Each setting from the first source that has it."""
        found = {
            f.name: s[f.name]
            for s in reversed(sources)
            for f in fields(cls)
            if s.get(f.name) is not None
        }
        for name, value in found.items():
            if abs(value) >= 2**31:
                raise ValueError(f"{name}={value} is far too large")
        return cls(**found)

    def settings(self) -> dict[str, Any]:
        return asdict(self)


def connect_all(graph: gr.top_block, source: Any, sink: Any, n_ports: int) -> None:
    for port in range(n_ports):
        source.set_min_output_buffer(port, _BUFFER)
        graph.connect((source, port), (sink, port))


@contextmanager
def running(graph: gr.top_block, *ends: Endpoint) -> Iterator[threading.Event]:
    """Starts a flowgraph, and yields an event that is set when it has ended."""
    ended = threading.Event()

    def wait() -> None:
        graph.wait()
        ended.set()

    graph.start()
    threading.Thread(target=wait).start()
    try:
        yield ended
    finally:
        graph.stop()
        ended.wait()
    for end in ends:
        end.check()

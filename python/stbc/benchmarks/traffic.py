# SPDX-License-Identifier: GPL-3.0-or-later
"""Traffic for an IP link, to be run in an end's own network: `serve` at end 2, and at end 1
`load SECONDS` for a TCP download with pings beside it, or `ping COUNT`. End 1 prints JSON."""

from __future__ import annotations

import json
import socket
import struct
import sys
import threading
import time
from contextlib import suppress

_PEER, _PORT = "10.99.0.2", 5001
_PING_EVERY, _PATIENCE = 0.05, 4  # seconds


def _echo() -> None:
    with socket.socket(type=socket.SOCK_DGRAM) as own:
        own.bind((_PEER, _PORT))
        while True:
            own.sendto(*own.recvfrom(100))


def serve() -> None:
    with socket.create_server((_PEER, _PORT)) as server:
        threading.Thread(target=_echo, daemon=True).start()
        while True:
            with server.accept()[0] as connection, suppress(OSError):
                while True:
                    connection.sendall(bytes(1 << 14))


def ping(count: int) -> list[float]:
    """The round trips of the datagrams that came back."""
    trips: list[float] = []
    with socket.socket(type=socket.SOCK_DGRAM) as own:
        own.settimeout(_PATIENCE)

        def send() -> None:
            for _ in range(count):
                own.sendto(struct.pack("d48x", time.monotonic()), (_PEER, _PORT))
                time.sleep(_PING_EVERY)

        sender = threading.Thread(target=send)
        sender.start()
        with suppress(TimeoutError):
            while len(trips) < count:
                (sent_at,) = struct.unpack("d48x", own.recv(100))
                trips.append(time.monotonic() - sent_at)
        sender.join()
    return trips


def load(seconds: float) -> tuple[float, list[float]]:
    """The bits in each second, and the round trips, once TCP has had two seconds to start."""
    received = 0
    connection = socket.create_connection((_PEER, _PORT), 30)

    def download() -> None:
        nonlocal received
        while chunk := connection.recv(1 << 16):
            received += len(chunk)

    threading.Thread(target=download, daemon=True).start()
    time.sleep(2)
    before, start = received, time.monotonic()
    trips = ping(int(seconds / _PING_EVERY))
    return 8 * (received - before) / (time.monotonic() - start), trips


if __name__ == "__main__":
    if sys.argv[1] == "serve":
        serve()
    rate, found = load(float(sys.argv[2])) if sys.argv[1] == "load" else (0, ping(int(sys.argv[2])))
    print(json.dumps({"bit_rate": rate, "trips": found}))

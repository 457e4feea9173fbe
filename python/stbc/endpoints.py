# SPDX-License-Identifier: GPL-3.0-or-later
"""Python code at the ends of a flowgraph: its errors, and PDUs in and out."""

from __future__ import annotations

import gc
from collections.abc import Callable
from typing import Any

import pmt
from gnuradio import gr

from .stbc_python import _holders

PDUS = pmt.intern("pdus")
WORK_DONE = -1


class Kept:
    """GNU Radio's flowgraph does not keep a Python block alive, and crashes once it is collected.
    So a block that has this class first among its bases stays for as long as a flowgraph has it."""

    _alone = 0  # its holders when no flowgraph is among them
    _is_new = False

    def to_basic_block(self) -> Any:
        """connect() calls this."""
        block = super().to_basic_block()  # type: ignore[misc]
        self._alone = self._alone or _holders(block)
        _kept[self], self._is_new = block, True
        return block


_kept: dict[Kept, Any] = {}


def _release_unconnected(phase: str, info: dict[str, int]) -> None:
    if phase == "start" and info["generation"] == 2:
        for each, block in list(_kept.items()):
            # Its caller may be about to connect it.
            if _holders(block) <= each._alone and not each._is_new:
                del _kept[each]
            each._is_new = False


gc.callbacks.append(_release_unconnected)


class Endpoint:
    """An exception would kill a block's thread and hang its flowgraph, so it is kept."""

    error: Exception | None = None

    def guarded(self, work: Callable[..., int], *args: Any) -> int:
        try:
            return WORK_DONE if self.error else work(*args)
        except Exception as error:
            self.error = error
            return WORK_DONE

    def check(self) -> None:
        """Call it after the flowgraph has stopped."""
        if self.error:
            raise self.error


class MessageSink(gr.basic_block, Endpoint):
    """Hands each message that comes to its port `pdus` to a function."""

    def __init__(self, take: Callable[[Any], None]) -> None:
        super().__init__("stbc_message_sink", None, None)
        self._take = take
        self.message_port_register_in(PDUS)
        self.set_msg_handler(PDUS, self.handle)

    def handle(self, pdu: Any) -> None:
        self.guarded(self._unpack, pdu)

    def _unpack(self, pdu: Any) -> int:
        self._take(pdu)
        return 0

    def check(self) -> None:
        # The scheduler may see "done" before the last PDUs.
        while not self.empty_p(PDUS):
            self.handle(self.delete_head_nowait(PDUS))
        super().check()


class PacketSink(MessageSink):
    """Hands the bytes and the metadata of each PDU to a function."""

    def __init__(self, deliver: Callable[[bytes, Any], None]) -> None:
        super().__init__(
            lambda pdu: deliver(bytes(pmt.u8vector_elements(pmt.cdr(pdu))), pmt.car(pdu))
        )


def packet_pdu(payload: bytes, **metadata: Any) -> Any:
    entries = pmt.to_pmt(metadata) if metadata else pmt.PMT_NIL
    return pmt.cons(entries, pmt.init_u8vector(len(payload), list(payload)))


def post_packet(block: Any, payload: bytes, **metadata: Any) -> None:
    block._post(PDUS, packet_pdu(payload, **metadata))


def post_done(block: Any) -> None:
    """Lets a block that is fed by messages finish once it has sent them all."""
    block._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))

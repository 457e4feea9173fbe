# SPDX-License-Identifier: GPL-3.0-or-later
"""The widget that shows what a Receiver reports. Importing this loads Qt."""

from __future__ import annotations

import html
import threading
from collections import Counter
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from PyQt5 import QtCore, QtWidgets

from .diagnosis.reports import has_figures, outcomes
from .endpoints import Kept

_REFRESH_MS = 100
_WIDTH = 400
_HEIGHT = 300
_NEPERS = np.log(10) / 10  # in a dB of power
_TEXT_SHOWN = 160  # bytes of a packet
_FAILURES = {"marker": "bad preamble", "header": "bad header", "payload": "bad payload"}


def _row(name: str, *cells: str) -> str:
    return f"<tr><th align=left>{name}</th>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>"


def _gains(report: dict[str, Any]) -> list[str]:
    """A line for each receive antenna: each path's power, against the mean of all."""
    n_rx, response = len(report["level_db"]), report["response"]
    if not len(response):
        return []
    power = (np.abs(response.reshape(n_rx, -1, report["n_taps"]), dtype=float) ** 2).sum(axis=2)
    decibels = 10 * np.log10(np.maximum(power / max(power.mean(), 1e-30), 1e-6))
    return [
        ", ".join(f"tx{tx} {round(gain):+d} dB" for tx, gain in enumerate(row)) for row in decibels
    ]


class StatusPanel(Kept, gr.basic_block):
    def __init__(self, title: str) -> None:
        super().__init__("stbc_status_panel", None, None)
        self._title = title
        self._lock = threading.Lock()
        self._stages: Counter[str] = Counter()
        self._outcomes: Counter[tuple[int, bool]] = Counter()
        self._snrs: dict[int, float] = {}
        self._report: dict[str, Any] = {}
        self._packets: dict[int, bytes] = {}
        for port, handler in (("pdus", "_take_packet"), ("status", "_take_report")):
            self.message_port_register_in(pmt.intern(port))
            self.set_msg_handler(pmt.intern(port), getattr(self, handler))

        self._label = QtWidgets.QLabel(self.text())
        self._label.setWordWrap(True)
        self._label.setAlignment(QtCore.Qt.AlignmentFlag.AlignTop)
        self._label.setFixedWidth(_WIDTH)  # a long packet must not widen the window
        self._timer = QtCore.QTimer(self._label)  # only Qt's thread may touch a widget
        self._timer.timeout.connect(lambda: self._label.setText(self.text()))
        self._timer.start(_REFRESH_MS)
        QtCore.QTimer.singleShot(0, self._make_room)

    def _make_room(self) -> None:
        """Companion's window starts as small as it can, and scrolls."""
        if window := self._label.window():
            window.resize(window.size().expandedTo(QtCore.QSize(_WIDTH + 60, _HEIGHT)))

    def qwidget(self) -> QtWidgets.QLabel:
        return self._label

    def _take_packet(self, pdu: Any) -> None:
        if not (pmt.is_pair(pdu) and pmt.is_u8vector(pmt.cdr(pdu))):
            gr.logger("stbc_status_panel").warn("the port pdus takes a Receiver's pdus")
            return
        user = pmt.dict_ref(pmt.car(pdu), pmt.intern("user"), pmt.from_long(0))
        with self._lock:
            self._packets[pmt.to_long(user)] = bytes(pmt.u8vector_elements(pmt.cdr(pdu)))

    def _take_report(self, message: Any) -> None:
        report = pmt.to_python(message)
        if not (isinstance(report, dict) and "stage" in report):
            gr.logger("stbc_status_panel").warn("the port status takes a Receiver's status")
            return
        with self._lock:
            self._stages[report["stage"]] += 1
            self._outcomes.update(outcomes(report))
            self._snrs.update(
                zip(report.get("users", ()), report.get("user_snr_db", ()), strict=True)
            )
            self._report = report if has_figures(report) else self._report

    def text(self) -> str:
        """What is shown, as HTML."""
        with self._lock:
            stages, report, packets = self._stages.copy(), self._report, dict(self._packets)
            own, snrs = self._outcomes.copy(), dict(self._snrs)
        counts = [f"{stages['delivered']} delivered"]
        counts += [f"{stages[stage]} {why}" for stage, why in _FAILURES.items() if stages[stage]]
        rows = [_row("Bursts", ", ".join(counts) if stages else "none received yet")]
        if stages["header"] > 2 and not stages["delivered"]:
            rows.append(_row("Check", "that both ends have the same code and waveform"))
        if report:
            levels = np.logaddexp(*(report[part] * _NEPERS for part in ("level_db", "noise_db")))
            rows.append(_row("SNR", f"{report['snr_db']:.1f} dB"))
            cfo, unit = round(report["cfo"], 5) + 0.0, "symbol" if report["sps"] > 1 else "sample"
            rows.append(_row("Carrier offset", f"{cfo:+.3%} of the {unit} rate"))
            rows.append(_row("Levels", ", ".join(f"{round(x)} dBFS" for x in levels / _NEPERS)))
            rows += [_row(f"Paths to rx{rx}", line) for rx, line in enumerate(_gains(report))]
        for user, snr in sorted(snrs.items()) if len(snrs) > 1 else ():
            counted = f"{own[user, True]} delivered, {own[user, False]} lost, SNR {snr:.1f} dB"
            rows.append(_row(f"Packets of user {user}", counted))
        for user, data in sorted(packets.items()):
            words = " ".join(data[:_TEXT_SHOWN].decode(errors="replace").split())
            is_text = words.rstrip("\ufffd").isprintable() and "\ufffd" not in words[:-1]
            shown = html.escape(words) if is_text else f"{len(data)} bytes: {data[:8].hex(' ')}"
            name = f"User {user}" if user or len(packets) > 1 else "Last packet"
            rows.append(_row(name, f"<big>{shown}</big>"))
        return f"<h3>{html.escape(self._title)}</h3><table cellspacing=8>{''.join(rows)}</table>"

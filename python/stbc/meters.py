# SPDX-License-Identifier: GPL-3.0-or-later
"""The status panel, whose widget is loaded only when one is made."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .panel import StatusPanel


def status_panel(title: str = "Receiver") -> StatusPanel:
    from .panel import StatusPanel

    return StatusPanel(title)

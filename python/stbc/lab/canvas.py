# SPDX-License-Identifier: GPL-3.0-or-later
"""A Matplotlib figure that is fit for a journal. Importing this imports Matplotlib."""

from __future__ import annotations

import io
from typing import Any

import matplotlib
from matplotlib.figure import Figure

_TRUE_TYPE = 42


class Canvas(Figure):
    """It has the size that Matplotlib's settings give, or by default that size for each panel."""

    def __init__(self, n_panels: int = 1, n_rows: int = 1) -> None:
        given, usual = matplotlib.rcParams, matplotlib.rcParamsDefault
        has_size = list(given["figure.figsize"]) != list(usual["figure.figsize"])
        super().__init__(
            figsize=None if has_size else (6.4 * n_panels, 1.2 + 3.6 * n_rows),
            dpi=120 if given["figure.dpi"] == usual["figure.dpi"] else None,
            layout="constrained",
        )

    def savefig(self, *args: Any, **options: Any) -> None:
        with matplotlib.rc_context({"pdf.fonttype": _TRUE_TYPE, "ps.fonttype": _TRUE_TYPE}):
            super().savefig(*args, **options)

    def _repr_png_(self) -> bytes:
        """What a notebook shows."""
        self.savefig(picture := io.BytesIO(), format="png")
        return picture.getvalue()

    def show(self, warn: bool = True) -> None:
        """Hands it to pyplot, and shows it as that would."""
        from matplotlib import pyplot

        canvas = pyplot.figure(figsize=self.get_size_inches(), dpi=self.dpi).canvas
        canvas.figure = self
        self.set_canvas(canvas)
        pyplot.show()

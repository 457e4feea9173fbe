# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that show how a link does."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING, Any

from gnuradio import gr

from . import codes
from .stbc_python import _burst_aligner

if TYPE_CHECKING:
    from .panel import StatusPanel

_OFF_THE_PLOT = -1000  # dB
_FLOOR = 1e-12  # the power that silence is shown as


class error_meter(gr.hier_block2):
    def __init__(
        self,
        code: str | codes.code,
        n_rx: int = 1,
        blocks: int = 8,
        average: int = 200000,
        fingers: int = 1,
        user: int = 0,
    ) -> None:
        from gnuradio import blocks as stock

        used = codes.code(code)
        limits = {"n_rx": 8, "blocks": 1024, "average": 10**7, "fingers": 256}
        for (name, most), value in zip(
            limits.items(), (n_rx, blocks, average, fingers), strict=True
        ):
            if not 1 <= value <= most:
                raise ValueError(f"{name}={value} is out of range: use 1 to {most}")
        if fingers > 1 and not used.real_samples:
            raise ValueError(f"fingers are only for PPM, not for {used.family}")
        if not 0 <= user < 8:
            raise ValueError(f"user={user} is out of range: use 0 to 7")
        floats = fingers if used.real_samples else 2
        inputs = gr.io_signature.makev(2 + n_rx, 2 + n_rx, [1, 1] + [4 * floats] * n_rx)
        super().__init__("stbc_error_meter", inputs, gr.io_signature(3, 3, gr.sizeof_float))
        bits, samples = blocks * used.bits_per_block, blocks * used.block_len
        windows = max(1, round(average / bits))

        def chain(*stages: Any) -> Any:
            for before, after in pairwise(stages):
                self.connect(before, after)
            return stages[-1]

        aligned = _burst_aligner(used, n_rx, 4 * floats, user)
        for port in range(2 + n_rx):
            self.connect((self, port), (aligned, port))

        power = stock.add_ff()
        for antenna in range(n_rx):
            parts = chain((aligned, 2 + antenna), stock.vector_to_stream(4, floats))
            square = stock.multiply_ff()
            for port in (0, 1):
                self.connect(parts, (square, port))
            chain(square, stock.integrate_ff(samples * floats), (power, antenna))
        mean = stock.multiply_const_ff(1 / (n_rx * samples))
        level = chain(power, mean, stock.add_const_ff(_FLOOR), stock.nlog10_ff(10))
        chain(level, (self, 0))

        wrong = stock.xor_bb()
        for port in (0, 1):
            chain((aligned, port), (wrong, port))
        errors = chain(wrong, stock.char_to_float(), stock.integrate_ff(bits))
        marked = stock.add_ff()
        any_error = chain(errors, stock.threshold_ff(0.5, 0.5), stock.add_const_ff(-1))
        chain(any_error, stock.multiply_const_ff(-_OFF_THE_PLOT), (marked, 1))
        chain(level, (marked, 0))
        chain(marked, (self, 1))
        chain(errors, stock.moving_average_ff(windows, 1 / (windows * bits)), (self, 2))


def status_panel(title: str = "Receiver") -> StatusPanel:
    from .panel import StatusPanel

    return StatusPanel(title)

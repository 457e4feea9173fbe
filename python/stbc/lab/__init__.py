# SPDX-License-Identifier: GPL-3.0-or-later
"""The error-rate lab: Monte Carlo curves, their files and their plots."""

from . import points
from .sweep import ber
from .sweep_plot import plot

__all__ = ["ber", "plot", "points"]

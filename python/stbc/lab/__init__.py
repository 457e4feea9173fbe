"""The error-rate lab: Monte Carlo curves, their files and their plots."""

from .sweep import ber

__all__ = ["ber"]

"""Benchmarks: each piece of work beside a baseline, on the same input in the same run."""

from . import dustm
from .measure import Result, Row

ROWS: list[Row] = [*dustm.ROWS]

__all__ = ["ROWS", "Result", "Row"]

"""Codes from the parameters of GRC's named blocks. Generated flowgraphs call these.

Descriptors reach them through __import__ where they count ports, because GRC evaluates
those expressions before a block's imports.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

from .codes import code

# GRC evaluates a block's code for every port and assertion at every edit.
_cached = lru_cache(maxsize=32)(code)


def dustm(
    design: str,
    tx: int,
    rate: float,
    size: int,
    u: Sequence[int],
    mod: str,
    matrices: str,
    spread: bool = False,
) -> code:
    """Each design reads only the parameters that GRC shows for it."""
    spec = f"dustm:spread={'dft' if spread else 'none'},"
    if design == "custom":
        return code(spec, matrices)
    keys = {
        "cyclic": f"tx={tx},rate={rate}",
        "exponents": f"size={size},u={'/'.join(map(str, u))}",
        "alamouti": f"design=alamouti,mod={mod}",
        "dicyclic": f"design=dicyclic,size={size}",
        "parametric": f"design=parametric,size={size}",
    }
    return _cached(spec + keys.get(str(design), f"design={design}"))

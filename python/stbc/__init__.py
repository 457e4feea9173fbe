# SPDX-License-Identifier: GPL-3.0-or-later
"""Space-time codes for GNU Radio.

The names in __all__ are the public interface; the modules below are not. The examples in their help
follow `from gnuradio import blocks, gr, stbc` and `import numpy as np`.
"""

from importlib import import_module
from typing import Any

from .codes import code
from .generated.blocks import *  # noqa: F403
from .generated.blocks import __all__ as _BLOCKS
from .radio import virtual as _virtual  # noqa: F401  offers its device to gr-uhd's own blocks
from .stbc_python import __version__, simd, simd_available

# These are imported when they are first used, as a flowgraph needs few of them.
_MODULES = ("grc", "theory")
_FUNCTIONS = {
    "apply_channel": "channels",
    "ber": "lab",
    "despread": "downlink",
    "dustm_codebook": "dustm",
    "dustm_design": "dustm",
    "measure": "measuring",
    "plot": "lab",
    "receive": "bursts",
    "spread": "downlink",
    "transmit": "bursts",
}

__all__ = ["__version__", "code", "simd", "simd_available"]
__all__ += [*_BLOCKS, *_MODULES, *_FUNCTIONS]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f".{name}", __name__)
    if name in _FUNCTIONS:
        return getattr(import_module(f".{_FUNCTIONS[name]}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

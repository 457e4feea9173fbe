# SPDX-License-Identifier: GPL-3.0-or-later
"""Stands in front of GNU Radio's package, so that gnuradio.stbc comes from the build tree.

Without it, a copy installed in GNU Radio's own folder would win.
"""

import sys
from importlib.machinery import PathFinder
from pathlib import Path

_site = Path(__file__).resolve().parents[1]
_others = [
    p for p in sys.path if not Path(p, "../CMakeCache.txt").exists() or Path(p).name != "site"
]
_real = PathFinder.find_spec("gnuradio", [p for p in _others if Path(p).resolve() != _site])
if _real is None or _real.origin is None:
    raise ImportError(f"{sys.executable} has no GNU Radio")
__path__ = [str(_site / "gnuradio"), str(Path(_real.origin).parent)]
__file__ = _real.origin
exec(compile(Path(__file__).read_text(encoding="utf-8"), __file__, "exec"))

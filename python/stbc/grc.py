"""Codes from the parameters of GRC's named blocks. Generated flowgraphs call these.

Descriptors reach them through __import__ where they count ports, because GRC evaluates
those expressions before a block's imports.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .codes import cached_code, code
from .stbc_python import transmitter
from .waveforms import Waveform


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
    return cached_code(spec + keys.get(str(design), f"design={design}"))


def ostbc(design: str, mod: str) -> code:
    """`design` is the antennas and the rate, as "4,3/4"."""
    tx, rate = design.split(",")
    return cached_code(f"ostbc:tx={tx},rate={rate},mod={mod}")


def trstbc(block: int, memory: int, mod: str) -> code:
    return cached_code(f"trstbc:block={block},memory={memory},mod={mod}")


def perfect(tx: int | str, layers: int, mod: str, hex_mod: str) -> code:
    """Codes for 3 and 6 antennas take `hex_mod`. No layers means all."""
    return cached_code(
        f"perfect:tx={tx},layers={layers or tx},mod={mod if int(tx) % 3 else hex_mod}"
    )


def cayley(tx: int, layers: int, mod: str, scale: float) -> code:
    return cached_code(f"cayley:tx={tx},layers={layers or tx},mod={mod},scale={scale}")


def ppm(tx: int, positions: int, design: str) -> code:
    return cached_code(f"ppm:tx={tx},positions={positions},design={design}")


def of(spec: str | code | Sequence[str | code]) -> code:
    """The code in a Code parameter; of a downlink's list, the first."""
    first = spec if isinstance(spec, (str, code)) else spec[0]
    return cached_code(first) if isinstance(first, str) else first


def common(cfo: float | Sequence[float]) -> float:
    """The carrier offset that a channel can change: none of those that differ by sender."""
    values = set(np.ravel(cfo).tolist())
    return values.pop() if len(values) == 1 else 0


def sets_sps(waveform: str) -> bool:
    """Whether the waveform has its own samples per symbol. Raises for a wrong spec."""
    return bool(Waveform.of(str(waveform)).sps)


def sps_of(waveform: str, sps: int) -> int:
    """A value that GRC hides must not count."""
    return Waveform.of(str(waveform)).sps or sps


def carries(waveform: str, sent: str | code | Sequence[str | code], sps: int) -> bool:
    """For a descriptor's assertion: true, or raises what both ends would refuse."""
    transmitter(of(sent), sps_of(waveform, sps), waveform=str(waveform))
    return True


def decodes(
    sent: code, n_rx: int, users: int, detector: str, output: str, options: str = ""
) -> bool:
    """For a descriptor's assertion: true, or raises what the decoder would refuse."""
    sent._check(n_rx, users, f"{detector}:{options}" if options else str(detector), str(output))
    return True


def channel_len(given: str | code, n_rx: int, users: int) -> int:
    """The values in one block's channel."""
    own = of(given)
    return max(n_rx * users * own.n_tx * (own.memory + 1), 1)

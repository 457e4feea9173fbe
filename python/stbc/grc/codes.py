# SPDX-License-Identifier: GPL-3.0-or-later
"""Codes from the parameters of GRC's blocks."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from inspect import signature
from typing import Any

from ..codes import cached_code, code
from ..names import in_words

_FACE = 23  # characters that GRC shows beside the label "Code"
_WIDEST = "dustm:tx=8,rate=0.125"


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


def alamouti(layout: str, mod: str) -> code:
    return cached_code(f"alamouti:layout={layout},mod={mod}")


def code_in(family: str, values: Mapping[str, Any]) -> code:
    """A named block's parameters have the names of its family's function's."""
    if not family:
        return (
            code(values["spec"], values["matrices"] or None)
            if "spec" in values
            else of(values["code"])
        )
    make = globals()[family]
    return make(**{name: values[name] for name in signature(make).parameters if name in values})  # type: ignore[no-any-return]


class shown(code):
    """A code as the value of a variable on the canvas, which GRC prints on each block's face."""

    def __str__(self) -> str:
        words = in_words(self.spec)
        while len(words) > _FACE and ", " in words:
            words = words.rpartition(", ")[0]
        return words


def _drawn(values: Mapping[str, Any], family: str = "") -> code:
    """While the code is wrong, one with the most ports: GRC deletes the wires of those that go."""
    try:
        return code_in(family, values)
    except (ValueError, TypeError, IndexError, OSError):
        return cached_code(_WIDEST)


def n_tx(values: Mapping[str, Any], family: str = "") -> int:
    return _drawn(values, family).n_tx


def sample_type(values: Mapping[str, Any], family: str = "") -> str:
    is_real = family == "ppm" or _drawn(values, family).real_samples
    return "float" if is_real else "complex"


def data_type(form: str, values: Mapping[str, Any], family: str = "") -> str:
    """Of a port with bits, bytes, symbols or LLRs."""
    if form != "symbols":
        return "float" if form == "llr" else "byte"
    return "int" if _drawn(values, family).size else "complex"


def is_coherent(values: Mapping[str, Any], family: str = "") -> bool:
    """A wrong code counts as that, so that the channel's port keeps its wire."""
    own = _drawn(values, family)
    return not own.differential or own is cached_code(_WIDEST)


def has_channel_port(values: Mapping[str, Any], family: str = "") -> bool:
    return values["csi"] == "stream" or (values["csi"] == "auto" and is_coherent(values, family))


def channel_len(values: Mapping[str, Any], family: str = "") -> int:
    """The values in one block's channel."""
    own = _drawn(values, family)
    senders = 1 if values.get("downlink") else values.get("users", 1)
    return max(int(values["n_rx"] * senders) * own.n_tx * (own.memory + 1), 1)

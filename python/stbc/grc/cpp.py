# SPDX-License-Identifier: GPL-3.0-or-later
"""GRC's parameters as C++, for the descriptors' cpp_templates.

A parameter is GRC's template argument: its text is a Python expression, and calling it gives
the value. Arithmetic on variables stays so, and anything else is fixed at its value.
"""

from __future__ import annotations

import ast
import warnings
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..channels import ChannelSettings
from ..codes import code
from ..settings.table import blocks
from .codes import code_in
from .settings import channel_keywords, detector_of, keywords

Parameters = Mapping[str, Any]

_OPERATORS = {ast.Add: "({} + {})", ast.Sub: "({} - {})", ast.Mult: "({} * {})"}
_OPERATORS |= {ast.Div: "(1.0 * {} / {})", ast.Pow: "std::pow({}, {})"}
_LONGEST_ARRAY = 1 << 18  # a compiler takes minutes beyond it
# The field of stbc_channel_config: its type, and its name in ChannelSettings.
_ARRAYS = {
    name: ("double", name) for name in ("path_delays", "tx_skew", "rx_skew", "noise_db", "levels")
}
_ARRAYS |= {"profile": ("float", "profile"), "tx_cfo": ("double", "_tx_cfo")}
_ARRAYS |= {"snapshots": ("stbc_cf", "taps"), "interferer": ("stbc_cf", "interferer")}


def literal(value: Any) -> str:
    if isinstance(value, code):
        return literal(value.spec)
    if isinstance(value, str):
        plain = (
            chr(c) if 32 <= c < 127 and c not in b'"\\' else f"\\{c:03o}" for c in value.encode()
        )
        return f'"{"".join(plain)}"'
    if isinstance(value, (bool, np.bool_)):
        return str(bool(value)).lower()
    if isinstance(value, Integral):
        return str(value)
    if isinstance(value, Real):
        return repr(float(value)).replace("inf", "INFINITY").replace("nan", "NAN")
    if isinstance(value, (complex, np.complexfloating)):
        return f"{{ {literal(value.real)}, {literal(value.imag)} }}"
    return f"{{ {', '.join(map(literal, value))} }}"


def _arithmetic(node: ast.expr) -> str:
    """Raises KeyError for anything else."""
    if isinstance(node, ast.Name):
        return node.id
    if isinstance(node, ast.Constant) and isinstance(node.value, Real):
        return literal(node.value)
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
        return f"(-{_arithmetic(node.operand)})"
    if isinstance(node, ast.BinOp):
        return _OPERATORS[type(node.op)].format(_arithmetic(node.left), _arithmetic(node.right))
    raise KeyError(node)


def of(parameter: Any) -> str:
    value = parameter()
    try:
        tree = ast.parse(str(parameter).strip(), mode="eval").body
        is_a_choice = isinstance(value, str) and value == str(parameter)
        if not is_a_choice and any(isinstance(node, ast.Name) for node in ast.walk(tree)):
            return _arithmetic(tree)
    except (SyntaxError, KeyError):
        pass
    return literal(value)


def _values(parameters: Parameters) -> dict[str, Any]:
    """Without the one function that GRC adds."""
    return {name: each() for name, each in parameters.items() if name != "no_quotes"}


def spec(parameters: Parameters, family: str = "") -> str:
    """Of a block named after a family, or of a Space-Time Code."""
    if not family and not parameters["matrices"]():
        return of(parameters["spec"])
    return literal(code_in(family, _values(parameters)))


def detector(parameters: Parameters) -> str:
    return literal(detector_of(_values(parameters)))


def _codes(parameter: Any) -> list[str]:
    """A Code parameter, which on a downlink may be a list."""
    given = parameter()
    each = [of(parameter)] if isinstance(given, (str, code)) else map(literal, given)
    return [f"gr::stbc::code({text})" for text in each]


def first_code(parameter: Any) -> str:
    return _codes(parameter)[0]


def all_codes(parameter: Any) -> str:
    return f"std::vector{{ {', '.join(_codes(parameter))} }}"


def modes(parameter: Any) -> str:
    return f"{{ {', '.join(_codes(parameter))} }}"


def downlink_codes(parameter: Any) -> str:
    """Statements for a list of codes, if it is one."""
    if isinstance(parameter(), (str, code)):
        return ""
    return f"stbc_settings.codes = {all_codes(parameter)};\n    stbc_settings.link.downlink = true;"


def floats(parameter: Any) -> str:
    return f"std::vector<double>{literal([float(x) for x in parameter()])}"


def csi_tags(parameters: Parameters) -> str:
    """The last two arguments of a channel."""
    if "tag_csi" not in parameters:
        return "false"
    choice = {"None": "std::nullopt", "True": "true", "False": "false"}[str(parameters["tag_csi"])]
    return f"{choice}, {of(parameters['csi_interval'])}"


def channel(parameters: Parameters) -> str:
    """Statements that fill in `stbc_config`. Files are read now, and become arrays."""
    values = _values(parameters)
    block = blocks()["channel" if "tag_csi" in values else "uwb_channel"]
    given = channel_keywords(keywords(block, values))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        settled = ChannelSettings(**{k: v for k, v in given.items() if "csi" not in k})
    fields = {"model": literal(settled.model), "pulse": literal(settled.pulse)}
    for name in [each.name for each in blocks()["channel"].keywords if each.is_scalar] + ["tone"]:
        value = getattr(settled, name)
        is_as_given = isinstance(given.get(name), Real) and values.get(name) == value
        if value is not None:
            fields[name] = of(parameters[name]) if is_as_given else literal(value)
    fields["signal_power"] = "0" if settled.follows_tags else of(parameters["signal_power"])
    if not settled.has_hold:
        fields["hold"] = "gr::stbc::channel::AUTO_HOLD"
    fields["has_tone"] = literal(settled.tone is not None)
    fields["iq_gain_db"], fields["iq_phase_degrees"] = map(literal, np.array(settled.iq_imbalance))

    lines = []
    for name, (kind, source) in _ARRAYS.items():
        if (array := getattr(settled, source)) is None:
            continue
        if array.size > _LONGEST_ARRAY:
            raise ValueError(f"a C++ flowgraph holds at most {_LONGEST_ARRAY} values of {source}")
        lines.append(f"static const {kind} stbc_{name}[] = {literal(array.ravel())};")
        fields[name] = f"stbc_{name}"
        if name in ("profile", "snapshots"):
            fields["n_taps"] = array.shape[-1]
        if name in ("snapshots", "interferer"):
            fields[f"n_{name}"] = str(len(array))
    return "\n    ".join(lines + [f"stbc_config.{name} = {text};" for name, text in fields.items()])

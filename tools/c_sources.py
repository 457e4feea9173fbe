# SPDX-License-Identifier: GPL-3.0-or-later
"""The defaults and ranges for C, and the link blocks' options for C++."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable
from typing import Any

from descriptors import cpp_literal
from table import TYPES, Block, Setting, blocks, rows, shared


def literal(value: Any) -> str:
    return cpp_literal(value).replace("inf", "INFINITY")


def comment(setting: Setting) -> str:
    return textwrap.fill(setting.help, 90, initial_indent="    // ", subsequent_indent="    // ")


def defines(scope: str, settings: Iterable[Setting]) -> list[str]:
    lines = []
    for each in settings:
        name = f"STBC_{scope}_{each.name}".upper()
        if each.default is not None and TYPES[each.type].cpp:
            lines.append(f"#define {name} {literal(each.default)}")
        if each.range:
            lines.append(f"#define {name}_RANGE {', '.join(map(literal, each.range))}")
    return [*lines, ""]


def for_each(name: str, items: Iterable[str]) -> str:
    calls = "".join(f" \\\n    EACH({each})" for each in items)
    return f"#define STBC_FOR_EACH_{name}(EACH){calls}\n"


def link_struct() -> list[str]:
    own = [each for each in rows("link").values() if each.field.startswith("link.")]
    macros = {each.name: f"STBC_LINK_{each.name.upper()}" for each in own}
    starts = macros | {each.name: "STBC_NOT_GIVEN" for each in own if each.default is None}
    ranged = [each.name for each in own if each.range and each.default is not None]
    return [
        "/* A setting of the link that may be left out, and its value if nothing else sets it. */",
        "#define STBC_NOT_GIVEN INT_MIN",
        *(f"#define {macros[s.name]} {literal(s.start)}" for s in own if s.default is None),
        "\n/* What both ends of a link must agree on, beside the codes and the waveform. */",
        "typedef struct {",
        *(f"{comment(each)}\n    {TYPES[each.type].cpp} {each.name};" for each in own),
        "} stbc_link;\n",
        "static inline stbc_link stbc_link_defaults(void)\n{\n    stbc_link link;",
        *(f"    link.{name} = {start};" for name, start in starts.items()),
        "    return link;\n}\n",
        "/* Its members that are the same at every end, and those that always have a range. */",
        for_each("SHARED_SETTING", (each.name for each in shared())),
        for_each("LINK_RANGE", (f"{name}, {macros[name]}_RANGE" for name in ranged)),
    ]


def constants() -> str:
    lines = [
        "/* Each setting's default, and its range as the least and the greatest value. */",
        "#ifndef STBC_SETTINGS_H\n#define STBC_SETTINGS_H\n",
        "#include <limits.h>\n#include <math.h>\n#include <stdbool.h>\n",
        *defines("link", (each for each in rows("link").values() if each.keyword)),
        *link_struct(),
        *defines("channel", (each for each in rows("channel").values() if each.keyword)),
        *defines("meter", (each for each in blocks()["error_meter"].settings if each.range)),
        "/* The channel's settings that are single numbers. */",
        for_each("CHANNEL_SCALAR", (s.name for s in blocks()["channel"].keywords if s.is_scalar)),
    ]
    return "\n".join([*lines, "#endif\n"])


def struct(block: Block) -> str:
    code, *settings = block.keywords
    lines = [
        f"struct {block.name}_options {{",
        "    stbc_link link = stbc_link_defaults();",
        "    slots grid = {};",
    ]
    if code.type == "codes":
        lines += [
            "    // On a downlink, each user's own code.",
            "    std::vector<stbc::code> codes;",
        ]
    for each in settings:
        if not each.field:
            start = "{}" if each.default is None else literal(each.default)
            lines += [comment(each), f"    {TYPES[each.type].cpp} {each.name} = {start};"]
    lines += ["\n    // Calls visit(name, member) for each setting."]
    lines += ["    template <typename Visit>\n    void for_each(Visit visit)\n    {"]
    lines += [f'        visit("{each.name}", {each.field or each.name});' for each in settings]
    return "\n".join([*lines, "    }\n};\n"])


def options() -> str:
    lines = [
        "// The settings of the blocks at a link's ends.",
        "#ifndef INCLUDED_GR_STBC_OPTIONS_H\n#define INCLUDED_GR_STBC_OPTIONS_H\n",
        "#include <gnuradio/stbc/code.h>\n#include <gnuradio/stbc/slots.h>",
        "#include <stbc/modem.h>\n",
        "namespace gr::stbc {\n",
        *(struct(each) for each in blocks().values() if each.has_options),
    ]
    return "\n".join([*lines, "} // namespace gr::stbc\n\n#endif\n"])

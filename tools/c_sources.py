# SPDX-License-Identifier: GPL-3.0-or-later
"""The defaults and ranges for C, and the link blocks' options for C++."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable
from typing import Any

from descriptors import cpp_literal
from table import TYPES, Block, Setting, blocks, rows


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


def link_struct() -> list[str]:
    own = [each for each in rows("link").values() if each.field.startswith("link.")]
    return [
        "/* What both ends of a link must agree on, beside the code and the waveform. */",
        "typedef struct {",
        *(f"{comment(each)}\n    {TYPES[each.type].cpp} {each.name};" for each in own),
        "} stbc_link;\n",
        "static inline stbc_link stbc_link_defaults(void)\n{\n    stbc_link link;",
        *(f"    link.{each.name} = STBC_LINK_{each.name.upper()};" for each in own),
        "    return link;\n}\n",
    ]


def constants() -> str:
    lines = [
        "/* Each setting's default, and its range as the least and the greatest value. */",
        "#ifndef STBC_SETTINGS_H\n#define STBC_SETTINGS_H\n",
        "#include <math.h>\n#include <stdbool.h>\n",
        *defines("link", (each for each in rows("link").values() if each.keyword)),
        *defines("channel", (each for each in rows("channel").values() if each.keyword)),
        *defines("meter", (each for each in blocks()["error_meter"].settings if each.range)),
        "/* The channel's settings that are single numbers. */",
        "#define STBC_FOR_EACH_CHANNEL_SCALAR(EACH)"
        + "".join(f" \\\n    EACH({s.name})" for s in blocks()["channel"].keywords if s.is_scalar)
        + "\n",
    ]
    return "\n".join([*lines, "#endif\n"])


def struct(block: Block) -> str:
    code, *settings = block.keywords
    lines = [
        f"struct {block.name}_options {{",
        "    stbc_link link = stbc_transmitter_defaults().link;",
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

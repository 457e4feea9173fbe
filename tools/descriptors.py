# SPDX-License-Identifier: GPL-3.0-or-later
"""A block's descriptor for GNU Radio Companion."""

from __future__ import annotations

import re
from typing import Any

import yaml
from table import TYPES, Block, Setting, blocks

IMPORT_CPP = "<%! from gnuradio.stbc.grc import cpp %>"
YES_OR_NO = {"False": "No", "True": "Yes"}
EMPTY = {"text": "", "names": "", "file": "", "gui_hint": "", "floats": [], "ints": [], "modes": []}


class Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


def _text(dumper: Dumper, text: str) -> yaml.Node:
    return dumper.represent_scalar("tag:yaml.org,2002:str", text, "|" if "\n" in text else None)


def _list(dumper: Dumper, items: list[Any]) -> yaml.Node:
    is_short = all(isinstance(item, str) and "$" not in item for item in items)
    return dumper.represent_sequence("tag:yaml.org,2002:seq", items, is_short)


Dumper.add_representer(str, _text)
Dumper.add_representer(list, _list)


def start_of(setting: Setting) -> Any:
    return EMPTY.get(setting.type) if setting.start is None else setting.start


def start_text(setting: Setting) -> str:
    start = start_of(setting)
    return f"{start:g}".replace("e+0", "e") if isinstance(start, float) else str(start)


def menu_of(setting: Setting) -> dict[str, str]:
    options = setting.options or (YES_OR_NO if setting.type == "bool" else ())
    return options if isinstance(options, dict) else {each: each for each in options}


def start_in_words(setting: Setting) -> str:
    """To follow Python's default, where Companion has another."""
    start = start_text(setting)
    if setting.companion is None or not setting.label or start == "None":
        return ""
    return f"; in Companion {menu_of(setting).get(start, start) or 'empty'}"


def label_of(setting: Setting) -> str:
    return f"{setting.label} ({setting.unit})" if setting.unit else setting.label


def hide_of(setting: Setting) -> str:
    """A dialog is rebuilt when a field appears, so `when` must not name one that is typed into."""
    shown = {"always": "'none'", "never": "'part'"}.get(setting.face)
    if not shown:
        start = (
            start_text(setting)
            if TYPES[setting.type].companion == "raw"
            else repr(start_of(setting))
        )
        shown = f"'part' if {setting.key} == {start} else 'none'"
    if setting.when:
        return f"${{ 'all' if not ({setting.when}) else {shown} }}"
    return f"${{ {shown} }}" if " " in shown else shown.strip("'")


def parameter(setting: Setting) -> dict[str, Any]:
    made: dict[str, Any] = {"id": setting.key, "label": label_of(setting)}
    if setting.tab != "General":
        made["category"] = setting.tab
    made["dtype"] = "raw" if start_of(setting) is None else TYPES[setting.type].companion
    made["default"] = start_text(setting)
    if menu := menu_of(setting):
        made |= {"options": list(menu), "option_labels": list(menu.values())}
    return made | {"hide": hide_of(setting)}


def hidden_parameters(block: Block) -> list[dict[str, str]]:
    """Companion leaves out the imports of a disabled block, so `library` imports for its ports.

    `check` has the library judge the values. Companion shows the message of a dtype that fails.
    """
    library = "__import__('gnuradio.stbc').stbc.grc"
    check = f"${{ library.check(locals(), '{block.name}') }}"
    hidden = [
        {"id": "library", "dtype": "raw", "default": library, "hide": "all"},
        {"id": "check", "label": "Settings", "dtype": check, "hide": "all"},
    ]
    if block.name == "code":  # Companion takes the type of a C++ variable from this
        hidden.append({"id": "value", "dtype": "string", "hide": "all"})
    return hidden


def port(block: Block, given: dict[str, Any]) -> dict[str, Any]:
    values = f"locals(), '{block.family}')" if block.family else "locals())"
    return {"domain": "stream"} | {
        name: value.replace("locals())", values) if isinstance(value, str) else value
        for name, value in given.items()
    }


def set_after(block: Block) -> list[Setting]:
    """Those that the block does not take when it is made."""
    return [each for each in block.settings if each.live and not each.keyword]


def templates(block: Block) -> dict[str, Any]:
    arguments = "".join(f"\n    {each.name}={each.template}," for each in block.arguments)
    call = f"{block.call or 'stbc.' + (block.same_as or block.name)}({arguments}\n)"
    made: dict[str, Any] = {"imports": f"{block.imports}\nfrom gnuradio import stbc".strip()}
    if block.value:
        made["var_make"] = f"self.${{id}} = ${{id}} = {call}"
        # Here Companion would take a keyword for any variable of that name.
        values = ", ".join(each.template for each in block.arguments)
        return made | {"callbacks": [f"self.set_${{id}}({call.partition('(')[0]}({values}))"]}
    setters = [f"self.${{id}}.{each.live}" for each in set_after(block)]
    made["make"] = "\n".join([call, *setters, block.then]).strip()
    return made | {"callbacks": [each.live for each in block.settings if each.live]}


def cpp_value(setting: Setting) -> str:
    of = {"code": "cpp.first_code", "codes": "cpp.first_code", "floats": "cpp.floats"}
    of["modes"] = "cpp.modes"
    return f"${{{setting.cpp or of.get(setting.type, 'cpp.of') + f'({setting.key})'}}}"


def cpp_call(setting: Setting) -> str:
    value = "${cpp.all_codes(code)}" if setting.type == "codes" else cpp_value(setting)
    return setting.cpp_live or f"{str(setting.live).partition('(')[0]}({value})"


def cpp_make(block: Block) -> str:
    name = block.same_as or block.name
    make = f"this->${{id}} = gr::stbc::{name}::make("
    if block.has_options:
        code, *others = block.keywords
        lines = [f"gr::stbc::{name}::options stbc_settings;"]
        lines += [
            f"stbc_settings.{each.field or each.name} = {cpp_value(each)};" for each in others
        ]
        lines += ["${cpp.downlink_codes(code)}"] if code.type == "codes" else []
        lines += [f"{make}{cpp_value(code)}, stbc_settings);"]
        return "{\n    " + "\n    ".join(lines) + "\n}"
    own = {each.name: cpp_value(each) for each in block.keywords}
    values = [own.get(each.name, cpp_literal(each.default)) for each in blocks()[name].keywords]
    return make + ",".join(f"\n    {value}" for value in values) + ");"


def cpp_literal(value: Any) -> str:
    if isinstance(value, list):
        return f"{{ {', '.join(map(cpp_literal, value))} }}"
    if isinstance(value, bool):
        return str(value).lower()
    return f'"{value or ""}"' if value is None or isinstance(value, str) else repr(value)


def cpp_templates(block: Block) -> dict[str, Any]:
    if block.name == "code":
        spec = "${cpp.spec(context.kwargs)}"
        return {
            "includes": ["#include <string>"],
            "var_make": f"{IMPORT_CPP}${{id}} = {spec};",
            "callbacks": [f"{IMPORT_CPP}this->set_${{id}}({spec})"],
        }
    setters = [f"this->${{id}}->{cpp_call(each)};" for each in set_after(block)]
    lines = [f"{IMPORT_CPP}\\", block.cpp_make or cpp_make(block), *setters, block.cpp_then]
    headers = [f"gnuradio/stbc/{block.header}", *block.cpp_includes]
    return {
        "includes": [f"#include <{each}>" for each in headers],
        "declarations": f"gr::stbc::{block.same_as or block.name}::sptr ${{id}};",
        "make": "\n".join(lines).strip(),
        # A family's code is worked out when the program is generated.
        "callbacks": [IMPORT_CPP + cpp_call(s) for s in block.settings if s.live and s.label],
        "link": ["gnuradio::gnuradio-stbc"],
        "packages": ["gnuradio-stbc REQUIRED"],
    }


def documentation(block: Block) -> str:
    """Settings go by their labels. Companion wraps a line to its window, so each is a paragraph."""
    shown = [each for each in block.settings if each.label]
    paragraphs = [" ".join(each.split()) for each in block.about.split("\n\n")]
    for each in shown:
        start = menu_of(each).get(start_text(each), start_text(each)) or "empty"
        if each.none and (each.start is None or start_text(each) == "None"):
            start = each.none
        paragraphs.append(f"{label_of(each)} (default: {start}). {each.help}")
    labels = {each.name: each.label for each in shown}
    text = "\n\n".join(paragraphs)
    return re.sub(r"`(\w+)`", lambda found: labels.get(found[1], found[1]), text)


def of(block: Block) -> str:
    has_cpp = block.header or block.name == "code"
    flags = ["show_id"] * bool(block.value) + ["python"] + ["cpp"] * bool(has_cpp) + block.flags
    library, *checks = hidden_parameters(block)
    parts: list[dict[str, Any]] = [
        {
            "id": f"stbc_{block.name}",
            "label": block.label,
            "category": f"[Space-Time Codes]/{block.category}",
            "flags": flags,
        },
        {"parameters": [library, *(parameter(s) for s in block.settings if s.label), *checks]},
        {"inputs": [port(block, each) for each in block.inputs]},
        {"outputs": [port(block, each) for each in block.outputs]},
        {"value": block.value},
        {"templates": templates(block)},
        {"cpp_templates": has_cpp and cpp_templates(block)},
    ]
    texts = [
        yaml.dump(part, Dumper=Dumper, sort_keys=False, width=96, allow_unicode=True)
        for part in parts
        if all(part.values())
    ]
    folded = yaml.dump(documentation(block), default_style=">", width=94, allow_unicode=True)
    return "\n".join([*texts, f"documentation: {folded}", "file_format: 1\n"])

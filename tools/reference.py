# SPDX-License-Identifier: GPL-3.0-or-later
"""The manual's page of every block's settings."""

from __future__ import annotations

from descriptors import label_of, start_in_words
from table import Block, Setting, blocks


def row(setting: Setting) -> str:
    default = "required" if setting.required else f"`{setting.default!r}`"
    if setting.default is None and setting.none:
        default = setting.none
    default += start_in_words(setting)
    limits = "{:g} to {:g}".format(*setting.range) if setting.range else ""
    return f"| `{setting.name}` | {label_of(setting)} | {default} | {limits} | {setting.help} |"


def section(block: Block) -> str:
    head = "| Keyword | Label in Companion | Default | Range | Meaning |\n|---|---|---|---|---|"
    table = "\n".join([head, *map(row, block.keywords)])
    return f"## {block.name}\n\nIn Companion: {block.label}.\n\n{block.about}\n\n{table}\n"


def page() -> str:
    sections = [section(each) for each in blocks().values() if each.example]
    return "\n".join(["# Every block's settings\n", *sections])

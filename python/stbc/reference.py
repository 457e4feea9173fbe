# SPDX-License-Identifier: GPL-3.0-or-later
"""Sets help.txt as docstrings, and as the documentation of Companion's blocks.

In that file "= NAME" starts an entry, and "= NAME < OTHER" one that also has the other's arguments.
Paragraphs follow, then "- ARGUMENT: text" for each argument that "shared" does not explain, and
last an example in lines that start with >>> or three dots. The text "=OTHER" repeats another
argument's. Defaults are read from the signatures and descriptors.

The build runs this file alone: python3 reference.py DESCRIPTORS OUTPUT.
"""

from __future__ import annotations

import inspect
import re
import sys
import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import MISSING, Field, dataclass
from functools import reduce
from pathlib import Path
from typing import Any


@dataclass
class Entry:
    paragraphs: list[str]
    arguments: dict[str, str]
    inherited: dict[str, str]
    example: str

    def explain(self, name: str) -> str:
        text = self.arguments.get(name) or self.inherited[name]
        return self.explain(text[1:]) if text.startswith("=") else text


def entries() -> dict[str, Entry]:
    text = re.sub(r"(?m)^#.*\n", "", Path(__file__).with_name("help.txt").read_text("utf-8"))
    found: dict[str, Entry] = {}
    for part in text.split("\n= ")[1:]:
        head, body = part.split("\n", 1)
        name, _, parent = head.partition(" < ")
        body, start, example = body.partition(">>> ")
        prose, *listed = f"\n{body}".split("\n- ")
        above = found.get(parent or "shared")
        found[name] = Entry(
            [" ".join(each.split()) for each in prose.split("\n\n") if each.strip()],
            {
                key: " ".join(words.split())
                for key, words in (each.split(": ", 1) for each in listed)
            },
            above.inherited | above.arguments if above else {},
            (start + example).strip(),
        )
    return found


def defaults_of(subject: Any, more: Iterable[Field[Any]] = ()) -> dict[str, str | None]:
    """Of each argument, as text, or None if it is required. `more` are its further keywords."""
    own = vars(subject)["__init__"] if isinstance(subject, type) else subject
    if inspect.isfunction(own):
        found = {
            name: None if each.default is each.empty else repr(each.default)
            for name, each in inspect.signature(own).parameters.items()
            if each.kind != each.VAR_KEYWORD
        }
    else:  # pybind11 writes the signature into the docstring
        listed = re.findall(
            r"(\w+): .*?(?: = (\S+))?(?=, \w+: |\) -> )", own.__doc__.split("\n")[0]
        )
        found = {name: default or None for name, default in listed}
    found.pop("self", None)
    return found | {
        each.name: repr(each.default)
        for each in more
        if each.name not in found and each.default is not MISSING
    }


def docstring(entry: Entry, defaults: Mapping[str, str | None]) -> str:
    arguments = [
        textwrap.fill(
            f"{name} ({f'default {default}' if default else 'required'}): {entry.explain(name)}",
            92,
            initial_indent=" " * 4,
            subsequent_indent=" " * 8,
        )
        for name, default in defaults.items()
    ]
    parts = [textwrap.fill(each, 92, break_on_hyphens=False) for each in entry.paragraphs]
    parts += ["\n".join(["Arguments:", *arguments])] if arguments else []
    return "\n\n".join(
        [
            *parts,
            "Example, after `from gnuradio import blocks, gr, stbc` and `import numpy as np`:\n"
            + textwrap.indent(entry.example, " " * 4),
        ]
    )


def attach(package: Any, keywords: Mapping[str, Iterable[Field[Any]]]) -> None:
    for name, entry in entries().items():
        if entry.example:
            subject = reduce(getattr, name.split("."), package)
            subject.__doc__ = docstring(entry, defaults_of(subject, keywords.get(name, ())))


def documentation(descriptor: str, known: Mapping[str, Entry]) -> list[str]:
    """The paragraphs for one block, in which parameters go by their labels."""
    name = re.findall(r"(?m)^id: stbc_(\w+)", descriptor)[0]
    if name in known:
        entry = known[name]
    else:
        family, kind = (known[each] for each in name.split("_"))
        entry = Entry(
            family.paragraphs + kind.paragraphs,
            kind.arguments | family.arguments,
            kind.inherited,
            "",
        )
    labelled = re.findall(r"(?m)^- id: (\w+)\n  label: (.*)\n((?:  .*\n)*)", descriptor)
    labels = {key: label.strip("'\"") for key, label, _ in labelled}
    paragraphs = list(entry.paragraphs)
    for key, _, rest in labelled:
        if key == "check":
            continue
        given = dict(re.findall(r"(?m)^  (default|options|option_labels): (.*)", rest))
        options, shown = (
            [each.strip(" '\"") for each in given.get(field, "")[1:-1].split(",")]
            for field in ("options", "option_labels")
        )
        default = given.get("default", options[0]).strip("'")
        if default in options and len(options) == len(shown):
            default = shown[options.index(default)]
        paragraphs.append(f"{labels[key]} (default: {default or 'empty'}). {entry.explain(key)}")
    return [
        re.sub(r"`(\w+)`", lambda found: str(labels.get(found[1], found[1])), each)
        for each in paragraphs
    ]


def write_descriptors(source: Path, target: Path) -> None:
    known = entries()
    target.mkdir(exist_ok=True)
    for stale in target.glob("*.yml"):
        stale.unlink()
    for path in source.glob("*.block.yml"):
        text = path.read_text("utf-8")
        paragraphs = textwrap.indent("\n\n".join(documentation(text, known)), "  ")
        (target / path.name).write_text(f"{text}\ndocumentation: |-\n{paragraphs}\n", "utf-8")


if __name__ == "__main__":
    write_descriptors(Path(sys.argv[1]), Path(sys.argv[2]))

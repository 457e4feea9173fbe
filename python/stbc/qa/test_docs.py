"""The manual's commands and snippets run, and its links lead somewhere."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
# These need a radio or a screen, run these tests, or take minutes; other tests cover them.
NOT_HERE = r"uhd:|gnuradio-companion|quickstart (demo|test)|stbc (bench|figures)"


@pytest.mark.usefixtures("sent")
@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.stem)
def test_a_page_holds(page):
    text = page.read_text()
    for name in ("README.md", "LICENSE"):
        shutil.copy(ROOT / name, name)
    for language, body in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        lines = [line for line in body.splitlines() if not re.search(NOT_HERE, line)]
        script = "\n".join(lines).replace("./quickstart run ", "")
        runner = {"sh": ["sh", "-ec"], "python": [sys.executable, "-c"]}[language]
        subprocess.run([*runner, script], check=True, timeout=200)
    for target in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / Path(target)).exists(), target

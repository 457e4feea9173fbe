# SPDX-License-Identifier: GPL-3.0-or-later
"""help(), Companion's documentation tab, and plots for a paper."""

import doctest
import inspect
import os
import re
from dataclasses import replace
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from gnuradio import blocks, gr, stbc
from gnuradio.stbc import reference
from gnuradio.stbc.lab import figures, results
from gnuradio.stbc.lab.points import Setup
from support import cli, cli_json

pytestmark = pytest.mark.usefixtures("sent")
PUBLIC = {name: each for name in stbc.__all__ if callable(each := getattr(stbc, name))}
PUBLIC |= {name: getattr(stbc.code, name) for name in ("info", "encode", "decode")}
PUBLIC |= {
    name: each
    for name, each in inspect.getmembers(stbc.theory, inspect.isfunction)
    if each.__module__ == stbc.theory.__name__ and name[0] != "_"
}


def example_of(name):
    return doctest.script_from_examples(PUBLIC[name].__doc__.split("numpy as np`:\n")[1])


@pytest.mark.parametrize("name", [name for name in PUBLIC if not name.startswith("radio")])
def test_an_example_in_the_help_runs(name, monkeypatch):
    if name == "status_panel":
        monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
        _application = pytest.importorskip("PyQt5.QtWidgets").QApplication([])
    assert f"{name}(" in example_of(name)
    exec(example_of(name), {"np": np, "blocks": blocks, "gr": gr, "stbc": stbc})


def test_the_radios_examples_run(bench):
    script = example_of("radio_source") + "del block\n" + example_of("radio_sink")
    bench.start(
        ["python3", "-c", "from gnuradio import stbc\n" + script],
        env=os.environ | {"XDG_RUNTIME_DIR": str(Path.cwd())},
    ).ends()


def test_the_help_has_each_argument_of_the_type_stubs():
    stubs = Path(stbc.__file__).with_name("stbc_python.pyi").read_text()
    classes = re.findall(r"(?s)\nclass (\w+)\([^)]*\):\n    def __init__\((.*?)\) -> None", stubs)
    checked = [(name, text) for name, text in classes if name in PUBLIC]
    assert len(checked) == 12
    for name, text in checked:
        assert re.findall(
            r"(?m)^    (\w+) \((?:default|required)", PUBLIC[name].__doc__
        ) == re.findall(r"(\w+):", text)
    assert "hold (default 0)" in stbc.channel.__doc__ and "hold (" not in stbc.ber.__doc__


def test_companion_says_the_same_by_its_labels(platform):
    shown = platform.blocks["stbc_transmitter"].documentation[""]
    text = reference.entries()["transmitter"].explain("padding")
    assert f"Padding (symbols) (default: 16). {text}" in shown and text in stbc.transmitter.__doc__


def test_a_plot_obeys_matplotlibs_settings_and_has_no_type_3_fonts():
    rows = stbc.ber(["alamouti", "golden"], [0, 5], n_rx=2, out="r.csv", plot="a.pdf")
    with matplotlib.rc_context(
        {"figure.figsize": (3.5, 2.5), "font.size": 7, "legend.fontsize": 6}
    ):
        figure = stbc.plot(rows, "b.pdf", panels="ber")
    figure.savefig("c.pdf")
    cli("plot r.csv --out d.pdf")
    for name in "abcd":
        raw = Path(f"{name}.pdf").read_bytes()
        assert b"/Type3" not in raw and b"/FontFile2" in raw
    (axes,) = figure.axes
    assert list(figure.get_size_inches()) == [3.5, 2.5] and axes.xaxis.label.get_fontsize() == 7
    legend = {text.get_text(): text.get_fontsize() for text in axes.get_legend().get_texts()}
    assert set(legend.values()) == {6} and all(
        f"({rate} bit/use)" in str(legend) for rate in (2, 4)
    )
    assert list(axes.containers[0][0].get_ydata()) == [row["ber"] for row in rows[:2]]


def test_a_label_is_mathematics_only_on_request():
    rows = stbc.ber("siso", 0)
    for mathtext, wanted in ((False, r"\$x^2\$"), (True, "$x^2$")):
        figure = stbc.plot(rows, labels="$x^2$", title="$x^2$", mathtext=mathtext)
        assert (
            wanted in figure.axes[0].get_legend_handles_labels()[1]
            and figure.texts[0].get_text() == wanted
        )
    with pytest.raises(ValueError, match="no rows"):
        stbc.plot([])


@pytest.mark.parametrize("figure", figures.FIGURES, ids=lambda figure: figure.name)
def test_the_command_behind_a_curve_simulates_its_points(figure):
    curve = figure.curves[-1]
    point = figures._points(figure, curve, "quick")[0]
    line = figures._command(figure, curve, "quick")
    if loop := re.fullmatch(r"for x in (\S+) .*?; do (.*); done", line):
        line = loop[2].replace("$x", loop[1])
    line = re.sub(r"--snr \S+", f"--snr {point.snr_db}", line.removeprefix("stbc "))
    (row,) = cli_json(line + " --errors 1 --max-bits 1000")
    ((found, _),) = results.described([row])
    assert found.key[:5] == point.key[:5]
    assert found.setup == replace(Setup.from_text(point.setup.text), errors=1, max_bits=1000)

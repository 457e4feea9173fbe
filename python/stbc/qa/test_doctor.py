# SPDX-License-Identifier: GPL-3.0-or-later
"""`stbc doctor`, on installations with each of the usual faults."""

import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from gnuradio import gr, stbc
from support import cli, cli_json

pytestmark = pytest.mark.usefixtures("sent")
SITE = Path(stbc.__file__).parents[2]


def examine(status=0, **variables):
    findings = cli_json("doctor", status=status, env=os.environ | variables)
    return {each["subject"]: (each["state"], each["found"]) for each in findings}


def test_it_shows_the_versions_and_runs_a_loopback():
    found = examine()
    assert stbc.simd() in found["kernel set"][1] and gr.version() in found["libraries"][1]
    assert found["loopback"] == ("ok", "24 packets in 6 families arrived")
    assert found["Python"][0] == found["pybind11"][0] == "ok"


def test_a_wrong_python_and_a_stale_copy_are_named(tmp_path):
    Path("python3").symlink_to(shutil.which("false"))
    Path("gnuradio/stbc").mkdir(parents=True)
    Path("gnuradio/stbc/__init__.py").touch()
    found = examine(PATH=f"{tmp_path}:{os.environ['PATH']}", PYTHONPATH=f"{SITE}:{tmp_path}")
    assert found["Python"][0] == "warning" and f"{tmp_path}/python3" in found["Python"][1]
    assert found["module"][0] == "warning" and f"{tmp_path}/gnuradio/stbc" in found["module"][1]


def test_blocks_that_grc_cannot_find_are_a_fault(tmp_path):
    paths = ["GRC_BLOCKS_PATH", "GR_CONF_GRC_LOCAL_BLOCKS_PATH", "GR_CONF_GRC_GLOBAL_BLOCKS_PATH"]
    state, advice = examine(1, **dict.fromkeys(paths, str(tmp_path)))["GRC blocks"]
    assert state == "fault" and "set GRC_BLOCKS_PATH" in advice


def test_without_uhd_a_radio_says_what_is_missing(tmp_path):
    shutil.copytree(SITE / "gnuradio", "gnuradio", ignore=shutil.ignore_patterns("stbc_uhd_*"))
    without = os.environ | {"PYTHONPATH": str(tmp_path)}
    for words in ("tx file --out uhd:type=none", "rx uhd:type=none --out copy"):
        done = cli(f"{words} --code ostbc --freq 1e9", status=2, env=without)
        assert "built without UHD" in done.stderr and "-DSTBC_UHD=ON" in done.stderr
    assert "not in this build" in cli("doctor", env=without).stdout


def test_a_numpy_that_gnu_radio_cannot_use_is_named(tmp_path):
    """Its C interface is hidden, as a NumPy of another major version hides it."""
    Path("sitecustomize.py").write_text(
        "import sys, numpy\n"
        "for name, module in [*sys.modules.items()]:\n"
        "    if name.startswith('numpy') and name.endswith(('multiarray', 'multiarray_umath')):\n"
        "        vars(module).pop('_ARRAY_API', None)\n"
    )
    hidden = os.environ | {"PYTHONPATH": f"{SITE}:{tmp_path}"}
    done = subprocess.run(["stbc", "doctor"], env=hidden, capture_output=True, text=True)
    own = done.stderr.rpartition("stbc: ")[2]
    assert f"NumPy in use is {np.__version__}" in own and "Install that package" not in own


def test_another_pybind11_is_explained(tmp_path):
    shutil.copytree(SITE / "gnuradio", "gnuradio")
    (module,) = Path("gnuradio/stbc").glob("stbc_python*.so")
    module.write_bytes(
        module.read_bytes().replace(b"pybind11_internals_v", b"pybind11_internals_w")
    )
    done = cli("doctor", status=1, env=os.environ | {"PYTHONPATH": str(tmp_path)})
    assert "another pybind11" in done.stderr

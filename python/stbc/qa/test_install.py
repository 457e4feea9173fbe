# SPDX-License-Identifier: GPL-3.0-or-later
"""Installing, building against what was installed, and uninstalling."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import cpp_flowgraph
import pytest
from gnuradio import gr, stbc
from support import DESCRIPTORS, ROOT

BUILD = Path(os.environ["STBC_BUILD_DIR"])
PYTHON = (BUILD / "bin/python3").readlink()


@contextmanager
def manifest_kept():
    """The manifest of a real install must survive a test's."""
    manifest = BUILD / "install_manifest.txt"
    kept = manifest.read_bytes() if manifest.exists() else None
    try:
        yield manifest
    finally:
        manifest.unlink(missing_ok=True)
        if kept is not None:
            manifest.write_bytes(kept)


def shell(script, folder, **variables):
    """With the tools that lie beside GNU Radio's Python, and in conda its compilers."""
    environment = {"PATH": f"{PYTHON.parent}:/usr/bin:/bin", "HOME": str(folder)} | variables
    return subprocess.check_output(["sh", "-ec", script], cwd=folder, env=environment, text=True)


def check_the_demo(prefix, folder):
    """With nothing set but the path that Python has for the usual prefixes."""
    package = next(prefix.rglob("stbc_python*.so")).parent
    script = f"""
        {sys.executable} -c 'from gnuradio import stbc; print(stbc.__file__)'
        {prefix}/bin/stbc tx {ROOT}/LICENSE --code ostbc --out a
        {prefix}/bin/stbc channel a --rx 2 --snr 35 --out b
        {prefix}/bin/stbc rx b --out copy
        cmp copy {ROOT}/LICENSE"""
    assert shell(script, folder, PYTHONPATH=str(package.parents[1])).startswith(str(package))
    assert (package / "stbc_python.pyi").exists() and (package / "py.typed").exists()
    for name in ("gnuradio/grc/blocks/stbc_code.block.yml", "man/man1/stbc.1"):
        assert (prefix / "share" / name).exists()


def check_a_cpp_flowgraph(platform, prefix, folder):
    made = cpp_flowgraph.build(platform, folder)
    in_python = {"radio_sink", "radio_source", "recording_sink", "recording_source"}
    in_python |= {"file_transfer_sink", "file_transfer_source"}
    in_python |= {"status_panel", "fec_encoder", "fec_decoder"}
    unused = DESCRIPTORS.keys() - {block.key for block in made.graph.blocks}
    assert unused == {f"stbc_{name}" for name in in_python}
    platform.Generator(made.graph, str(folder)).write()
    script = "cmake -G Ninja -S every -B made >&2; ninja -C made >&2; timeout 60 made/every"
    printed = shell(script, folder, CMAKE_PREFIX_PATH=str(prefix))
    bits = bytes(cpp_flowgraph.BITS)
    assert bits[:16].hex(" ") in printed and len(made.outputs) == 11
    for name in made.outputs:
        assert (folder / name).read_bytes()[: len(bits)] == bits, name


def test_the_installed_module_serves_other_projects_and_leaves_no_trace(platform, tmp_path):
    prefix = tmp_path / "prefix"
    with manifest_kept() as manifest:
        subprocess.run(
            ["cmake", "--install", BUILD, "--prefix", prefix], check=True, stdout=subprocess.DEVNULL
        )
        ours = shutil.copy(manifest, tmp_path)
    check_the_demo(prefix, tmp_path)

    examples, pc = prefix / "share/gnuradio/examples/stbc", next(prefix.rglob("stbc.pc"))
    script = f"cc {examples}/c/alamouti.c $(pkg-config --cflags --libs stbc); ./a.out; ldd a.out"
    printed = shell(script, tmp_path, PKG_CONFIG_PATH=str(pc.parent))
    assert printed.startswith("1 0 1 1\n") and "libgnuradio" not in printed
    script = f"cmake -G Ninja -S {examples}/cpp -B cpp >&2; ninja -C cpp >&2; cpp/loopback"
    assert shell(script, tmp_path, CMAKE_PREFIX_PATH=str(prefix)).split() == list("1011")
    check_a_cpp_flowgraph(platform, prefix, tmp_path)

    shell(f"cmake -DMANIFEST={ours} -P {ROOT}/cmake/Uninstall.cmake", tmp_path)
    assert not [p for p in prefix.rglob("*") if not p.is_dir() or "stbc" in p.name]


@pytest.mark.skipif(Path(gr.prefix()) != Path("/usr"), reason="GNU Radio is not the system's")
def test_the_debian_package_works_and_names_what_it_needs(tmp_path):
    with manifest_kept():
        shell(f"cpack --config {BUILD}/CPackConfig.cmake; dpkg-deb -x gr-stbc_*.deb root", tmp_path)
    assert (tmp_path / "root/usr/lib/python3/dist-packages/gnuradio/stbc").is_dir()
    check_the_demo(tmp_path / "root/usr", tmp_path)
    needs = shell("dpkg-deb -f gr-stbc_*.deb Depends", tmp_path)
    for name in ("libgnuradio-runtime", "libgnuradio-fec", "libvolk", "libfftw3", "python3-click"):
        assert name in needs
    assert "itpp" not in needs and "liquid" not in needs
    assert ("libuhd" in needs) == stbc.radio.virtual.HAS_UHD
    minor, patch = sys.version_info.minor, int(gr.minor_version())
    assert f"python3 (>= 3.{minor}~), python3 (<< 3.{minor + 1}~)" in needs
    assert f"gnuradio (>= 3.10.{patch}~), gnuradio (<< 3.10.{patch + 1}~)" in needs


def test_cmake_names_a_pybind11_that_is_not_gnu_radios_and_needs_no_uhd(tmp_path):
    words = [
        "cmake",
        "-G",
        "Ninja",
        "-S",
        ROOT,
        "-B",
        tmp_path,
        "-DSTBC_UHD=OFF",
        "-DSTBC_TESTS=OFF",
    ]
    (other := tmp_path / "other/gnuradio").mkdir(parents=True)
    (other / "__init__.py").touch()
    (other / "gr.py").write_text("from . import gr as gr_python  # __pybind11_internals_v99_gcc__")
    environment = os.environ | {"PYTHONPATH": str(other.parent)}
    done = subprocess.run(words, capture_output=True, text=True, env=environment)
    assert done.returncode and "pybind11's ABI does not match GNU Radio's" in done.stderr
    assert "GNU Radio: __pybind11_internals_v99_gcc__" in done.stderr
    subprocess.run(words, check=True, capture_output=True)
    rules = (tmp_path / "build.ninja").read_text()
    assert "libvolk" in rules and "libuhd" not in rules and "gnuradio-uhd" not in rules

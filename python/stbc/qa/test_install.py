"""Installing and uninstalling."""

import os
import shutil
import subprocess
import sys
from pathlib import Path


def test_the_installed_module_works_and_uninstalls_without_a_trace(tmp_path):
    build, stage = Path(os.environ["STBC_BUILD_DIR"]), tmp_path / "stage"
    staged = os.environ | {"DESTDIR": str(stage)}
    # The manifest of a real install must survive this one.
    manifest = build / "install_manifest.txt"
    kept = manifest.read_bytes() if manifest.exists() else None
    subprocess.run(["cmake", "--install", build], env=staged, check=True)
    ours = shutil.move(manifest, tmp_path)
    if kept is not None:
        manifest.write_bytes(kept)

    package, library = next(stage.rglob("stbc_python*.so")).parent, next(stage.rglob("libstbc.so"))
    assert list(stage.rglob("grc/blocks/stbc_code.block.yml")) and list(stage.rglob("stbc/stbc.h"))
    environment = {
        "PYTHONPATH": str(package.parents[1]),
        "LD_LIBRARY_PATH": str(library.parent),
        "HOME": str(tmp_path),
    }
    where = [sys.executable, "-c", "from gnuradio import stbc; print(stbc.__file__)"]
    assert subprocess.check_output(where, env=environment, text=True).startswith(str(package))
    assert b"0.3827" in subprocess.check_output(
        [next(stage.rglob("bin/stbc")), "info", "dustm:rate=2"], env=environment
    )

    script = Path(__file__).resolve().parents[3] / "cmake/Uninstall.cmake"
    subprocess.run(["cmake", f"-DMANIFEST={ours}", "-P", script], env=staged, check=True)
    assert not [p for p in stage.rglob("*") if not p.is_dir() or "stbc" in p.name]

"""The GRC descriptors and examples, through GNU Radio Companion's own code."""

import os
import subprocess
import sys
import textwrap

import numpy as np
import pytest
import yaml
from gnuradio import gr, stbc
from gnuradio.grc.core.platform import Platform
from support import ROOT, cli, random_unitary

DESCRIPTORS = {
    path.name.split(".")[0]: yaml.safe_load(path.read_text())
    for path in sorted(ROOT.glob("grc/*.block.yml"))
}


def settings_to_try():
    """Every block as it comes, and with each choice of each of its menus."""
    for name, descriptor in DESCRIPTORS.items():
        yield name, {}
        for parameter in descriptor["parameters"]:
            for option in parameter.get("options", []):
                yield name, {parameter["id"]: str(option)}


@pytest.fixture(scope="module")
def platform():
    grc = Platform(version=gr.version(), prefs=gr.prefs())
    grc.build_library()
    return grc


@pytest.mark.parametrize(("name", "settings"), list(settings_to_try()), ids=str)
def test_a_descriptor_makes_a_block_with_the_ports_that_it_draws(
    platform, rng, tmp_path, name, settings
):
    np.save(tmp_path / "own.npy", random_unitary(rng, 4, 3))
    files = {"custom": "matrices", "measured": "taps"}
    settings = settings | {
        files[value]: str(tmp_path / "own.npy") for value in settings.values() if value in files
    }
    if name == "stbc_recording_source":
        np.zeros(8, np.complex64).tofile(tmp_path / "raw.cf32")
        settings["file"] = str(tmp_path / "raw.cf32")
    if name == "stbc_perfect_decoder":
        settings["n_rx"] = "6"
    if name == "stbc_channel" and "type" in settings:
        settings["model"] = "cm1"
    graph = platform.make_flow_graph()
    block = graph.new_block(name)
    for key, value in ({"id": "tried"} | settings).items():
        block.params[key].set_value(value)
    graph.rewrite()
    block.validate()
    assert DESCRIPTORS[name]["documentation"] and DESCRIPTORS[name]["asserts"]
    assert [m for _, m in block.iter_error_messages() if "not connected" not in m] == []

    holder = type("holder", (), {})()
    scope = {"self": holder}
    exec(block.templates.render("imports"), scope)
    exec(
        block.templates.render("var_make") or f"self.tried = {block.templates.render('make')}",
        scope,
    )
    for callback in block.get_callbacks():
        exec(callback, scope)
    if isinstance(holder.tried, stbc.code):
        return
    sizes = {"byte": 1, "int": 4, "float": 4, "complex": 8}
    for ports, signature in [
        (block.sinks, holder.tried.input_signature()),
        (block.sources, holder.tried.output_signature()),
    ]:
        drawn = [sizes[port.dtype] * port.vlen for port in ports if port.domain == "stream"]
        assert drawn == [signature.sizeof_stream_item(i) for i in range(signature.max_streams())]


# Runs a generated flowgraph's main() for a while, and checks that samples flowed.
RUNNER = """
    import importlib, sys
    from PyQt5 import Qt
    module = importlib.import_module(sys.argv[1])
    class timed(getattr(module, sys.argv[1])):
        def start(self):
            super().start()
            Qt.QTimer.singleShot(1500, self.finish)
        def finish(self):
            names = ("stbc_decoder", "stbc_receiver")
            blocks = [b for b in vars(self).values() if hasattr(b, "nitems_read")]
            ends = [b for b in blocks if b.name() in names]
            print("flowed" if ends and all(b.nitems_read(0) > 1000 for b in ends) else "stalled")
            self.stop()
            self.wait()
            Qt.QApplication.quit()
    module.main(timed)
"""


@pytest.mark.parametrize("example", sorted(ROOT.glob("examples/*.grc")), ids=lambda path: path.stem)
def test_an_example_compiles_and_runs(tmp_path, example):
    options = {
        "cwd": tmp_path,
        "env": os.environ | {"HOME": str(tmp_path)},
        "text": True,
        "timeout": 120,
    }
    subprocess.run(["grcc", "-o", tmp_path, example], check=True, **options)
    if "usrp" in example.stem:
        return
    if example.stem == "replay":
        (tmp_path / "sent").write_bytes(bytes(2000))
        cli("tx", tmp_path / "sent", "--code", "ostbc", "--out", tmp_path / "recording.sigmf-meta")
    command = ["xvfb-run", "-a", sys.executable, "-c", textwrap.dedent(RUNNER), example.stem]
    assert "flowed" in subprocess.check_output(command, **options)

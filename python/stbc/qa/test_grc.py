"""The GRC descriptors and examples, through GNU Radio Companion's own code."""

import os
import subprocess
import sys
import textwrap

import numpy as np
import pytest
from gnuradio import stbc
from support import DESCRIPTORS, ROOT, cli, random_unitary


def settings_to_try():
    """Every block as it comes, and with each choice of each of its menus."""
    for name, descriptor in DESCRIPTORS.items():
        yield name, {}
        for parameter in descriptor["parameters"]:
            for option in parameter.get("options", []):
                yield name, {parameter["id"]: str(option)}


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

    if name.startswith("stbc_radio_"):
        return  # test_radio_flowgraphs.py makes these, where there is no network

    holder = type("holder", (), {"set_tried": lambda self, new: setattr(self, "tried", new)})()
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


# Runs a generated flowgraph's main() until samples have flowed through its decoders.
RUNNER = """
    import importlib, sys
    from PyQt5 import Qt
    name = sys.argv.pop()
    module = importlib.import_module(name)
    class watched(getattr(module, name)):
        def start(self):
            super().start()
            Qt.QTimer.singleShot(700, self.look)
        def look(self):
            blocks = [b for b in vars(self).values() if hasattr(b, "nitems_read")]
            ends = [b for b in blocks if b.name() in ("stbc_decoder", "stbc_receiver")]
            if not ends or any(b.nitems_read(0) < 1000 for b in ends):
                return Qt.QTimer.singleShot(100, self.look)
            print("flowed")
            self.stop()
            self.wait()
            Qt.QApplication.quit()
    module.main(watched)
"""
EXAMPLES = sorted(ROOT.glob("examples/*.grc"))


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    """The settings that run a command beside the generated programs."""
    folder = tmp_path_factory.mktemp("examples")
    options = {"cwd": folder, "env": os.environ | {"HOME": str(folder)}}
    subprocess.run(["grcc", "-o", folder, *EXAMPLES], check=True, **options)
    cli("tx", ROOT / "README.md", "--code", "ostbc", "--out", "recording", **options)
    return options


@pytest.mark.parametrize("name", [path.stem for path in EXAMPLES])
def test_an_example_compiles_and_runs(compiled, name):
    compile((compiled["cwd"] / f"{name}.py").read_text(), name, "exec")
    if "usrp" not in name:
        command = ["xvfb-run", "-a", sys.executable, "-c", textwrap.dedent(RUNNER), name]
        assert "flowed" in subprocess.check_output(command, text=True, timeout=120, **compiled)

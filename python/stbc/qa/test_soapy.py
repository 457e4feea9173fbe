# SPDX-License-Identifier: GPL-3.0-or-later
"""The continuous stream that other radios need, and the example with gr-soapy's blocks."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from gnuradio import blocks, gr, stbc
from gnuradio.stbc import endpoints
from support import ROOT
from virtual_bench import ROOMY


@pytest.mark.parametrize("as_stream", [False, True])
def test_a_continuous_stream_is_the_same_bursts_among_zeros(as_stream):
    def run(**settings):
        graph, kept = gr.top_block(), blocks.vector_sink_c()
        sending = stbc.transmitter("siso", packet_size=50, **settings)
        graph.connect(sending, kept)
        if as_stream:
            graph.connect(blocks.vector_source_b([7] * 100), sending)
        else:
            for _ in range(2):
                endpoints.post_packet(sending, b"\7" * 50)
            endpoints.post_done(sending)
        graph.run()
        starts = [tag.offset for tag in kept.tags() if str(tag.key) == "packet_len"]
        return np.array(kept.data()), starts

    (plain, (_, length)), (filled, starts) = run(), run(continuous=True, tail=5000)
    inside = np.add.outer(starts, np.arange(length)).ravel()
    assert np.array_equal(filled[inside], plain) and not np.delete(filled, inside).any()
    assert len(filled) - inside[-1] > 5000


def test_an_idle_continuous_transmitter_sends_zeros():
    graph, kept = gr.top_block(), blocks.vector_sink_c()
    sending = stbc.transmitter("siso", continuous=True)
    graph.connect(sending, blocks.head(8, 100_000), kept)
    graph.run()
    assert len(kept.data()) == 100_000 and not np.any(kept.data())


RUNNER = """
import soapy_link
from PyQt5 import Qt
from windows import faults
class watched(soapy_link.soapy_link):
    def start(self):
        super().start()
        self.timer = Qt.QTimer(interval=100, timeout=self.look)
        self.timer.start()
    def look(self):
        if self.receiver.stats()["packets"] >= 5:
            self.stop()
            self.wait()
            is_shown = "Hello from any radio" in self.status.text()
            print("shown:", is_shown, [*faults(self)], flush=True)
            Qt.QApplication.quit()
soapy_link.main(watched)
"""


def test_the_example_carries_packets_through_soapysdrs_uhd_driver(bench, tmp_path):
    pytest.importorskip("gnuradio.soapy")
    if not list(Path(gr.prefix()).glob("lib/**/SoapySDR/modules*/libuhdSupport.so")):
        pytest.skip("SoapySDR has no module for UHD")
    graph = yaml.safe_load((ROOT / "examples/soapy_link.grc").read_text())
    settings = {block["name"]: block["parameters"] for block in graph["blocks"]}
    settings["driver"]["value"], settings["samp_rate"]["value"] = "'uhd'", "5e5"
    settings["sender"]["value"] = repr(f"{ROOMY},serial=A")
    settings["listener"]["value"] = repr(f"{ROOMY},serial=B")
    settings["sink"]["antenna0"], settings["source"]["antenna0"] = "TX/RX", "RX2"
    Path("soapy_link.grc").write_text(yaml.safe_dump(graph))
    environment = os.environ | {"HOME": str(tmp_path)}
    environment["PYTHONPATH"] += os.pathsep + str(Path(__file__).parent)
    subprocess.run(["grcc", "-o", ".", "soapy_link.grc"], check=True, env=environment)
    environment["UHD_MODULE_PATH"] = str(stbc.radio.virtual.FINDER)
    words = ["timeout", "100", "xvfb-run", "-a", sys.executable, "-c", RUNNER]
    assert "shown: True []" in bench.start(words, env=environment).ends().stdout

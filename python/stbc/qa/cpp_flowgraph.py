# SPDX-License-Identifier: GPL-3.0-or-later
"""A flowgraph for GRC's C++ output with every block that has one, and what it must write."""

import numpy as np

BITS = [1, 0, 1, 1, 0, 0, 1, 0, 0, 1, 1, 1] * 20
QUIET = {"model": "rayleigh", "snr_db": "snr + 100", "seed": 3}


class Builder:
    def __init__(self, platform):
        self.graph, self.outputs = platform.make_flow_graph(), []
        options = {"id": "every", "output_language": "cpp", "generate_options": "no_gui"}
        for key, value in (options | {"run_options": "run"}).items():
            self.graph.options_block.params[key].set_value(value)

    def add(self, kind, **settings):
        block = self.graph.new_block(kind)
        for key, value in ({"id": f"block_{len(self.graph.blocks)}"} | settings).items():
            block.params[key].set_value(value)
        self.graph.rewrite()
        block.rewrite()
        return block

    def join(self, sources, block):
        sinks = [port for port in block.active_sinks if port.domain == "stream"]
        assert all(port.optional for port in sinks[len(sources) :])
        for source, sink in zip(sources, sinks[: len(sources)], strict=True):
            self.graph.connect(source, sink)
        return block

    def link(self, name, *stages, users=1):
        """Sends BITS through the stages, into the file `name`."""
        ports = self.add("blocks_file_source", type="byte", file='"bits"', repeat=False).sources
        for kind, settings in stages:
            ports = ports * (users if kind == "spreader" else 1)
            block = self.join(ports, self.add(f"stbc_{kind}", **settings))
            ports = [port for port in block.active_sources if port.domain == "stream"]
        if ports:
            self.join(
                ports, self.add("blocks_file_sink", type="byte", file=f'"{name}"', unbuffered=True)
            )
            self.outputs.append(name)
        return block


def build(platform, folder):
    np.save(folder / "taps.npy", np.array([1, 1j, 1j, 1]).reshape(1, 2, 2, 1))
    (folder / "bits").write_bytes(bytes(BITS))
    made = Builder(platform)
    made.add("variable", id="snr", value=20.0)
    made.add("stbc_code", id="used", spec="alamouti")
    for family in ("alamouti", "ostbc", "trstbc", "perfect", "cayley", "dustm"):
        made.link(family, (f"{family}_encoder", {}), ("channel", QUIET), (f"{family}_decoder", {}))
    made.link("uwb", ("ppm_encoder", {}), ("uwb_channel", {"snr_db": 90}), ("ppm_decoder", {}))
    blocks = {block.key: block for block in reversed(made.graph.blocks)}  # the first of each kind
    watched = [blocks[key].sources for key in ("blocks_file_source", "stbc_alamouti_decoder")]
    meter = made.add("stbc_error_meter")
    made.join([*watched[0], *watched[1], *blocks["stbc_channel"].active_sources], meter)
    for port in meter.sources[:3]:
        made.join([port], made.add("blocks_null_sink", type="float"))
    code, blind = {"code": "used"}, {"code": "'dustm'"}
    made.link(
        "pilots",
        ("encoder", code),
        ("pilot_inserter", code),
        ("channel", QUIET | {"model": "measured", "taps": folder / "taps.npy", "noise_db": [3, 0]}),
        ("channel_estimator", code),
        ("decoder", code),
    )
    framed = ("framer", code), ("channel", QUIET), ("deframer", code)
    made.link("frames", ("encoder", code), *framed, ("decoder", code | {"csi": "stream"}))
    spreading = ("spreader", blind), ("channel", QUIET), ("despreader", blind)
    made.link("downlink", ("encoder", blind), *spreading, ("decoder", blind), users=2)
    made.link(
        "ppm",
        ("ppm_encoder", {}),
        ("pulse_shaper", {"slot_spacing": 40}),
        ("channel", QUIET | {"model": "awgn", "type": "float"}),
        ("rake", {"slot_spacing": 40, "fingers": 4}),
        ("ppm_decoder", {"fingers": 4}),
    )
    room = QUIET | {"path_delays": [0, 1.5], "path_gains_db": [0, -3], "cfo": "snr / 4000"}
    ends = code | {"waveform": "ofdm"}
    receiver = made.link(
        "", ("transmitter", ends | {"fec": "conv"}), ("channel", room), ("receiver", ends)
    )
    printer = made.add("blocks_message_debug")
    made.graph.connect(receiver.get_source("pdus"), printer.get_sink("print"))
    layer, store = made.add("stbc_link_layer"), made.add("blocks_message_debug")
    made.graph.connect(receiver.get_source("pdus"), layer.get_sink("receiver"))
    made.graph.connect(layer.get_source("transmitter"), store.get_sink("store"))

    made.graph.rewrite()
    made.graph.validate()
    assert made.graph.get_error_messages() == []
    return made

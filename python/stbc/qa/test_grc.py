# SPDX-License-Identifier: GPL-3.0-or-later
"""The GRC descriptors, through GNU Radio Companion's own code."""

import numpy as np
import pytest
from gnuradio import stbc
from support import DESCRIPTORS, ROOT, random_unitary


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
    if settings.get("csi") == "stream" and name == "stbc_decoder":
        settings["code"] = "'trstbc'"
    if name == "stbc_file_transfer_source":
        settings["file"] = str(tmp_path / "own.npy")
    if name in ("stbc_recording_sink", "stbc_file_transfer_sink"):
        settings["file"] = str(tmp_path / "written")
    if name in ("stbc_perfect_decoder", "stbc_decoder", "stbc_receiver", "stbc_deframer"):
        settings["n_rx"] = "6"
    if name == "stbc_uwb_channel":
        settings["fingers"] = "4"  # the file has no more
    if name == "stbc_channel" and "type" in settings:
        settings["model"] = "cm1"
    graph = platform.make_flow_graph()
    block = graph.new_block(name)
    for key, value in ({"id": "tried"} | settings).items():
        block.params[key].set_value(value)
    graph.rewrite()
    block.validate()
    assert "(default: " in block.documentation[""]
    assert [m for _, m in block.iter_error_messages() if "not connected" not in m] == []

    if name.startswith("stbc_radio_") or name == "stbc_status_panel":
        return  # the examples' tests make these, with a display and no network

    holder = type("holder", (), {"set_tried": lambda self, new: setattr(self, "tried", new)})()
    scope = {"self": holder}
    exec(block.templates.render("imports"), scope)
    exec(
        block.templates.render("var_make") or f"self.tried = {block.templates.render('make')}",
        scope,
    )
    for callback in block.get_callbacks():
        exec(callback, scope)
    if block.is_variable:
        return
    sizes = {"byte": 1, "int": 4, "float": 4, "complex": 8}
    for ports, signature in [
        (block.active_sinks, holder.tried.input_signature()),
        (block.active_sources, holder.tried.output_signature()),
    ]:
        drawn = [sizes[port.dtype] * port.vlen for port in ports if port.domain == "stream"]
        assert drawn == [signature.sizeof_stream_item(i) for i in range(signature.max_streams())]


def messages_of(graph):
    graph.rewrite()
    graph.validate()
    return "\n".join(graph.get_error_messages())


WRONG = [
    ("stbc_code", {"spec": "alamuoti"}, "did you mean alamouti"),
    ("stbc_encoder", {"code": "'ostbc:tx=9'"}, "tx=9 is not allowed"),
    ("stbc_decoder", {"code": "'golden'", "n_rx": "1"}, "2 layers need 2 receive antennas"),
    ("stbc_decoder", {"code": "'dustm'", "csi": "stream"}, "takes no channel"),
    ("stbc_perfect_decoder", {"n_rx": "1"}, "2 layers need 2 receive antennas"),
    ("stbc_perfect_encoder", {"layers": "5"}, "layers=5"),
    ("stbc_cayley_encoder", {"tx": "7"}, "tx=7 is not allowed"),
    ("stbc_cayley_decoder", {"options": "sise=2"}, "did you mean size"),
    ("stbc_dustm_encoder", {"tx": "9"}, "tx=9 is not allowed"),
    ("stbc_dustm_decoder", {"tx": "9"}, "tx=9 is not allowed"),
    ("stbc_ostbc_decoder", {"users": "5"}, "separates at most"),
    ("stbc_trstbc_encoder", {"memory": "99"}, "memory=99 is not allowed"),
    ("stbc_trstbc_decoder", {"block": "9999"}, "block=9999 is not allowed"),
    ("stbc_ppm_encoder", {"positions": "1"}, "positions=1 is not allowed"),
    ("stbc_ppm_decoder", {"tx": "9"}, "tx=9 is not allowed"),
    ("stbc_transmitter", {"waveform": "ofdm:fft=3"}, "fft=3"),
    ("stbc_receiver", {"detector": "mll"}, "did you mean ml"),
    ("stbc_framer", {"frame_blocks": "-1"}, "blocks=-1"),
    ("stbc_link_layer", {"lifetime": "99"}, "lifetime"),
    ("stbc_fec_encoder", {"frame_bits": "3"}, "frame_bits=3"),
    ("stbc_fec_decoder", {"frame_bits": "-1"}, "frame_bits=-1"),
    ("stbc_deframer", {"sps": "1"}, "sps=1"),
    ("stbc_spreader", {"users": "3", "kind": "hadamard"}, "use kind=dft"),
    ("stbc_despreader", {"code": "'ppm'"}, "ppm"),
    ("stbc_pilot_inserter", {"code": "'dustm'"}, "needs no pilots"),
    ("stbc_channel_estimator", {"code": "'dustm'"}, "needs no pilots"),
    ("stbc_alamouti_decoder", {"noise_var": "-1"}, "noise_var"),
    ("stbc_channel", {"doppler": "2"}, "doppler=2"),
    ("stbc_channel", {"model": "measured"}, "needs a file of taps"),
    ("stbc_channel", {"tx_skew": "[1, 2, 3]"}, "each of 2 antennas"),
    ("stbc_channel", {"seed": "-1"}, "seed=-1"),
    ("stbc_uwb_channel", {"fingers": "999"}, "fingers=999"),
    ("stbc_transmitter", {"peak": "2"}, "peak=2"),
    ("stbc_receiver", {"beacon": "4"}, "beacon"),
    ("stbc_pulse_shaper", {"pulse_width": "0"}, "pulse_width=0"),
    ("stbc_rake", {"fingers": "500"}, "fingers=500"),
    ("stbc_radio_sink", {"channels": "[0, 0]"}, "2 different channels"),
    ("stbc_radio_source", {"gain": "[1, 2, 3]"}, "3 gains do not fit 2"),
    ("stbc_recording_sink", {"file": "''"}, "needs a file name"),
    ("stbc_recording_source", {"datatype": "cf33"}, "no SigMF datatype"),
    ("stbc_file_transfer_source", {"file": "a", "packet_size": "0"}, "packet_size=0"),
    ("stbc_file_transfer_sink", {"file": "''"}, "needs a file name"),
    ("stbc_error_meter", {"blocks": "0"}, "blocks=0"),
]
# These have menus alone, or a title.
NEVER_WRONG = {"stbc_alamouti_encoder", "stbc_ostbc_encoder", "stbc_status_panel"}


def test_every_block_is_tried_with_a_wrong_value_and_has_no_bare_assertion():
    assert {name for name, _, _ in WRONG} == DESCRIPTORS.keys() - NEVER_WRONG
    assert not [name for name, descriptor in DESCRIPTORS.items() if "asserts" in descriptor]


@pytest.mark.parametrize(("name", "settings", "cause"), WRONG, ids=[each[0] for each in WRONG])
def test_a_wrong_value_shows_the_librarys_message_and_costs_no_wire(
    platform, name, settings, cause
):
    graph = platform.make_flow_graph()
    block = graph.new_block(name)
    block.params["id"].set_value("tried")
    graph.rewrite()
    for port in block.active_sources:
        graph.connect(port, graph.new_block("virtual_sink").sinks[0])
    for port in block.active_sinks:
        graph.connect(graph.new_block("virtual_source").sources[0], port)
    wires = set(graph.connections)
    for key, value in settings.items():
        block.params[key].set_value(value)
    graph.rewrite()
    block.validate()
    shown = [message for _, message in block.iter_error_messages() if "connected" not in message]
    assert shown and all(cause in message.splitlines()[-1] for message in shown)
    assert graph.connections == wires or settings.keys() & {"n_rx"}


def test_a_blocks_face_has_its_code_in_words(platform):
    graph = platform.make_flow_graph(str(ROOT / "examples/ofdm_link.grc"))
    graph.rewrite()
    assert str(graph.get_block("receiver").params["code"].get_evaluated()) == "Alamouti, 16-QAM"
    assert str(stbc.grc.shown("dustm:tx=4,rate=2")) == "Differential unitary"


@pytest.mark.parametrize(
    ("example", "name", "key", "typo"),
    [
        ("ofdm_link", "code", "spec", "ostcb"),
        ("pilots_and_fec", "inserter", "code", "'alamuoti'"),
        ("pilots_and_fec", "encoder", "code", "alamouti'"),
    ],
)
def test_a_typo_costs_no_wire_in_editing_or_loading(platform, example, name, key, typo):
    graph = platform.make_flow_graph(str(ROOT / f"examples/{example}.grc"))
    wires, parameter = graph.export_data()["connections"], graph.get_block(name).params[key]
    right = parameter.get_value()
    parameter.set_value(typo)
    assert messages_of(graph)
    loaded = platform.make_flow_graph()
    loaded.import_data(graph.export_data())
    loaded.get_block(name).params[key].set_value(right)
    assert not messages_of(loaded) and loaded.export_data()["connections"] == wires


@pytest.mark.parametrize(
    ("word", "name"),
    [
        ("alamouti", "alamouti_decoder"),
        ("golden", "perfect_encoder"),
        ("mimo", "receiver"),
        ("stbc", "code"),
    ],
)
def test_a_search_finds_the_block(platform, word, name):
    """Companion looks in a block's key and its label."""
    block = platform.blocks[f"stbc_{name}"]
    assert word in f"{block.key} {block.label}".lower()


@pytest.mark.parametrize("name", DESCRIPTORS)
def test_a_dialog_opens_on_few_settings_and_has_no_empty_tab(platform, name):
    graph = platform.make_flow_graph()
    block = graph.new_block(name)
    graph.rewrite()
    tabs = {}
    for each in block.params.values():
        tabs.setdefault(each.category, []).append(each.hide != "all")
    assert all(map(any, tabs.values())) and sum(tabs["General"]) <= 8

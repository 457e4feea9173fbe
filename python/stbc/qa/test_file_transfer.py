# SPDX-License-Identifier: GPL-3.0-or-later
"""The file transfer's blocks, and several files in one recording."""

import hashlib
import struct
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, stbc
from gnuradio.stbc import endpoints
from support import cli, cli_json, finish, run_block, until

pytestmark = pytest.mark.usefixtures("sent")


def packets_of(data, size=256):
    """As docs/burst-format.md says."""
    head = b"\xf1" + hashlib.sha256(data).digest()[:8] + struct.pack(">I", len(data))
    starts = range(0, len(data), size)
    return [head + struct.pack(">I", at) + data[at : at + size].ljust(size, b"\0") for at in starts]


def deliver(sink, packets):
    graph = gr.top_block()
    graph.msg_connect(blocks.message_strobe(pmt.PMT_T, 10), "strobe", sink, "pdus")
    for packet in packets:
        endpoints.post_packet(sink, packet)
    graph.start()
    graph.stop()
    graph.wait()
    graph.disconnect_all()
    assert not sink.error


def test_the_source_sends_the_documented_packets_and_a_changed_file_in_the_next_run(sent):
    source = stbc.file_transfer_source("file", packet_size=700, repeat=2)
    for data in (sent, b"another"):
        Path("file").write_bytes(data)
        graph, sink = gr.top_block(), blocks.vector_sink_b()
        graph.connect(source, sink)
        finish(graph)
        graph.disconnect_all()
        packets = packets_of(data, 700) * 2
        assert bytes(sink.data()) == b"".join(packets)
        assert [(tag.offset, pmt.to_long(tag.value)) for tag in sink.tags()] == [
            (717 * i, 717) for i in range(len(packets))
        ]


@pytest.mark.parametrize(("size", "packet_size"), [(0, 256), (1, 256), (40_001, 16367)])
def test_the_blocks_and_the_commands_read_each_other(rng, size, packet_size):
    Path("file").write_bytes(data := rng.bytes(size))
    graph = gr.top_block()
    source = stbc.file_transfer_source("file", packet_size)
    graph.connect(source, stbc.transmitter("siso"), stbc.recording_sink("a"))
    finish(graph)
    cli("rx a --code siso --out first")
    cli("tx file --code siso --out b --packet-size", packet_size)
    graph, receiver = gr.top_block(), stbc.receiver("siso")
    graph.connect(stbc.recording_source("b"), receiver)
    graph.msg_connect(receiver, "pdus", stbc.file_transfer_sink("second"), "pdus")
    finish(graph)
    assert Path("first").read_bytes() == Path("second").read_bytes() == data


def test_repeats_bring_a_file_across_a_link_that_loses_packets(sent):
    graph, receiver, sink = gr.top_block(), stbc.receiver("siso"), stbc.file_transfer_sink("copy")
    channel = stbc.channel(1, 1, model="rayleigh", snr_db=11, signal_power="auto", seed=1)
    source = stbc.file_transfer_source("file", repeat=0)
    graph.connect(source, stbc.transmitter("siso"), channel, receiver)
    graph.msg_connect(receiver, "pdus", sink, "pdus")
    graph.start()
    try:
        until(sink.files)
        assert Path("copy").read_bytes() == sent
    finally:
        graph.stop()
        graph.wait()
    assert receiver.stats()["crc_failures"] and len(sink.files()) == 1


def test_an_incomplete_file_never_takes_the_name_and_a_later_run_completes_it(sent):
    sink, packets = stbc.file_transfer_sink("copy"), packets_of(sent)
    for some in (packets[2:], [b"not of a file", packets[0]]):
        deliver(sink, some)
    assert sink.files()[0]["missing"] == [(256, 512)] and not Path("copy").exists()
    assert Path("copy.partial").read_bytes() == sent[:256] + bytes(256) + sent[512:]
    deliver(sink, packets[1:2])
    assert Path("copy").read_bytes() == sent
    assert sorted(path.name for path in Path().iterdir()) == ["copy", "file"]


def test_a_file_that_changes_while_it_is_sent_is_an_error():
    source = stbc.file_transfer_source("file")
    Path("file").write_bytes(bytes(3000))
    run_block(source, None, np.uint8)
    assert "changed while it was sent" in str(source.error)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: stbc.file_transfer_source("none"), "none does not exist"),
        (lambda: stbc.file_transfer_source("file", 16368), "1 to 16367"),
        (lambda: stbc.file_transfer_source("file", repeat=True), "0 for no end"),
        (lambda: stbc.file_transfer_sink("no/copy"), "cannot write"),
        (lambda: stbc.file_transfer_sink("."), "is a folder"),
    ],
)
def test_what_cannot_work_is_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_rx_saves_every_complete_file_and_replaces_none_that_it_was_not_given(rng, sent):
    Path("other").write_bytes(other := rng.bytes(900))
    Path("third").write_bytes(third := rng.bytes(2560))
    for name in ("file", "other", "third"):
        cli(f"tx {name} --code siso --out {name}.cf32")
    first, second, last = (np.fromfile(f"{name}.cf32", "c8") for name in ("file", "other", "third"))
    np.hstack([first, second, first, last[: len(last) * 4 // 5]]).tofile("all.cf32")
    Path("copy-2.bin").write_bytes(b"mine")
    for _ in range(2):
        further = cli_json("rx all.cf32 --code siso --out copy.bin")["files"][0]["further"]
        assert [file["complete"] for file in further] == [True, False]
        found = [path.read_bytes() for path in sorted(Path().glob("copy*.bin"))]
        assert found == [b"mine", other, sent]
    assert Path("copy.bin.partial").read_bytes() == third[:2048] + bytes(512)
    assert "takes only one" in cli("rx all.cf32 --code siso --out /dev/null", status=1).stderr

# SPDX-License-Identifier: GPL-3.0-or-later
"""Every family over the burst link: offsets, tracking, several users and error correction."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, stbc
from support import feed, finish, gaussian, receive, tag, through, transmit

SPECS = [
    "dustm:tx=2,rate=2",
    "ostbc",
    "ostbc:tx=4,mod=16qam",
    "ostbc:tx=3,rate=1/2,mod=64qam",
    "trstbc",
    "trstbc:block=500,memory=12,mod=8psk",
    "perfect",
    "perfect:tx=3,layers=2",
    "cayley:mod=2pam",
    "cayley:tx=4,layers=2",
    "ppm",
    "ppm:tx=4,positions=8",
]
OFFSETS = {"cfo": 0.02, "ppm": -50, "delay": 11.4, "dc_db": -20}


def twelve_bits(samples):
    step = np.abs(samples.view(np.float32)).max() / 2047 * 4
    return np.round(samples / step) * step


@pytest.mark.parametrize("spec", SPECS)
@pytest.mark.parametrize(("fec", "sign", "gain_db"), [("none", 1, -60), ("conv", -1, 0)])
def test_packets_cross_offsets_levels_and_dc_from_12_bit_samples(rng, spec, fec, sign, gain_db):
    payloads = [
        rng.bytes(n) for n in (1, 2, 255, 4000 if (spec, fec) != (SPECS[-1], "conv") else 400, 31)
    ]
    tx, _, power = transmit(spec, payloads, fec=fec)
    offsets = OFFSETS | {"cfo": 0.02 * sign, "ppm": 50 * sign, "gain_db": gain_db}
    packets, metadata, counts = receive(
        spec, twelve_bits(through(tx, power, 3, snr_db=25, **offsets))
    )
    assert np.abs(tx).max() <= 0.7
    assert packets == payloads
    assert counts["crc_failures"] == counts["header_failures"] == 0
    assert all(meta["cfo"] == pytest.approx(0.02 * sign, abs=2e-4) for meta in metadata)


@pytest.mark.parametrize(
    "spec", ["dustm:tx=2,rate=2", "ostbc", "trstbc:memory=2", "perfect", "cayley", "ppm"]
)
def test_packets_carry_the_snr_and_the_channel(rng, spec):
    code = stbc.code(spec)
    taps = gaussian(rng, 2, 2, code.memory + 1)
    taps *= 2 / np.linalg.norm(taps)
    tx, _, power = transmit(code, [rng.bytes(300)] * 20)
    _, metadata, _ = receive(code, through(tx, power, 2, taps=taps, snr_db=27, **OFFSETS))
    estimates = np.array([meta["csi"] for meta in metadata]) * np.sqrt(code.signal_power / power)
    assert len(metadata) == 20
    assert np.abs(estimates @ taps.ravel().conj()) == pytest.approx(4, rel=0.03)
    assert np.linalg.norm(estimates, axis=1) == pytest.approx(2, rel=0.03)
    assert np.mean([meta["snr_db"] for meta in metadata]) == pytest.approx(27, abs=1)


@pytest.mark.parametrize(
    ("spec", "doppler"),
    [("ostbc", 2e-3), ("ostbc:mod=16qam", 1e-3), ("trstbc:block=29", 3e-4), ("perfect", 1e-3)],
)
def test_coherent_codes_track_fading_through_long_bursts(rng, spec, doppler):
    payloads = [rng.bytes(4000) for _ in range(4)]
    tx, _, power = transmit(spec, payloads)
    profile = np.ones(stbc.code(spec).memory + 1)
    assert (
        receive(
            spec, through(tx, power, 4, snr_db=28, doppler=doppler, profile=profile, **OFFSETS)
        )[0]
        == payloads
    )


@pytest.mark.parametrize(
    "spec",
    [
        "dustm:tx=2,rate=2",
        "ostbc",
        "ostbc:tx=4",
        "trstbc",
        "perfect",
        "cayley:tx=4,layers=1",
        "ppm",
    ],
)
@pytest.mark.parametrize("dead", [0, -1])
def test_a_dead_transmit_antenna_is_survived(rng, spec, dead):
    payloads = [rng.bytes(200) for _ in range(3)]
    tx, _, power = transmit(spec, payloads)
    tx[dead] = 0
    assert receive(spec, through(tx, power, 2, snr_db=33, **OFFSETS))[0] == payloads


@pytest.mark.parametrize(
    ("spec", "options", "n_taps"),
    [("trstbc:block=192,memory=64", {}, 40), ("ppm", {"fingers": 8}, 8)],
)
def test_long_multipath_is_gathered(rng, spec, options, n_taps):
    payloads = [rng.bytes(200) for _ in range(6)]
    tx, _, power = transmit(spec, payloads, **options)
    profile = np.exp(-3 * np.arange(n_taps) / n_taps)
    assert (
        receive(spec, through(tx, power, 2, profile=profile, snr_db=22, **OFFSETS), **options)[0]
        == payloads
    )


def uplink(spec, packets, gains_db):
    """Each user's bursts, one after the other with their starts aligned."""
    rounds = []
    for sent in packets:
        made = [
            transmit(spec, [p] if p else [], users=len(sent), user=user)
            for user, p in enumerate(sent)
        ]
        longest = max(tx.shape[1] for tx, _, _ in made)
        rounds.append(
            np.vstack(
                [
                    np.pad(tx, [(0, 0), (0, longest - tx.shape[1])]) * 10 ** (gain / 20)
                    for (tx, _, _), gain in zip(made, gains_db, strict=True)
                ]
            )
        )
    return np.hstack(rounds), made[0][2]


@pytest.mark.parametrize(
    ("spec", "detector", "n_rx"),
    [
        ("ostbc", None, 4),
        ("ostbc", "ml", 3),
        ("ostbc:tx=3", "sic", 4),
        ("trstbc:block=29", "sic", 4),
    ],
)
def test_four_uplink_users_of_any_power_length_or_silence(rng, spec, detector, n_rx):
    sizes = [(100, 100, 100, 100), (1, 900, 0, 300), (0, 0, 0, 50), (700, 0, 20, 0)]
    packets = [[rng.bytes(n) for n in row] for row in sizes]
    tx, power = uplink(spec, packets, [0, -10, -3, -10])
    rx = through(tx, power, n_rx, snr_db=33, profile=np.ones(stbc.code(spec).memory + 1), **OFFSETS)
    heard, metadata, counts = receive(spec, rx, users=4, detector=detector)
    assert [(m["user"], p) for m, p in zip(metadata, heard, strict=True)] == [
        (u, p) for row in packets for u, p in enumerate(row) if p
    ]
    assert counts["header_failures"] == 0


@pytest.mark.parametrize("spec", ["ostbc", "trstbc:block=29"])
def test_eight_uplink_users_arrive_at_once(rng, spec):
    packets = [rng.bytes(100) for _ in range(8)]
    tx, power = uplink(spec, [packets], [0] * 8)
    rx = through(tx, power, 8, snr_db=33, profile=np.ones(stbc.code(spec).memory + 1), **OFFSETS)
    assert receive(spec, rx, users=8)[0] == packets


@pytest.mark.parametrize("users", [1, 2])
def test_time_reversal_crosses_measured_multipath(rng, outside_data, users):
    snapshots = np.load(outside_data / "channels/wifi-3x2-multipath.npy")
    taps = np.concatenate([np.roll(snapshots, 200 * user, 0) for user in range(users)], axis=2)
    payloads = [[rng.bytes(256) for _ in taps] for _ in range(users)]
    # Without error correction, even a known channel loses a few of two users' packets.
    fec = "conv" if users > 1 else "none"
    made = [
        transmit("trstbc", own, users=users, user=user, fec=fec)
        for user, own in enumerate(payloads)
    ]
    tx = np.vstack([samples for samples, _, _ in made])
    rx = through(tx, made[0][2], 3, taps=taps, hold=made[0][1][0][2] // 2, snr_db=25, **OFFSETS)
    heard = receive("trstbc", twelve_bits(rx), users=users, detector="sic")[0]
    assert [heard[user::users] for user in range(users)] == payloads


@pytest.mark.parametrize(
    ("specs", "antennas"),
    [
        (["cayley:tx=4,layers=1", "cayley:tx=4,layers=3"], [1, 3]),
        (["ostbc", "perfect", "ostbc:mod=16qam"], [1, 2, 2]),
        (["dustm:tx=2,rate=2"] * 4, [2] * 4),
        (["trstbc:block=13"] * 2, [1, 2]),
    ],
)
def test_each_downlink_receiver_takes_its_own(rng, specs, antennas):
    sent = [(rng.bytes(rng.integers(1, 400)), user) for user in [*range(len(specs)), 1, 1, 0]]
    tx, tags, power = transmit(specs, sent)
    assert np.abs(tx).max() <= 0.7 and sum(key == "packet_len" for _, key, _ in tags) == 3
    for user, (spec, n_rx) in enumerate(zip(specs, antennas, strict=True)):
        rx = through(tx, power, n_rx, snr_db=35, seed=user, **OFFSETS)
        heard, metadata, _ = receive(spec, rx, users=len(specs), user=user, downlink=True)
        assert heard == [payload for payload, owner in sent if owner == user]
        assert {meta["user"] for meta in metadata} == {user}


@pytest.mark.parametrize(
    ("spec", "snr_db"),
    [
        ("dustm:tx=2,rate=2", 8),
        ("ostbc", 3),
        ("trstbc", 3),
        ("perfect", 8),
        ("cayley:mod=2pam", 8),
        ("ppm", 5),
    ],
)
def test_error_correction_delivers_where_plain_packets_fail(rng, spec, snr_db):
    payloads = [rng.bytes(400) for _ in range(20)]
    delivered = []
    for fec in ("none", "conv"):
        tx, _, power = transmit(spec, payloads, fec=fec)
        delivered.append(
            len(
                receive(
                    spec, through(tx, power, 2, taps=[[1, 1], [1, -1]], snr_db=snr_db, **OFFSETS)
                )[0]
            )
        )
    assert delivered[0] <= 2 and delivered[1] >= 19


@pytest.mark.parametrize("spec", ["ostbc", "trstbc", "perfect", "cayley:mod=2pam", "ppm"])
@pytest.mark.parametrize("damage", ["nan", "gap", "clipping", "cut"])
def test_the_next_whole_burst_decodes_after_damage(rng, spec, damage):
    payloads = [rng.bytes(n) for n in (600, 50, 50)]
    tx, tags, power = transmit(spec, payloads)
    for at in (200, 520, 900, 2000):
        rx = through(tx, power, 2, snr_db=35, cfo=0.01)
        if damage in ("gap", "cut"):
            rx = np.delete(rx, slice(at, at + 333 if damage == "gap" else tags[1][0]), axis=1)
        else:
            rx[:, at : at + 300] = np.nan if damage == "nan" else 10 * np.sign(rx[:, at : at + 300])
        assert receive(spec, rx)[0][-2:] == payloads[1:]


@pytest.mark.parametrize(("error", "n_gaps"), [(0.4, 0), (-0.4, 0), (0.6, 2), (-0.6, 2)])
def test_a_gap_is_over_half_a_sample_from_what_the_last_tag_predicts(error, n_gaps):
    times = [pmt.from_double(k * (1000 + error) / 1e6 + 0.5) for k in range(3)]
    tags = [
        tag(1000 * k, "rx_time", pmt.make_tuple(pmt.from_uint64(2**31), time))
        for k, time in enumerate(times)
    ]
    counts = receive("siso", np.zeros((1, 3000)), tags=[tag(0, "rx_rate", 1e6), *tags])[2]
    assert counts["gaps"] == n_gaps


def test_only_a_jump_in_rx_time_is_a_gap(rng):
    tx, tags, _ = transmit("ostbc", [rng.bytes(100)] * 3)
    cut = tags[1][0] + 700

    def stamp(offset, lost):
        time = pmt.make_tuple(pmt.from_uint64(7), pmt.from_double((offset + lost) / 1e6))
        return [
            tag(offset, "rx_time", time),
            tag(offset, "rx_rate", 1e6),
            tag(offset, "rx_freq", 1e9),
        ]

    stamps = stamp(0, 0) + stamp(500, 0) + stamp(cut, 300)
    _, metadata, counts = receive(
        "ostbc", np.delete(tx, slice(cut, cut + 300), axis=1), tags=stamps
    )
    assert counts["gaps"] == 1
    assert [meta["rx_time"][1] * 1e6 for meta in metadata] == pytest.approx(
        [44, tags[2][0] + 44], abs=0.1
    )
    assert metadata[1]["position"] == pytest.approx(tags[2][0] + 44 - 300, abs=0.1)


@pytest.mark.parametrize("spec", ["ostbc", "trstbc", "perfect", "dustm:tx=1,rate=2"])
def test_the_symbols_port_shows_the_constellation(rng, spec):
    tx, _, power = transmit(spec, [rng.bytes(100)])
    graph, modem, sink = (
        gr.top_block(),
        stbc.receiver(spec, 3, symbols=True),
        blocks.message_debug(),
    )
    feed(graph, modem, through(tx, power, 3, snr_db=40, **OFFSETS))
    graph.msg_connect(modem, "symbols", sink, "store")
    finish(graph)
    message = (
        sink.get_message(0) if sink.num_messages() else sink.delete_head_nowait(pmt.intern("store"))
    )
    symbols = pmt.to_python(pmt.cdr(message))
    assert len(symbols) >= 416
    assert np.abs(symbols**4 - (1 if "dustm" in spec else -1)).mean() < 0.2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: stbc.transmitter("dustm", users=2), "needs ostbc or trstbc"),
        (lambda: stbc.transmitter("ostbc", users=2, user=2), "user=2"),
        (lambda: stbc.transmitter(["ostbc", "cayley"]), "cannot share a downlink"),
        (lambda: stbc.transmitter("ppm", downlink=True), "ppm is not one"),
        (lambda: stbc.transmitter("ostbc", fec="turbo"), "none, conv"),
        (lambda: stbc.transmitter("ppm:tx=8,positions=256", fingers=64), "no room"),
        (lambda: stbc.receiver("ostbc", 2, users=3), "detector=ml"),
    ],
)
def test_impossible_links_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()

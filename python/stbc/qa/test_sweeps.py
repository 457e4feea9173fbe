# SPDX-License-Identifier: GPL-3.0-or-later
"""Settings drawn at random. STBC_DRAWS=FIRST:END runs others than the first 150."""

import os
import warnings
from collections import Counter
from itertools import chain

import draws
import numpy as np
import pytest
import room
from draws import between, pick
from gnuradio import stbc
from gnuradio.stbc.stbc_python import _fec_specs
from support import all_blocks, blocks_of, gaussian, max_log, random_bits, receive, transmit

SEEDS = range(*map(int, os.environ.get("STBC_DRAWS", "0:150").split(":")))


def draw_link(rng, code):
    """What both ends share, and the number of receive antennas."""
    link = {"waveform": "single", "sps": pick(rng, [2, 2, between(rng, 2, 16)])}
    if code.real_samples:
        link["fingers"] = between(rng, 1, 64)
    elif code.family != "trstbc" and rng.random() < 0.5:
        link = {"waveform": draws.ofdm(rng)}
    senders = 1
    if code.family in ("ostbc", "trstbc") and rng.random() < 0.4:
        link["users"] = senders = between(rng, 1, 8)
    elif not code.real_samples and rng.random() < 0.2:
        link |= {"users": between(rng, 1, 16), "downlink": True}
    least = senders if code.family in ("ostbc", "trstbc", "dustm", "ppm") else code.n_tx
    return link, between(rng, min(least, 8), 8)


def clean_channel(rng, code, n_rx, senders):
    """The best of some draws, by how well it tells the users apart."""
    if senders == 1:
        return room.steady_links(rng, n_rx, code.n_tx)
    unit = np.linalg.qr(gaussian(rng, n_rx, n_rx))[0][:, :senders] * np.sqrt(n_rx)
    return np.repeat(unit, code.n_tx, axis=1) * np.exp(2j * np.pi * rng.random(senders * code.n_tx))


def bursts_of(code, link, payloads, **options):
    """Each sender's samples [tx, time], at a power of 1."""
    if link.get("downlink"):
        packets = [
            (data, user) for turn in zip(*payloads, strict=True) for user, data in enumerate(turn)
        ]
        made = [transmit(code, packets, **link, **options)]
    else:
        made = [transmit(code, own, user=i, **link, **options) for i, own in enumerate(payloads)]
    return [samples / np.sqrt(power) for samples, _, power in made]


def try_link(seed, logged):
    """What was drawn, and how many packets were lost."""
    rng = np.random.default_rng(seed)
    code = stbc.code(draws.spec(rng))
    link, n_rx = draw_link(rng, code)
    sending = {"fec": pick(rng, _fec_specs()), "padding": pick(rng, [16, between(rng, 4, 1024)])}
    users = link.get("users", 1)
    hearing = {"detector": pick(rng, [None, *code.detectors])}
    hearing |= {"user": int(rng.integers(users))} if link.get("downlink") else {}
    most = 2_000_000 if seed % 50 == 49 else 60_000  # samples of a burst, to keep most draws quick
    modem = stbc.transmitter(code, **link, **sending)
    while code.real_samples and link["fingers"] * n_rx > 1 and modem.burst_len(1) * n_rx > most:
        link |= {"sps": 2, "fingers": (link["fingers"] + 1) // 2}
        modem, n_rx = stbc.transmitter(code, **link, **sending), (n_rx + 1) // 2
    if "sps" in link and modem.burst_len(1) * n_rx > most:
        modem = stbc.transmitter(code, **(link := link | {"sps": 2}), **sending)
    size = between(rng, 1, modem.max_payload())
    while size > 1 and modem.burst_len(size) * n_rx > most:
        size //= 2
    stbc.receiver(code, n_rx, **link, **hearing)
    if "loses packets" in (warning := logged()) or "packets are lost" in warning:
        warnings.warn(warning.partition("warning: ")[2].strip(), stacklevel=1)
        return code.spec, 1
    payloads = [[rng.bytes(size) for _ in range(3)] for _ in range(users)]
    sent = bursts_of(code, link, payloads, **sending)
    y = clean_channel(rng, code, n_rx, len(sent)) @ np.vstack(sent)
    y = np.pad(y, ((0, 0), (int(rng.integers(300)), 0)))
    packets = receive(code, y + 10 ** (-60 / 20) * gaussian(rng, *y.shape), **link, **hearing)[0]
    wanted = payloads[hearing["user"]] if link.get("downlink") else list(chain(*payloads))
    lost = (Counter(wanted) - Counter(packets)).total()
    return f"{code.spec} {n_rx=} {size=} {link | sending | hearing}", lost + len(
        set(packets) - set(wanted)
    )


def try_arrays(seed, _logged):
    """What was drawn, and how many bits or LLRs differ from the truth or from brute force."""
    rng = np.random.default_rng(seed)
    code = stbc.code(draws.spec(rng))
    users = between(rng, 1, 8) if code.family in ("ostbc", "trstbc") else 1
    n_rx = draw_link(rng, code)[1] if users == 1 else between(rng, users, 8)
    detector, n_blocks = pick(rng, code.detectors), between(rng, 1, max(1, 2000 // code.block_len))
    n_blocks = min(n_blocks, 40)
    bits = random_bits(rng, (users, n_blocks * code.bits_per_block))
    links = clean_channel(rng, code, n_rx, users)
    y = links @ np.vstack([code.encode(row) for row in bits])
    noise = gaussian(rng, *y.shape)
    if code.real_samples:
        y, noise = np.abs(links) @ code.encode(bits[0]), noise.real
    known = {} if code.differential else {"channel": links}
    known |= {"users": users, "detector": detector}
    drawn = f"{code.spec} {n_rx=} {users=} {detector=} {n_blocks=}"
    wrong = np.sum(code.decode(y + 1e-4 * noise, noise_var=1e-8, **known) != bits)
    try:
        llrs = code.decode(y + 1e-4 * noise, noise_var=1e-8, output="llr", **known)
    except ValueError:  # a detector of hard decisions
        return drawn, wrong
    wrong += np.sum((llrs > 0) != bits)
    if detector == "ml" and not code.differential and users * code.bits_per_block <= 10:
        words, sent = all_blocks(code, users)
        errors = blocks_of(y + 0.5 * noise, code.block_len)[:, None] - links @ sent
        exact = max_log(words, np.sum(np.abs(errors) ** 2, axis=(2, 3)) / 0.25)
        llrs = code.decode(y + 0.5 * noise, noise_var=0.25, output="llr", **known)
        llrs = np.hstack(llrs.reshape(users, n_blocks, -1))
        wrong += np.sum(~np.isclose(llrs, exact, rtol=2e-3, atol=0.02))
    return drawn, wrong


@pytest.mark.parametrize("trial", [try_link, try_arrays])
def test_every_setting_is_right_or_refused_or_warned_of(trial, capfd):
    outcomes, faults = Counter(), []
    for seed in SEEDS:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                drawn, wrong = trial(seed, lambda: "".join(capfd.readouterr()))
            except ValueError as refusal:
                outcomes[f"refused: {refusal}"] += 1
                continue
        warning = caught and caught[0].message
        outcomes[f"warned: {warning}" if wrong and warning else "right"] += 1
        faults += [f"seed {seed}: {wrong} wrong: {drawn}"] if wrong and not warning else []
    print(*(f"{count} {outcome}" for outcome, count in outcomes.most_common()), *faults, sep="\n")
    assert not faults
    assert outcomes["right"] > 0.8 * len(SEEDS)

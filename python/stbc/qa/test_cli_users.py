# SPDX-License-Identifier: GPL-3.0-or-later
"""Every family, and several users, from the command line."""

import re
from pathlib import Path

import pytest
from support import FAMILIES, cli, cli_json

pytestmark = pytest.mark.usefixtures("sent")
OFFSETS = "--cfo 0.01 --ppm 20 --delay 40.3 --dc -25 --seed 1"


@pytest.mark.parametrize("spec", FAMILIES)
def test_a_file_crosses_with_error_correction(sent, spec):
    cli(f"tx file --code {spec} --fec conv --out a")
    cli(f"channel a --out b --rx 2 --snr 25 {OFFSETS}")
    cli("rx b --out copy")
    assert Path("copy").read_bytes() == sent


def test_uplink_users_arrive_apart_and_a_silent_one_is_not_missed(rng, sent):
    Path("other").write_bytes(other := rng.bytes(1234))
    cli("tx file --code ostbc --users 3 --user 0 --out a")
    cli("tx other --code ostbc --users 3 --user 2 --out b")
    cli(f"channel a b --levels 0,-10 --out c --rx 4 --snr 30 {OFFSETS}")
    assert [file["user"] for file in cli_json("rx c --out copy")["files"]] == [0, 2]
    assert [Path(f"copy.{user}").read_bytes() for user in (0, 2)] == [sent, other]


def test_an_uplink_user_who_is_heard_but_lost_is_missed():
    for user in range(2):
        cli(f"tx file --code ostbc:mod=16qam --users 3 --user {user} --out {user}")
    cli("channel 0 1 --levels 0,-34 --out c --rx 4 --snr 35")
    done = cli("rx c --out copy", status=1)
    assert "user 1 was heard" in done.stderr and re.search("user 2 +silent", done.stdout)


def test_a_user_of_whom_nothing_arrives_is_missed(sent):
    for user in range(2):
        cli(f"tx file --code ostbc --users 2 --user {user} --out {user}")
    cli("channel 0 1 --levels 0,-90 --out c --rx 2 --snr 30")
    Path("raw.cf32").symlink_to("c.sigmf-data")
    for source in ("c", "raw.cf32 --interleaved 2 --code ostbc --users 2"):
        assert "nothing of user 1 arrived" in cli(f"rx {source} --out copy", status=1).stderr
        assert Path("copy.0").read_bytes() == sent and not Path("copy.1").exists()
    cli("rx c --user 0 --out copy")


def test_downlink_users_take_their_own_files_in_their_own_codes(rng, sent):
    Path("other").write_bytes(other := rng.bytes(1234))
    cli("tx file other --downlink --code cayley:tx=4,layers=1 --code cayley:tx=4,layers=3 --out a")
    for user, (n_rx, data) in enumerate([(1, sent), (3, other)]):
        cli(f"channel a --out b --rx {n_rx} --snr 35 {OFFSETS}")
        cli(f"rx b --user {user} --out copy")
        assert Path("copy").read_bytes() == data

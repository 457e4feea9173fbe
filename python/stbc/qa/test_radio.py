"""`stbc tx` and `stbc rx` on stand-ins for USRPs. No test here opens a real device's network."""

import inspect
import json
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import usrp_stand_in
import yaml
from gnuradio import gr, stbc, uhd
from support import FAMILIES, ROOT, cli, cli_json

pytestmark = pytest.mark.usefixtures("sent")
COMMAND = [sys.executable, usrp_stand_in.__file__]
DEVICE = "uhd:type=b200,air=air"


def on_air(words, status=0):
    done = subprocess.run(COMMAND + words.split(), capture_output=True, text=True, timeout=120)
    assert done.returncode == status, done.stdout + done.stderr
    return done


def broadcast(spec="ostbc", options="", device=DEVICE):
    """Leaves in the air what two antennas hear from radios 12 kHz apart."""
    on_air(f"tx file --code {spec} --out {device} --freq 2.4e9 --rate 2e6 {options}")
    air = np.load("air.npy")
    settings = {"sps": 2, "cfo": 0.012, "ppm": 5, "delay": 777.7, "dc_db": -20, "seed": 3}
    power = stbc.transmitter(spec).signal_power()
    np.save("air.npy", stbc.apply_channel(air, 2, snr_db=35, signal_power=power, **settings))
    return json.loads(Path("air.json").read_text())


def listening(spec="ostbc", device=DEVICE):
    return f"rx {device} --code {spec} --rx 2 --freq 2.4e9 --rate 2e6 --out copy --json"


@pytest.mark.parametrize("spec", FAMILIES)
def test_a_file_crosses_the_air(sent, spec):
    broadcast(spec)
    assert json.loads(on_air(listening(spec) + " --seconds 30").stdout)["gaps"] == 0
    assert Path("copy").read_bytes() == sent


def test_settings_reach_several_devices(sent):
    device = DEVICE + ",boards=2"
    options = "--gain 10,20 --antenna TX/RX --channels 2,0 --lo-offset 3e6"
    assert broadcast(options=options, device=device) == {
        "channels": [2, 0],
        "rate": 2e6,
        "gain": {"0": 10, "1": 20},
        **{
            name: {"0": value, "1": value}
            for name, value in [
                ("clock", "external"),
                ("pulse", "external"),
                ("antenna", "TX/RX"),
                ("frequency", 2.4e9),
                ("oscillator", 2.403e9),
            ]
        },
    }
    on_air(listening(device=device) + " --seconds 30")
    assert Path("copy").read_bytes() == sent


def test_an_overflow_is_marked_in_the_saved_samples(sent):
    broadcast(options="--repeat 2")
    heard = on_air(listening(device=DEVICE + ",lose=9000") + " --seconds 30 --save iq")
    assert json.loads(heard.stdout)["gaps"] == 1
    captures = json.loads(Path("iq.sigmf-meta").read_text())["captures"]
    assert [(c["core:sample_start"], c["core:global_index"]) for c in captures] == [
        (0, 0),
        (9000, 9000 + usrp_stand_in.LOST),
    ]
    assert cli_json("rx iq --out again")["gaps"] == 1
    assert Path("again").read_bytes() == sent


def test_ctrl_c_keeps_the_recording_and_what_arrived(sent):
    broadcast()
    air = np.load("air.npy")
    np.save("air.npy", air[:, : air.shape[1] // 2])
    with subprocess.Popen(
        COMMAND + f"{listening()} --save iq".split(), stdout=subprocess.PIPE
    ) as rx:
        while not Path("air.played").exists() and rx.poll() is None:
            time.sleep(0.05)
        time.sleep(1)
        rx.send_signal(signal.SIGINT)
        result = json.loads(rx.communicate(timeout=60)[0])
    assert rx.returncode == 1 and not result["complete"]
    assert Path(result["output"]).read_bytes()[:1024] == sent[:1024]
    assert cli_json("rx iq --out again", status=1)["missing"] == result["missing"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--freq 2.4e9 --rate 40e6", "30.72e6"),
        ("--freq 2.4e9 --antenna J9", "J9 is not a valid antenna"),
        ("--freq 2.4e9 --gain 1,2,3", "3 gains do not fit 2 channels"),
        ("--freq 2.4e9 --channels 1,1", "2 different channels"),
        ("", "needs --freq"),
    ],
)
def test_settings_that_a_radio_cannot_take_are_named(options, message):
    assert message in on_air(f"tx file --code ostbc --out {DEVICE} {options}", 2).stderr


def test_nothing_is_sent_without_a_lock():
    done = on_air(f"tx file --code ostbc --out {DEVICE},unlocked=1 --freq 1e9", 1)
    assert "lo_locked stayed false" in done.stderr and not Path("air.npy").exists()


@pytest.mark.parametrize("kind", ["Sink", "Source"])
def test_the_stand_ins_take_only_calls_that_gr_uhd_has(kind):
    real, own = getattr(uhd.uhd_python, f"usrp_{kind.lower()}"), getattr(usrp_stand_in, kind)
    for name, method in (vars(usrp_stand_in.Device) | vars(own)).items():
        if not name.startswith("_") and name not in ("work", "start"):
            forms = re.findall(rf"{name}\((.*)\) ->", getattr(real, name).__doc__)
            wanted = list(inspect.signature(method).parameters)
            assert any(re.findall(r"(\w+): ", form)[: len(wanted)] == wanted for form in forms), (
                name
            )


@pytest.mark.parametrize("example", ["usrp_transmit", "usrp_receive"])
def test_the_examples_set_only_parameters_that_gr_uhd_has(example):
    graph = yaml.safe_load((ROOT / "examples" / f"{example}.grc").read_text())
    (usrp,) = (block for block in graph["blocks"] if block["id"].startswith("uhd_"))
    text = Path(gr.prefix(), "share/gnuradio/grc/blocks", f"{usrp['id']}.block.yml").read_text()
    known = {parameter["id"]: parameter for parameter in yaml.safe_load(text)["parameters"]}
    assert usrp["parameters"].keys() <= known.keys()
    for name in ("type", "sync"):
        assert usrp["parameters"][name] in known[name]["options"]


def test_a_missing_radio_is_explained():
    """UHD searches the network, so it runs where there is none."""
    if subprocess.run(["unshare", "-n", "true"], capture_output=True).returncode:
        pytest.skip("no empty network namespace can be made here")
    words = "unshare -n stbc rx uhd: --code ostbc --freq 2.4e9 --out copy"
    done = subprocess.run(words.split(), capture_output=True, text=True, timeout=120)
    assert done.returncode == 2 and "no USRP was found" in done.stderr
    assert "uhd_find_devices" in done.stderr and "Listening" not in done.stderr


def test_the_channel_command_opens_no_radio():
    assert "works on recordings" in cli("channel uhd: --out b --rx 1 --snr 9", status=2).stderr

"""`stbc` with stand-ins for gr-uhd's two blocks, which refuse what a USRP would mishandle.

Run it as the command itself, with a device such as uhd:type=b200,air=FILE. The sink saves
what it radiates in FILE.npy, and the source plays that file. Further device arguments:
boards=N, unlocked=1 for an oscillator that never locks, and lose=SAMPLE for an overflow.
"""

import json
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pmt
from gnuradio import gr, uhd
from gnuradio.stbc import cli

LOST = 5000  # samples in an overflow
FAULTS = []


def require(condition, fault):
    if not condition:
        FAULTS.append(fault)


class Device:
    """The calls of gr-uhd's usrp_block that gr-stbc may make."""

    def __init__(self, args, stream_args):
        self._args = dict(pair.split("=") for pair in args.split(","))
        self._n, self._boards = len(stream_args.channels), int(self._args.get("boards", 1))
        self._set = {"channels": list(stream_args.channels)}
        self._zero, self._timed, self._polls = time.monotonic() - 1234.5, False, {}
        require(stream_args.cpu_format == "fc32", "the samples are not fc32")

    def _note(self, name, index, value):
        self._set.setdefault(name, {})[index] = value

    def get_num_mboards(self):
        return self._boards

    def set_clock_source(self, source, mboard):
        self._note("clock", mboard, source)

    def set_time_source(self, source, mboard):
        self._note("pulse", mboard, source)

    def get_mboard_sensor_names(self, mboard):
        return ["ref_locked"]

    def get_sensor_names(self, chan):
        return ["lo_locked"]

    def get_mboard_sensor(self, name, mboard):
        return self.get_sensor(name, mboard)

    def get_sensor(self, name, chan):
        """Locks at the third look."""
        self._polls[name, chan] = self._polls.get((name, chan), 0) + 1
        locked = self._polls[name, chan] >= 3 and "unlocked" not in self._args
        return SimpleNamespace(to_bool=lambda: locked)

    def set_time_now(self, time_spec, mboard):
        require(self._boards == 1, "several devices must set their time on a pulse")
        self._zero = time.monotonic() - time_spec.get_real_secs() - 1234.5

    def set_time_unknown_pps(self, time_spec):
        for name in ("clock", "pulse"):
            shared = [self._set.get(name, {}).get(board) for board in range(self._boards)]
            require(None not in shared and "internal" not in shared, f"the {name} is not shared")
        self._zero = time.monotonic() - time_spec.get_real_secs() - 1234.5

    def get_time_now(self):
        return uhd.time_spec(time.monotonic() - self._zero)

    def set_command_time(self, time_spec, mboard):
        self._timed = time_spec.get_real_secs() > self.get_time_now().get_real_secs()

    def clear_command_time(self, mboard):
        self._timed = False

    def set_samp_rate(self, rate):
        self._set["rate"] = min(rate, 61.44e6 / self._n)

    def get_samp_rate(self):
        return self._set["rate"]

    def set_gain(self, gain, chan):
        self._note("gain", chan, gain)

    def set_antenna(self, ant, chan):
        if ant not in ("TX/RX", "RX2"):
            raise RuntimeError(f"ValueError: {ant} is not a valid antenna")
        self._note("antenna", chan, ant)

    def set_center_freq(self, tune_request, chan):
        require(self._timed or self._boards == 1, "several devices must tune at one time")
        self._note("frequency", chan, tune_request.target_freq)
        self._note("oscillator", chan, tune_request.rf_freq)

    def get_center_freq(self, chan):
        return self._set["frequency"][chan]

    def _begin(self):
        require(not self._timed, "the command time was left set")
        for chan in range(self._n):
            require(self._polls.get(("lo_locked", chan), 0) >= 3, "lo_locked was not awaited")
        Path(self._args["air"] + ".json").write_text(json.dumps(self._set))
        return True


class Sink(Device, gr.sync_block):
    def __init__(self, args, stream_args, tsb_tag_name):
        Device.__init__(self, args, stream_args)
        gr.sync_block.__init__(self, "usrp_sink", [np.complex64] * self._n, None)
        self._key, self._samples, self._starts = tsb_tag_name, [], {}
        self._last_time = 0
        OPENED.append(self)

    def start(self):
        return self._begin()

    def work(self, input_items, output_items):
        n = min(map(len, input_items))
        self._samples.append(np.array([row[:n] for row in input_items]))
        for tag in self.get_tags_in_window(0, 0, n):
            self._starts.setdefault(tag.offset, {})[str(tag.key)] = tag.value
            if str(tag.key) == "tx_time":
                require(pmt.is_tuple(tag.value), "tx_time is no tuple")
                require(pmt.is_uint64(pmt.tuple_ref(tag.value, 0)), "its seconds are no uint64")
                ahead = sum(pmt.to_python(tag.value)) - self.get_time_now().get_real_secs()
                require(0 < ahead < 60, "a burst is late, or not timed on the device's clock")
        return n

    def _radiate(self):
        samples, air, taken, first = np.hstack(self._samples), [], 0, None
        for offset, tags in sorted(self._starts.items()):
            require(offset == taken, "samples outside a tagged burst are dropped")
            require("tx_time" in tags, "a burst has no time")
            taken = offset + pmt.to_long(tags[self._key])
            burst, seconds = samples[:, offset:taken], sum(pmt.to_python(tags["tx_time"]))
            require(not burst[:, :8].any() and not burst[:, -8:].any(), "a burst is not padded")
            require(np.abs(burst).max() <= 0.7, "a peak is over 0.7")
            first = first or seconds
            pause = round((seconds - first) * self._set["rate"]) - sum(a.shape[1] for a in air)
            require(pause >= 0, "bursts overlap")
            air += [np.zeros((self._n, max(pause, 0)), np.complex64), burst]
        require(taken == samples.shape[1], "the last burst is cut short")
        end = first + sum(a.shape[1] for a in air) / self._set["rate"]
        require(self.get_time_now().get_real_secs() >= end, "it was closed with bursts inside")
        np.save(self._args["air"], np.hstack(air))


class Source(Device, gr.sync_block):
    """Plays the air, and then silence for ever."""

    def __init__(self, args, stream_args):
        Device.__init__(self, args, stream_args)
        gr.sync_block.__init__(self, "usrp_source", None, [np.complex64] * self._n)
        self._air, self._start_time = np.load(self._args["air"] + ".npy"), None
        # Tags come at the start, after a retune that loses nothing, and after an overflow.
        self._tagged = {0: 0, 1000: 0}
        if lose := int(self._args.get("lose", 0)):
            self._air = np.delete(self._air, np.s_[lose : lose + LOST], 1)
            self._tagged[lose] = LOST

    def set_start_time(self, time):
        self._start_time = time.get_real_secs()

    def start(self):
        timed = (self._start_time or 0) > self.get_time_now().get_real_secs()
        require(timed, "channels line up only on a timed start")
        return self._begin()

    def work(self, input_items, output_items):
        at, n = self.nitems_written(0), min(4096, *map(len, output_items))
        if at >= self._air.shape[1]:
            Path(self._args["air"] + ".played").touch()
            time.sleep(0.01)
        for port, out in enumerate(output_items):
            row = self._air[port, at : at + n]
            out[:n] = np.pad(row, (0, n - len(row)))
            for sample, lost in self._tagged.items():
                if at <= sample < at + n:
                    whole, part = divmod(self._start_time + (sample + lost) / self._set["rate"], 1)
                    value = pmt.make_tuple(pmt.from_uint64(int(whole)), pmt.from_double(part))
                    for key, entry in [
                        ("rx_time", value),
                        ("rx_rate", pmt.to_pmt(self._set["rate"])),
                    ]:
                        self.add_item_tag(port, sample, pmt.intern(key), entry)
        return n


OPENED = []

if __name__ == "__main__":
    uhd.usrp_sink, uhd.usrp_source = Sink, Source
    try:
        cli.main()
    finally:
        for sink in OPENED:
            if sink._samples:
                sink._radiate()
        if FAULTS:
            print("a USRP would fail:", *sorted(set(FAULTS)), file=sys.stderr)
            sys.exit(99)

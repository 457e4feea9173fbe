# SPDX-License-Identifier: GPL-3.0-or-later
"""Types of the extension module."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gnuradio import gr
from numpy.typing import ArrayLike, NDArray

__version__: str

def simd() -> str: ...
def simd_available() -> list[str]: ...

class _code:
    def __init__(self, spec: str | _code) -> None: ...
    @property
    def spec(self) -> str: ...
    @property
    def family(self) -> str: ...
    @property
    def n_tx(self) -> int: ...
    @property
    def block_len(self) -> int: ...
    @property
    def bits_per_block(self) -> int: ...
    @property
    def symbols_per_block(self) -> int: ...
    @property
    def size(self) -> int: ...
    @property
    def memory(self) -> int: ...
    @property
    def signal_power(self) -> float: ...
    @property
    def differential(self) -> bool: ...
    @property
    def real_samples(self) -> bool: ...
    @property
    def detectors(self) -> list[str]: ...
    def _data_dtype(self, name: str) -> np.dtype[Any]: ...
    def _sample_dtype(self) -> np.dtype[Any]: ...
    def _encode(self, data: NDArray[Any], input: str) -> tuple[NDArray[Any], str | None]: ...
    def _decode(
        self,
        samples: NDArray[Any],
        taps: NDArray[Any] | None,
        noise_var: float,
        users: int,
        detector: str,
        output: str,
        on_volk: bool,
    ) -> tuple[NDArray[Any], int, str | None]: ...
    def _check(self, n_rx: int, users: int, detector: str, output: str) -> str | None: ...
    def _figures(self, snr_db: float, n_rx: int) -> list[tuple[str, float, str]]: ...

class encoder(gr.block):
    def __init__(self, code: str | _code, input: str = "bits", tag_length: bool = True) -> None: ...
    def set_code(self, code: str | _code) -> bool: ...

class decoder(gr.block):
    def __init__(
        self,
        code: str | _code,
        n_rx: int = 1,
        users: int = 1,
        detector: str | None = None,
        output: str = "bits",
        fingers: int = 1,
        packet_len: int = 0,
        csi: str = "tags",
    ) -> None: ...
    def set_code(self, code: str | _code) -> bool: ...
    def set_noise_var(self, noise_var: float) -> None: ...
    def set_channel(self, channel: ArrayLike) -> None: ...
    def exhausted(self) -> int: ...

class pilot_inserter(gr.block):
    def __init__(
        self, code: str | _code, blocks: int = 0, users: int = 1, user: int = 0
    ) -> None: ...

class channel_estimator(gr.block):
    def __init__(
        self, code: str | _code, n_rx: int = 1, blocks: int = 0, users: int = 1
    ) -> None: ...

class spreader(gr.block):
    def __init__(
        self,
        code: str | _code,
        users: int = 2,
        kind: str = "auto",
        levels: Sequence[float] | None = None,
    ) -> None: ...

class despreader(gr.block):
    def __init__(
        self,
        code: str | _code,
        users: int = 2,
        user: int = 0,
        n_rx: int = 1,
        kind: str = "auto",
        alpha: float = 0,
    ) -> None: ...
    def set_alpha(self, alpha: float) -> None: ...

class pulse_shaper(gr.block):
    def __init__(
        self,
        n_tx: int = 1,
        pulse_width: int = 8,
        slot_spacing: int = 1600,
        pulse: str = "gaussian",
        real: bool = True,
    ) -> None: ...

class rake(gr.block):
    def __init__(
        self,
        n_rx: int = 1,
        fingers: int = 4,
        pulse_width: int = 8,
        slot_spacing: int = 1600,
        pulse: str = "gaussian",
        real: bool = True,
        delay: int = 0,
    ) -> None: ...

class _sender(gr.block):
    def set_code(self, code: str | _code | Sequence[str | _code]) -> bool: ...
    def has_beacon(self) -> bool: ...
    def dropped(self) -> int: ...
    def set_time(self, now: float, samp_rate: float, lead: float = 0.1) -> None: ...
    def end_time(self) -> float: ...
    def signal_power(self) -> float: ...

class transmitter(_sender):
    def __init__(
        self,
        code: str | _code | Sequence[str | _code],
        sps: int = 2,
        peak: float = 0.7,
        padding: int = 16,
        fec: str = "none",
        users: int | None = None,
        user: int = 0,
        downlink: bool = False,
        fingers: int = 4,
        queue_limit: int = 64 << 20,
        packet_size: int = 256,
        waveform: str = "single",
        slot: int = 0,
        beacon: int = 0,
        fills_idle: bool = True,
        continuous: bool = False,
        tail: int = 3000000,
        follow: bool = False,
        levels: Sequence[float] | None = None,
    ) -> None: ...
    def max_payload(self) -> int: ...
    def burst_len(self, payload_len: int) -> int: ...
    def backlog(self) -> int: ...

class receiver(gr.block):
    def __init__(
        self,
        code: str | _code,
        n_rx: int = 1,
        sps: int = 2,
        detector: str | None = None,
        users: int = 1,
        user: int = 0,
        downlink: bool = False,
        fingers: int = 4,
        symbols: bool = False,
        only_failures: bool = False,
        waveform: str = "single",
        slot: int = 0,
        beacon: int = 0,
        soft: str = "none",
        threads: int = 1,
        budget: float = 1.0,
    ) -> None: ...
    def set_code(self, code: str | _code) -> bool: ...
    def stats(self) -> dict[str, int]: ...
    def user_stats(self) -> list[dict[str, int]]: ...
    def _users_heard(self) -> int: ...

class framer(_sender):
    def __init__(
        self,
        code: str | _code | Sequence[str | _code],
        waveform: str = "single",
        sps: int = 2,
        blocks: int = 0,
        peak: float = 0.7,
        padding: int = 16,
        users: int | None = None,
        user: int = 0,
        downlink: bool = False,
        fingers: int = 4,
        slot: int = 0,
        beacon: int = 0,
        fills_idle: bool = True,
        continuous: bool = False,
        tail: int = 3000000,
        follow: bool = False,
        levels: Sequence[float] | None = None,
    ) -> None: ...

class deframer(gr.block):
    def __init__(
        self,
        code: str | _code,
        n_rx: int = 1,
        waveform: str = "single",
        sps: int = 2,
        users: int = 1,
        user: int = 0,
        downlink: bool = False,
        fingers: int = 4,
        only_failures: bool = False,
        slot: int = 0,
        beacon: int = 0,
    ) -> None: ...
    def set_code(self, code: str | _code) -> bool: ...
    def stats(self) -> dict[str, int]: ...

class error_meter(gr.block):
    def __init__(
        self,
        code: str | _code,
        n_rx: int = 1,
        blocks: int = 8,
        average: int = 200000,
        fingers: int = 1,
        user: int = 0,
    ) -> None: ...
    def frames_lost(self) -> int: ...

class channel_block(gr.block):
    def __init__(
        self, settings: object, tag_csi: bool, csi_interval: int, follows_tags: bool
    ) -> None: ...
    def set_snr_db(self, snr_db: float) -> None: ...
    def set_doppler(self, doppler: float) -> None: ...
    def set_cfo(self, cfo: float) -> None: ...
    def noise_var(self) -> float: ...

class _dustm_search:
    def __init__(self, n_tx: int, size: int, exhaustive: bool, seed: int) -> None: ...
    def execute(self, n_candidates: int) -> tuple[list[int], float, float, float, bool]: ...

class _burst_model:
    def __init__(
        self,
        code: _code,
        fec: str,
        sps: int,
        users: int,
        downlink: bool,
        fingers: int,
        waveform: str,
    ) -> None: ...
    def sent_bits(self, payload: bytes) -> NDArray[np.uint8]: ...
    def signal_power(self) -> float: ...
    def max_payload(self) -> int: ...
    def lead(self) -> int: ...
    def burst_len(self, payload_len: int) -> int: ...

def _vector_bytes(vector: Any) -> bytes: ...
def _dustm_codebook(code: _code) -> tuple[NDArray[np.complex64], NDArray[np.int32]]: ...
def _apply_channel(settings: object, x: NDArray[Any]) -> NDArray[Any]: ...
def _baseline_dustm(diagonals: NDArray[Any], x: NDArray[Any]) -> NDArray[np.int32]: ...
def _baseline_ppm(
    x: NDArray[Any], n_tx: int, positions: int, detector: str
) -> NDArray[np.int32]: ...
def _baseline_ffts(x: NDArray[Any], n: int) -> Callable[[], None]: ...
def _time_blocks(
    code: _code, rx: NDArray[Any], taps: NDArray[Any], noise_var: float
) -> list[float]: ...
def _spread(
    code: _code, x: NDArray[Any], kind: str, levels: Sequence[float]
) -> NDArray[np.complex64]: ...
def _despread(
    code: _code, x: NDArray[Any], users: int, user: int, kind: str, alpha: float
) -> NDArray[np.complex64]: ...
def _simulate(
    code: _code,
    codes: Sequence[_code],
    channel: object,
    detector: str,
    users: int,
    user: int,
    downlink: bool,
    fingers: int,
    alpha: float,
    trials: int,
    blocks_per_trial: int,
    all_codewords: bool,
    packet_size: int,
    fec: str,
    waveform: str,
    counts_one_user: bool,
    levels: Sequence[float],
) -> tuple[list[tuple[int, int, int]], int]: ...
def _waveform(spec: str) -> tuple[str, int, int, int, int, int]: ...
def fec_encoder(frame_bits: int, fec: str = "ldpc") -> Any: ...
def fec_decoder(frame_bits: int, fec: str = "ldpc") -> Any: ...
def _fec(spec: str) -> tuple[str, float, int]: ...
def _fec_specs() -> list[str]: ...
def _holders(block: Any) -> int: ...
def _volk() -> str: ...

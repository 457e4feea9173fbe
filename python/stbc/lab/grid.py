# SPDX-License-Identifier: GPL-3.0-or-later
"""From a sweep's settings to its points: every combination that can exist."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import fields, replace
from itertools import product
from numbers import Real
from typing import Any

import numpy as np

from .. import taps
from ..arrays import convert
from ..channels import JAKES_DOPPLER
from ..codes import abbreviate, cached_code
from ..stbc_python import _code
from ..waveforms import Waveform
from .own_detector import DetectorError, Function, OwnDetector, named
from .points import Point, Setup, run_chunk

_MAX_POINTS = 10_000
_COVARIANCE_WINDOW = 64
# Shares of measured taps' energy that lie beyond a code's memory
_NOTABLE_ECHOES, _MOST_ECHOES = 0.01, 0.1
_PRECURSORS = 4  # taps that stay before the first path, for a pulse's rising edge


def parse_snrs(text: str, things: str = "SNRs") -> list[float]:
    """START:STEP:STOP, with the stop included, or a list with commas."""
    try:
        numbers = [float(part) for part in text.split(":" if ":" in text else ",")]
    except ValueError:
        numbers = [math.nan]
    if not all(map(math.isfinite, numbers)) or (":" in text and len(numbers) != 3):
        raise ValueError(f"{text!r} is not a range of {things}: use START:STEP:STOP, or a list")
    if ":" not in text:
        return numbers
    start, step, stop = numbers
    if step == 0 or not 0 <= (stop - start) / step < _MAX_POINTS:
        raise ValueError(
            f"steps of {step:g} do not lead from {start:g} to {stop:g} within {_MAX_POINTS} points"
        )
    if 0 < abs(stop - start) < abs(step):
        warnings.warn(
            f"{text} is one point, as the order is START:STEP:STOP; "
            f"did you mean {start:g}:{stop:g}:{step:g}?",
            stacklevel=2,
        )
    return [round(start + i * step, 9) for i in range(int((stop - start) / step + 1e-9) + 1)]


def listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def whole(name: str, value: Any) -> int:
    """As Python's own int, which JSON can hold and whose repr seeds the chunks."""
    if not isinstance(value, Real) or not abs(float(value)) < 2**31 or float(value) % 1:
        raise ValueError(f"{name}={value} must be a whole number below 2^31")
    return int(float(value))


def detector_of(code: _code, name: str | None) -> str:
    """As a row names it. Without a name, or with options alone, it is the code's default."""
    text = "".join((name or "").split()).lower()
    return text if text and text[0] != ":" else code.detectors[0] + text


def _warn_of_unused_options(point: Point) -> None:
    users = 1 if point.setup.downlink else point.users
    output = "bits" if point.setup.fec == "none" else "llr"
    if point.own or point.detector in ("auto", "coherent"):
        return
    try:
        unused = cached_code(point.spec)._check(point.n_rx, users, point.detector, output)
    except ValueError:
        unused = f"{point.detector} gives no LLRs here, so error correction gets hard decisions"
    if unused:
        warnings.warn(unused, stacklevel=4)
    if learns := re.match(r"covariance(?::.*window=(\d+))?", point.detector):
        window = int(learns[1] or _COVARIANCE_WINDOW)
        if point.setup.packet_size or point.blocks_per_trial < window:
            warnings.warn(
                f"covariance learns the interference over {window} blocks, and starts anew with "
                "each fade or packet. Its first blocks make an error floor: to see the detector "
                f"at its best, leave out packets, and give fade_blocks={10 * window} or more",
                stacklevel=4,
            )


def _suited(detector: str, code: _code) -> str:
    """Another user's code may be of a family that lacks the detector."""
    has_it = detector.partition(":")[0] in (*code.detectors, "auto") or "@" in detector
    has_it |= detector == "coherent" and code.family == "dustm"
    return detector if has_it else detector_of(code, None)


def _of_each_user(base: Point) -> list[Point]:
    """On a downlink, a user's point has its own code, and those of the others beside it."""
    specs = [base.spec, *base.setup.other_codes]
    if len(specs) != base.users:
        return [replace(base, user=user) for user in range(min(base.users, 64))] or [base]
    return [
        replace(
            base,
            spec=spec,
            detector=_suited(base.detector, cached_code(spec)),
            setup=replace(base.setup, other_codes=(*specs[:user], *specs[user + 1 :])),
            user=user,
        )
        for user, spec in enumerate(specs)
    ]


def _with_own_taps(point: Point, normalise: bool | None) -> Point:
    """Scales measured taps by the antennas that a curve uses, and times them for its code."""
    if (given := point.setup.channel.get("taps")) is None:
        return point
    code, n_tx = point.code, point.senders * point.n_tx
    n_tx = n_tx if given.shape[2] >= n_tx else point.n_tx  # or each user draws its own
    if min(point.n_rx, n_tx) < 1:
        return point  # the library names the limit
    own = taps.scaled(
        taps.without_empty(given, point.n_rx, n_tx), point.n_rx, n_tx, normalise, True
    )
    if point.setup.packet_size or code.real_samples:
        own = taps.from_first_path(own, _PRECURSORS if point.setup.packet_size else 0)
    elif own.shape[3] > code.memory + 1:
        own, echoes = taps.from_strongest(own[:, : point.n_rx, :n_tx], code.memory + 1)
        fact = f"{echoes:.0%} of the taps' energy lies beyond this code's memory of {code.memory}"
        if echoes > _MOST_ECHOES and not code.differential:
            raise ValueError(
                f"{fact}: use trstbc with memory={min(own.shape[3] - 1, 64)}, or packets on OFDM"
            )
        if echoes > _NOTABLE_ECHOES:
            warnings.warn(f"{fact}, and acts as interference", stacklevel=5)
    channel = point.setup.channel | {"taps": np.array(own)}
    return replace(point, setup=replace(point.setup, channel=channel))


def _with_function(point: Point, function: Function | None) -> Point:
    if not function:
        return point
    own = OwnDetector(point.detector, function, point.spec)
    run_chunk(replace(point, own=own), 0, trials=0)
    if point.setup.packet_size and point.setup.waveform != "single":
        own = own.tried(point.n_rx)
    elif not point.setup.packet_size and point.senders == 1:
        own = own.tried(
            point.n_rx * (point.channel().get("fingers") or 1), point.blocks_per_trial + 1
        )
    return replace(point, own=own)


def _possible(
    bases: Sequence[Point], functions: dict[Any, Any], per_user: bool, normalise: bool | None
) -> list[Point]:
    """Tries each curve, and leaves out those that cannot exist, unless that is all of them."""
    found, refusals = [], []
    known = {"auto", "coherent", *(name for base in bases for name in base.code.detectors)}
    for base in bases:
        function = functions.get(base.detector)
        try:
            fitted = _with_own_taps(base, normalise)
            curves = _of_each_user(fitted) if per_user else [fitted]
            curves = [_with_function(curve, function) for curve in curves]
            for curve in curves:
                run_chunk(curve, 0, trials=0 if base.setup.packet_size or function else 1)
        except DetectorError:
            raise
        except ValueError as error:
            if base.detector.partition(":")[0] not in known and not function:
                raise
            refusals.append((base, error))
            continue
        _warn_of_unused_options(curves[0])
        found += curves
    if refusals and not found:
        raise refusals[0][1]
    for base, refusal in refusals:
        warnings.warn(
            f"skipping {abbreviate(base.spec)} with {base.detector}, n_rx={base.n_rx} and "
            f"users={base.users}: {refusal}",
            stacklevel=4,
        )
    return found


def make_points(
    codes: Any,
    snr_db: Any,
    n_rx: Any = 1,
    users: Any = 1,
    detector: Any = None,
    per_bit: bool = False,
    per_user: bool = False,
    **settings: Any,
) -> list[Point]:
    """Every combination, once. With `per_bit`, the SNRs are Eb/N0."""
    own = {
        field.name: settings.pop(field.name) for field in fields(Setup) if field.name in settings
    }
    own["other_codes"] = tuple(
        cached_code(spec).spec for spec in listed(own.get("other_codes", ()))
    )
    fecs = listed(own.pop("fec", None) or "none")
    waveforms = [Waveform.of(spec or "").spec for spec in listed(own.pop("waveform", None) or "")]
    precodings = [each or "none" for each in listed(own.pop("precoding", None))]
    detectors = named([detector] if callable(detector) else listed(detector))
    codes = [cached_code(each) for each in listed(codes)]
    n_rx = [whole("n_rx", each) for each in listed(n_rx)]
    normalise = None
    for name in ("fade_blocks", "packet_size"):
        if own.get(name) is not None:
            own[name] = whole(name, own[name])
    if settings.get("taps") is not None:
        axes, normalise = settings.pop("taps_axes", None), settings.pop("normalise", None)
        n_tx = max((each.n_tx for each in codes), default=1)
        settings["taps"] = taps.snapshots(settings["taps"], axes, max(n_rx, default=1), n_tx)
    if settings.get("levels") is not None:
        settings["levels"] = convert(settings["levels"], np.float64, "levels").ravel().tolist()
    if str(settings.get("model")).lower() == "jakes" and settings.get("doppler") is None:
        settings["doppler"] = JAKES_DOPPLER
    channel = {name: value for name, value in settings.items() if value is not None}
    setups = [
        Setup(**own, fec=fec, waveform=waveform, precoding=precoding, channel=channel)
        for fec, waveform, precoding in product(fecs, waveforms, precodings)
    ]
    snrs = parse_snrs(snr_db) if isinstance(snr_db, str) else [float(x) for x in np.ravel(snr_db)]
    if not snrs or not all(-100 <= snr <= 300 for snr in snrs):
        raise ValueError("give one or more SNRs from -100 to 300 dB")
    bases = [
        Point(each.spec, detector_of(each, name), antennas, whole("users", count), 0, setup)
        for each, (name, _), antennas, count, setup in product(
            codes, detectors, n_rx, listed(users), setups
        )
    ]
    points: dict[Any, Point] = {}
    for base in _possible(bases, dict(detectors), per_user, normalise):
        shift = base.ebn0_db if per_bit else 0
        curve = (replace(base, snr_db=round(snr - shift, 9) if shift else snr) for snr in snrs)
        points |= {point.key: point for point in curve}
    if not 1 <= len(points) <= _MAX_POINTS:
        raise ValueError(f"a sweep has 1 to {_MAX_POINTS} points, not {len(points)}")
    return list(points.values())

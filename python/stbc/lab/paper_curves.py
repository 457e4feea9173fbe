# SPDX-License-Identifier: GPL-3.0-or-later
"""Which curves make each of the papers' figures."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Curve:
    label: str
    spec: str
    x: str  # SNRs, or the values of what the figure is over
    settings: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Figure:
    name: str
    title: str
    rate: str
    target: float  # the rate at which the summary compares the curves
    curves: list[Curve]
    settings: dict[str, Any]
    theory: bool = False
    over: str = ""  # "fingers" or "doppler", in place of the SNR
    errors: int = 150  # with `bits`, what ends a point of a quick run
    bits: float = 3e5


def _unitary(number: int, rate: int, snrs: str) -> Figure:
    curves = [Curve(f"M = {tx}", f"dustm:tx={tx},rate={rate}", snrs) for tx in range(1, 6)]
    curves.append(
        Curve("M = 4, feedback", f"dustm:tx=4,rate={rate}", snrs, {"detector": "feedback:a=0.5"})
    )
    title = f"Hochwald and Sweldens, Fig. {number}: R = {rate}, Jakes 0.0025"
    channel = {"model": "jakes", "doppler": 0.0025}
    return Figure(f"unitary-{number}", title, "ber", 1e-3, curves, channel, errors=3000, bits=4e6)


_DOPPLERS = "0.0003,0.001,0.002,0.004,0.006,0.01,0.015,0.02,0.025"
_SLOW_DOPPLERS = "0.0001,0.0002,0.0004,0.0006,0.0008,0.001,0.0015,0.0025,0.004"
_DIFFERENTIAL = "dustm:design=alamouti"
_UWB = {"model": "cm2", "all_codewords": True, "detector": "correlator", "fade_blocks": 9}


def _ppm_detectors(number: int, positions: int) -> Figure:
    curves = [
        Curve(
            f"{tx} x {tx}, {detector}",
            f"ppm:tx={tx},positions={positions}",
            snrs,
            {"n_rx": tx, "detector": detector},
        )
        for tx, snrs in [(2, "10:2:26"), (3, "8:2:20"), (4, "8:2:18")]
        for detector in ("correlator", "simplified", "joint")
    ]
    title = f"Abou-Rjeily, Fig. {number}: {positions}-PPM, L = 5"
    return Figure(f"ppm-{number}", title, "bler", 1e-3, curves, _UWB | {"fingers": 5})


_CAYLEY = "cayley:tx=4,layers=2,mod=4pam"
_DOWNLINK = {"downlink": True, "n_rx": 2, "detector": "linear", "fade_blocks": 3}

FIGURES = [
    Figure(
        "alamouti-4",
        "Alamouti, Fig. 4: BPSK in Rayleigh fading",
        "ber",
        1e-4,
        [
            Curve(label, f"ostbc:tx={tx},mod=bpsk", snrs, {"n_rx": n_rx})
            for label, tx, n_rx, snrs in [
                ("no diversity (1 tx, 1 rx)", 1, 1, "0:5:40"),
                ("MRRC (1 tx, 2 rx)", 1, 2, "0:2.5:20"),
                ("MRRC (1 tx, 4 rx)", 1, 4, "0:2:8"),
                ("new scheme (2 tx, 1 rx)", 2, 1, "0:2.5:22.5"),
                ("new scheme (2 tx, 2 rx)", 2, 2, "0:2:12"),
            ]
        ],
        {},
        theory=True,
        bits=4e6,
    ),
    _unitary(4, 1, "0:3:30"),
    _unitary(5, 2, "6:3:36"),
    Figure(
        "ppm-3",
        "Abou-Rjeily, Fig. 3: 8-PPM, L = 4, CM2",
        "bler",
        1e-3,
        [
            Curve(f"{tx} x 1", f"ppm:tx={tx},positions=8", f"14:3:{top}")
            for tx, top in [(1, 44), (2, 35), (3, 32), (4, 29)]
        ],
        _UWB | {"fingers": 4},
        theory=True,
    ),
    Figure(
        "ppm-4",
        "Abou-Rjeily, Fig. 4: 2-PPM against the fingers, at 25 dB",
        "bler",
        1e-3,
        [
            Curve(f"{tx} x 1", f"ppm:tx={tx},positions=2", fingers)
            for tx, fingers in [(1, "1,2,4,8,16,30,45,60,90,128"), (2, "1,2,4,8,16")]
        ],
        _UWB | {"snr_db": 25},
        over="fingers",
    ),
    _ppm_detectors(5, 2),
    _ppm_detectors(6, 8),
    Figure(
        "ppm-7",
        "Abou-Rjeily, Fig. 7: 2 antennas, 4-PPM, L = 6",
        "bler",
        1e-3,
        [
            Curve("proposed", "ppm:tx=2,positions=4", "14:2:30"),
            Curve("repetition", "ppm:tx=2,positions=4,design=repetition", "14:2:30"),
        ],
        _UWB | {"fingers": 6},
    ),
    Figure(
        "ppm-8",
        "Abou-Rjeily, Fig. 8: 2-PPM, L = 10, on CM2 with correlated\n"
        "antennas, not Kunisch and Pamp's model",
        "bler",
        1e-3,
        [
            Curve(
                f"{n} x {n}" + (f", correlation {rho}" if n > 1 else ""),
                f"ppm:tx={n},positions=2",
                snrs,
                {"n_rx": n, "tx_correlation": rho, "rx_correlation": rho} if n > 1 else {},
            )
            for n, snrs, rhos in [
                (1, "8:3:32", [0.0]),
                (2, "8:3:29", [0.3, 0.7]),
                (3, "6:3:27", [0.3, 0.7]),
            ]
            for rho in rhos
        ],
        _UWB | {"fingers": 10},
    ),
    Figure(
        "cayley-4",
        "Alsifiany et al., Fig. 4: users on the downlink",
        "bler",
        1e-2,
        [Curve(f"K = {users}", _CAYLEY, "10:2:22", {"users": users}) for users in range(1, 5)],
        _DOWNLINK,
    ),
    Figure(
        "cayley-5",
        "Alsifiany et al., Fig. 5: against differential Alamouti",
        "bler",
        1e-2,
        [
            Curve(
                "Alamouti with QPSK, R = 2",
                "dustm:design=alamouti,mod=qpsk",
                "6:2:20",
                {"detector": "ml"},
            ),
            Curve("Cayley, R = 2", "cayley:tx=2,mod=2pam", "6:2:20"),
            Curve("Cayley, R = 4", _CAYLEY, "10:2:22"),
            Curve("Cayley, R = 8", "cayley:tx=4,mod=4pam", "16:2:28", {"n_rx": 4}),
        ],
        _DOWNLINK,
    ),
    Figure(
        "cayley-6",
        "Alsifiany et al., Fig. 6: users with 1 and 3 antennas",
        "ber",
        1e-3,
        [
            Curve(
                f"{own} layers and antennas",
                f"cayley:tx=4,layers={own}",
                "10:3:28",
                {"n_rx": own, "other_codes": [f"cayley:tx=4,layers={4 - own}"]},
            )
            for own in (1, 3)
        ],
        _DOWNLINK | {"users": 2},
    ),
    Figure(
        "cayley-7",
        "Alsifiany et al., Fig. 7: coherent and differential",
        "bler",
        1e-2,
        [
            Curve(
                "perfect, ml",
                "perfect:tx=4,layers=2,mod=4pam",
                "10:2:20",
                {"detector": "ml", "fade_blocks": 1},
            ),
            Curve("Cayley, linear", _CAYLEY, "10:2:22"),
            Curve("Cayley, list", _CAYLEY, "10:2:22", {"detector": "list"}),
        ],
        _DOWNLINK | {"users": 4},
    ),
    Figure(
        "cayley-8",
        "Alsifiany et al., Fig. 8: leakage between two users, 8-PAM",
        "bler",
        1e-2,
        [
            Curve(f"alpha = {alpha}", "cayley:tx=4,layers=2,mod=8pam", "18:3:33", {"alpha": alpha})
            for alpha in (0, 0.03, 0.05, 0.08)
        ],
        _DOWNLINK | {"users": 2},
    ),
    Figure(
        "time-reversal-diversity",
        "Diggavi et al., Theorem 3.2: the order 2 Mr (nu + 1)",
        "ber",
        1e-4,
        [
            Curve(
                f"Mr = {n_rx}, nu = {memory}, K = {users}: order {2 * n_rx * (memory + 1)}",
                f"trstbc:block=4,memory={memory},mod=bpsk",
                f"0:2:{top}",
                {"n_rx": n_rx, "users": users},
            )
            for n_rx, memory, top in [(1, 0, 24), (1, 1, 16), (2, 1, 8)]
            for users in (1, 2)
        ],
        {"model": "multipath", "detector": "ml"},
        bits=1e6,
    ),
    Figure(
        "unitary-coherent",
        "Hochwald and Sweldens: M = 2, R = 1, with and without the channel",
        "ber",
        1e-3,
        [
            Curve(name, "dustm:tx=2,rate=1", "4:2:20", {"detector": name})
            for name in ("ml", "coherent")
        ],
        {},
        errors=3000,
        bits=2e6,
    ),
    Figure(
        "closed-loop",
        "Feedback or a space-time code: 2x1, QPSK, 15 dB",
        "ber",
        1e-3,
        [
            Curve("One antenna", "siso", _SLOW_DOPPLERS),
            Curve("Alamouti", "alamouti", _SLOW_DOPPLERS),
            *(
                Curve(
                    f"{name}, feedback 100 symbols late",
                    "siso",
                    _SLOW_DOPPLERS,
                    {"precoding": spec},
                )
                for name, spec in [
                    ("MRT", "mrt:tx=2,delay=100"),
                    ("Selection", "select:tx=2,delay=100"),
                ]
            ),
        ],
        {"model": "jakes", "snr_db": 15, "fade_blocks": 200},
        over="doppler",
        errors=5000,
        bits=2e6,
    ),
    Figure(
        "fast-fading",
        "Pilots or a differential code: 2x2, 4 dB, 1 net bit in each symbol",
        "bler",
        0.1,
        [
            *(
                Curve(
                    f"Alamouti, pilots={pilots}, LDPC {rate}",
                    "alamouti",
                    _DOPPLERS,
                    {"waveform": f"single:pilots={pilots}", "fec": f"ldpc:rate={rate}"},
                )
                for pilots, rate in [(54, "2/3"), (18, "2/3"), (12, "3/4")]
            ),
            *(
                Curve(
                    f"Differential, {name}, LDPC 1/2", _DIFFERENTIAL, _DOPPLERS, {"detector": name}
                )
                for name in ("ml", "feedback", "predict")
            ),
        ],
        {"model": "jakes", "n_rx": 2, "snr_db": 4, "packet_size": 256, "fec": "ldpc"},
        over="doppler",
        bits=4e6,
    ),
]

# SPDX-License-Identifier: GPL-3.0-or-later
"""Random settings from the whole of each documented range, and from its ends most of all."""

MODULATIONS = ["bpsk", "qpsk", "8psk", "16qam", "64qam", "2pam", "4pam", "8pam"]


def pick(rng, values):
    return values[rng.integers(len(values))]


def between(rng, low, high):
    """An end in 4 of 10 draws, and otherwise evenly in the logarithm."""
    if rng.random() < 0.4:
        return pick(rng, [low, high])
    return int(low - 1 + (high - low + 2) ** rng.random())


def dustm(rng):
    tx, spread = between(rng, 1, 8), pick(rng, ["none", "dft"])
    design = pick(
        rng,
        [
            *[f"tx={tx},rate={between(rng, 1, max(1, 8 // tx))}"] * 4,
            f"design=alamouti,mod={pick(rng, MODULATIONS[:3])}",
            f"design=dicyclic,size={4 * between(rng, 1, 16)}",
            f"design=parametric,size={pick(rng, [16, 32, 64, 128])}",
            "design=sl2f5",
            "design=g21",
        ],
    )
    return f"dustm:{design},spread={spread}"


def ostbc(rng):
    tx = between(rng, 1, 4)
    own = {1: [""], 2: [",layout=paper", ",layout=standard"]}.get(tx, [",rate=3/4", ",rate=1/2"])
    return f"ostbc:tx={tx},mod={pick(rng, MODULATIONS)}{pick(rng, own)}"


def trstbc(rng):
    shape = f"block={between(rng, 1, 4096)},memory={between(rng, 0, 64)}"
    return f"trstbc:{shape},mod={pick(rng, MODULATIONS)}"


def perfect(rng):
    tx = pick(rng, [2, 3, 4, 6])
    own = ["4hex", "16hex"] if tx % 3 == 0 else ["qpsk", "16qam", "64qam"]
    mod = pick(rng, [*own, *own, "bpsk", "2pam", "4pam", "8pam"])
    return f"perfect:tx={tx},layers={between(rng, 1, tx)},mod={mod}"


def cayley(rng):
    tx = between(rng, 2, 6)
    return f"cayley:tx={tx},layers={between(rng, 1, tx)},mod={pick(rng, MODULATIONS[5:])}"


def linear(rng):
    designs = [f"multiplex,tx={between(rng, 1, 8)}", f"jafarkhani,rotation={between(rng, 0, 90)}"]
    return (
        f"linear:design={pick(rng, [*designs, designs[0], 'silver'])},mod={pick(rng, MODULATIONS)}"
    )


def ppm(rng):
    design = pick(rng, ["", "", ",design=repetition"])
    return f"ppm:tx={between(rng, 1, 8)},positions={between(rng, 2, 256)}{design}"


def spec(rng):
    return pick(rng, [dustm, ostbc, trstbc, perfect, cayley, linear, ppm])(rng)


def ofdm(rng):
    fft = pick(rng, [between(rng, 16, 2048), 2 ** between(rng, 4, 11)])
    carriers = 2 * between(rng, (max(8, fft // 4) + 1) // 2, (fft - 2) // 2)
    return f"ofdm:fft={fft},prefix={between(rng, 1, fft // 2)},carriers={carriers}"

# SPDX-License-Identifier: GPL-3.0-or-later
"""5G NR's LDPC code apart from ours: py3gpp's tables, and sum-product decoding in floats."""

import functools
from importlib import resources

import numpy as np
import scipy.sparse
from gnuradio import blocks, fec, gr, stbc

LIFTINGS = {a << j: i for i, a in enumerate((2, 3, 5, 7, 9, 11, 13, 15)) for j in range(8)}
LIFTINGS = {z: i for z, i in LIFTINGS.items() if z <= 384}


def shape_of(n, rate):
    """The base graph, its columns of data and the lifting size, for one code block of n bits."""
    if n - 16 <= 292 or (n - 16 <= 3824 and rate <= 0.67):
        graph, columns, used = 2, 10, 10 if n > 640 else 9 if n > 560 else 8 if n > 192 else 6
    else:
        graph, columns, used = 1, 22, 22
    return graph, columns, min(z for z in LIFTINGS if used * z >= n)


@functools.cache
def checks(graph, z):
    """The parity-check matrix."""
    lines = (resources.files("py3gpp.codes") / f"bg{graph}.csv").read_text().splitlines()
    rows, columns, row = [], [], 0
    for fields in (line.split(";") for line in lines[2:]):
        row = int(fields[0] or row)
        rows += [row * z + np.arange(z)]
        columns += [int(fields[1]) * z + (np.arange(z) + int(fields[2 + LIFTINGS[z]])) % z]
    rows, columns = np.ravel(rows), np.ravel(columns)
    return scipy.sparse.csr_matrix((np.ones(len(rows), int), (rows, columns)))


def places(n, rate, n_sent):
    """Where in the codeword each sent bit lies."""
    _, columns, z = shape_of(n, rate)
    return np.r_[2 * z : n, columns * z : columns * z + n_sent - n + 2 * z]


def sum_product(llrs, n, rate, iterations=50):
    """[frames, sent bits], positive for 1, to [frames, n]. It floods."""
    graph, columns, z = shape_of(n, rate)
    sent = places(n, rate, llrs.shape[1])
    h = checks(graph, z)[: max(4 * z, sent[-1] + 1 - columns * z)].tocoo()
    own = np.zeros((h.shape[1], len(llrs)))
    own[n : columns * z], own[sent] = 50, -llrs.T
    edges = np.arange(h.nnz)
    by_check = scipy.sparse.csr_matrix((np.ones(h.nnz), (h.row, edges)))
    by_bit = scipy.sparse.csr_matrix((np.ones(h.nnz), (h.col, edges)), (len(own), h.nnz))
    messages = np.zeros((h.nnz, len(llrs)))
    beliefs, left = own.copy(), np.arange(len(llrs))
    for _ in range(iterations):
        inputs = beliefs[:, left][h.col] - messages
        logs, signs = np.log(np.tanh(np.clip(abs(inputs), 1e-12, 30) / 2)), 1.0 * (inputs < 0)
        others = np.exp(np.minimum((by_check @ logs)[h.row] - logs, -1e-13))
        messages = 2 * np.arctanh(others) * (1 - 2 * (((by_check @ signs)[h.row] - signs) % 2))
        beliefs[:, left] = own[:, left] + by_bit @ messages
        fails = ((h @ (beliefs[:, left] < 0)) % 2).any(axis=0)
        left, messages = left[fails], messages[:, fails]
    return (beliefs[:n] < 0).T.astype(np.uint8)


def through(block, source):
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(source, block, sink)
    graph.run()
    return np.array(sink.data(), np.uint8)


def encode(bits, spec):
    """Ours, on [frames, n]."""
    block = fec.encoder(stbc.fec_encoder(bits.shape[1], spec), 1, 1)
    return through(block, blocks.vector_source_b(bits.ravel().tolist())).reshape(len(bits), -1)


def decode(llrs, n, spec):
    block = fec.decoder(stbc.fec_decoder(n, spec), 4, 1)
    return through(block, blocks.vector_source_f(llrs.ravel().tolist())).reshape(-1, n)


def in_noise(rng, coded, n, ebn0_db):
    mean = 4 * 10 ** (ebn0_db / 10) * n / coded.shape[1]
    return rng.normal(mean * (2.0 * coded - 1), np.sqrt(2 * mean))

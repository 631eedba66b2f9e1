"""Kernels on vector symbols: bit k of a symbol in F_2^K is user k's code bit.

They are compiled once for each K, with one vector of 2^K lanes for each distribution.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from _seekdecode.kernels import Kernel
from phy.arrays import Bits, Floats, Indices, Singles
from phy.graph import Graph
from phy.kernels import simd
from phy.kernels.build import helper, kernel, long_kernel, scratch
from phy.kernels.simd import argmax, exp, first, full, hadamard, largest, load, store

PATIENCE = 3
"""Decoding ends once this many iterations in a row have changed no decision."""

# A check message has this mass and no entry below 1e-7 of it, so a product of _SAFE_FACTORS + 1
# messages neither overflows nor vanishes in float32.
_MASS = 3e3
_FLOOR = 1e-7 * _MASS
_SAFE_FACTORS = 8


class _Kernels(NamedTuple):
    likelihoods: Kernel
    xor_means: Kernel
    decode: Kernel


@helper
def _satisfies_checks(graph: Graph, symbols: Indices) -> bool:
    for check in range(graph.check_start.size - 1):
        parity = 0
        for edge in range(graph.check_start[check], graph.check_start[check + 1]):
            parity ^= symbols[graph.variable[edge]]
        if parity:
            return False
    return True


@helper
def _times_other_messages(graph: Graph, belief: Any, messages: Singles, edge: int) -> Any:
    # A belief is rebuilt from its factors, because dividing one out of a product is unstable.
    others, own = graph.others[edge], graph.row[edge]
    belief *= load(messages, others[0], belief)
    belief *= load(messages, others[1], belief)
    for row in range(others[2], others[3]):
        if row - others[2] >= _SAFE_FACTORS - 2:
            belief = max(belief * (np.float32(1) / largest(belief)), 1e-30)
        belief *= load(messages, row + (row >= own), belief)
    return belief


def _decoder(size: int) -> Kernel:
    def decode(
        graph: Graph,
        channel: Singles,
        messages: Singles,
        work: Singles,
        symbols: Indices,
        iterations: int,
        stop_early: bool,
    ) -> None:
        mode = simd.flush_denormals()
        for variable in range(symbols.size):
            symbols[variable] = argmax(load(channel, variable, size))
        for row in range(graph.row.size + 1):
            store(messages, row, full(_MASS / size, size))
        quiet = 0
        for _ in range(iterations):
            if (quiet >= PATIENCE or _satisfies_checks(graph, symbols)) and stop_early:
                break
            changed = 0
            for check in range(graph.check_start.size - 1):
                start = np.int64(graph.check_start[check])
                degree = graph.check_start[check + 1] - start
                before = full(_MASS / size, size)
                for i in range(degree):
                    edge = np.uint32(start + i)
                    belief = load(channel, graph.variable[edge], size)
                    belief = _times_other_messages(graph, belief, messages, edge)
                    spectrum = hadamard(belief)
                    spectrum *= np.float32(1) / first(spectrum)
                    store(work, 3 * i, belief)
                    store(work, 3 * i + 1, spectrum)
                    store(work, 3 * i + 2, before)
                    before *= spectrum
                after = full(1, size)
                for i in range(degree - 1, -1, -1):
                    message = max(hadamard(load(work, 3 * i + 2, size) * after), _FLOOR)
                    after *= load(work, 3 * i + 1, size)
                    edge = np.uint32(start + i)
                    row, node = graph.row[edge], graph.variable[edge]
                    store(messages, row, message)
                    if row + 1 == graph.variable_start[node + 1]:  # its last check in this pass
                        symbol = argmax(load(work, 3 * i, size) * message)
                        changed |= symbol ^ symbols[node]
                        symbols[node] = symbol
            quiet = 0 if changed else quiet + 1
        simd.restore_denormals(mode)

    return decode


@functools.cache
def compiled(size: int) -> _Kernels:
    def likelihoods(
        samples: Floats, gains: Floats, known: Indices, work: Singles, out: Singles
    ) -> None:
        levels, labels = work[:size], work[size:]
        levels[0] = labels[0] = 0
        for user in range(gains.size):
            flips = 0
            for index in range(known.shape[0]):
                flips |= (known[index, 0] >> user & 1) << index
            for low in range(1 << user):
                levels[low + (1 << user)] = levels[low] + gains[user]
                labels[low + (1 << user)] = np.int64(labels[low]) ^ flips
                levels[low] -= gains[user]
        for n in range(samples.size):
            distance = load(levels, 0, size) - samples[n]
            metric = distance * distance * -0.5
            if known.size:
                label = 0
                for index in range(known.shape[0]):
                    label |= known[index, 1 + n] << index
                clash = load(labels, 0, size) - label
                metric -= clash * clash * 1e30
            store(out, n, exp(metric - largest(metric)))

    def xor_means(likelihoods: Singles, out: Singles) -> None:
        for n in range(likelihoods.shape[0]):
            spectrum = hadamard(load(likelihoods, n, size))
            store(out, n, spectrum * (np.float32(-1) / first(spectrum)))

    name = f"_{size}"
    return _Kernels(
        kernel(likelihoods, name), kernel(xor_means, name), long_kernel(_decoder(size), name)
    )


def likelihoods(samples: Floats, gains: Floats, known: Indices) -> Singles:
    """Return exp(-(y - h·x)² / 2), shaped (N, 2^K) and scaled to row maxima of 1.

    Each row of `known` is a subset and then the N bits of its XOR, and rules out the symbols that
    contradict it. The result lives in this thread's working memory, until the next call.
    """
    size = 1 << gains.size
    out = scratch("likelihoods", samples.size * size).reshape(-1, size)
    compiled(size).likelihoods(samples, gains, known, scratch("work", 2 * size), out)
    return out


def xor_means(likelihoods: Singles) -> Singles:
    """Return P(1) - P(0) for the XOR of each subset of users, shaped like `likelihoods`."""
    out = np.empty_like(likelihoods)
    compiled(likelihoods.shape[1]).xor_means(likelihoods, out)
    return out


def decode(
    graph: Graph, likelihoods: Singles, iterations: int, *, stop_early: bool = True
) -> Indices:
    """Map likelihoods (N, 2^K) to each variable's likeliest symbol, by layered sum-product."""
    length, (sent, size) = graph.variables, likelihoods.shape
    if sent < length:
        padded = scratch("padded", length * size).reshape(-1, size)
        padded[:sent], padded[sent:] = likelihoods, 1
        likelihoods = padded
    messages = scratch("messages", (graph.row.size + 1) * size)
    work = scratch("work", 3 * graph.widest_check * size)
    symbols = np.empty(length, np.int64)
    compiled(size).decode(graph, likelihoods, messages, work, symbols, iterations, stop_early)
    return symbols


@kernel
def _split(symbols: Indices, positions: Indices, out: Bits) -> None:
    for user in range(out.shape[0]):
        for n in range(positions.size):
            out[user, n] = symbols[np.uint32(positions[n])] >> user & 1


def split(symbols: Indices, positions: Indices, users: int) -> Bits:
    """Return each user's bits at `positions`, shaped (users, positions)."""
    out = np.empty((users, positions.size), np.uint8)
    _split(symbols, positions, out)
    return out

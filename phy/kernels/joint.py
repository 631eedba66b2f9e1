"""Kernels on vector symbols: bit k of a symbol in F_2^K is user k's code bit.

They are compiled once for each K, with one vector of 2^K lanes for each distribution.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from phy.arrays import Floats, Indices, Singles
from phy.graph import Graph
from phy.kernels import simd
from phy.kernels.build import Kernel, helper, kernel, scratch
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
    variable, own = graph.variable[edge], graph.row[edge]
    start = np.int64(graph.variable_start[variable])
    for row in range(start, graph.variable_start[variable + 1] - 1):
        if row - start >= _SAFE_FACTORS:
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
    ) -> int:
        mode = simd.flush_denormals()
        for variable in range(symbols.size):
            symbols[variable] = argmax(load(channel, variable, size))
        for row in range(graph.row.size):
            store(messages, row, full(_MASS / size, size))
        done = quiet = 0
        while done < iterations:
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
            done += 1
        simd.restore_denormals(mode)
        return done

    return decode


@functools.cache
def compiled(size: int) -> _Kernels:
    def likelihoods(
        samples: Floats, levels: Singles, labels: Singles, known: Indices, out: Singles
    ) -> None:
        for n in range(samples.size):
            distance = load(levels, 0, size) - samples[n]
            clash = load(labels, 0, size) - known[n]
            metric = distance * distance * -0.5 - clash * clash * 1e20
            store(out, n, exp(metric - largest(metric)))

    def xor_means(likelihoods: Singles, out: Singles) -> None:
        for n in range(likelihoods.shape[0]):
            spectrum = hadamard(load(likelihoods, n, size))
            store(out, n, spectrum * (np.float32(-1) / first(spectrum)))

    functions = likelihoods, xor_means, _decoder(size)
    return _Kernels(*(kernel(function, f"_{size}") for function in functions))


def likelihoods(samples: Floats, levels: Singles, labels: Singles, known: Indices) -> Singles:
    """Return exp(-(samples[n] - levels[d])² / 2), shaped (N, 2^K) and scaled to row maxima of 1.

    Symbol d is ruled out at position n unless labels[d] equals known[n]. The result lives in
    this thread's working memory, until the next call.
    """
    out = scratch("likelihoods", samples.size * levels.size).reshape(samples.size, -1)
    compiled(levels.size).likelihoods(samples, levels, labels, known, out)
    return out


def xor_means(likelihoods: Singles) -> Singles:
    """Return P(1) - P(0) for the XOR of each subset of users, shaped like `likelihoods`."""
    out = np.empty_like(likelihoods)
    compiled(likelihoods.shape[1]).xor_means(likelihoods, out)
    return out


def decode(
    graph: Graph, likelihoods: Singles, iterations: int, *, stop_early: bool = True
) -> Indices:
    """Map likelihoods (N, 2^K) to the N likeliest symbols, by layered belief propagation."""
    length, size = likelihoods.shape
    messages = scratch("messages", graph.row.size * size)
    work = scratch("work", 3 * graph.widest_check * size)
    symbols = np.empty(length, np.int64)
    compiled(size).decode(graph, likelihoods, messages, work, symbols, iterations, stop_early)
    return symbols

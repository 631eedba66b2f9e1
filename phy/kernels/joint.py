"""Kernels on vector symbols: bit k of a symbol in F_2^K is user k's code bit.

They are compiled once for each K, with one vector of 2^K lanes for each distribution.
"""

import functools
import threading
from typing import Any, NamedTuple

import numpy as np

from _seekdecode.kernels import Kernel
from phy.arrays import Bits, Floats, Indices, Singles
from phy.graph import Graph
from phy.kernels import simd
from phy.kernels.build import aligned, helper, kernel, long_kernel, scratch
from phy.kernels.simd import argmax, exp, first, full, hadamard, largest, load, store

PATIENCE = 3
"""Decoding ends once this many iterations in a row have changed no decision."""

# A check message has this mass and no entry below 1e-7 of it, so a product of _SAFE_FACTORS + 1
# messages neither overflows nor vanishes in float32.
_MASS = 3e3
_FLOOR = 1e-7 * _MASS
_SAFE_FACTORS = 8
_LEAST_NARROWED = 16
"""A smaller alphabet is about as quick as any, so it is not worth narrowing."""
_LEAST_WIDE = 64
"""From this size on, a check's running products do not fit in AVX2's registers beside a transform,
nor the messages in the second cache. So the first are reloaded, and the second prefetched."""
_local = threading.local()


class _Kernels(NamedTuple):
    likelihoods: Kernel
    xor_means: Kernel
    decode: Kernel


class _Memory(NamedTuple):
    messages: Singles
    work: Singles
    symbols: Indices
    known: Indices
    spans: Indices
    basis: Indices
    lifts: Indices
    channel: Singles
    """The likelihoods, once they are narrowed to this size."""


@helper
def _syndrome_rank(graph: Graph, symbols: Indices, basis: Indices) -> int:
    """Return the rank of the checks' syndromes. basis[b] gets a vector with top bit b, or 0."""
    rank, users = 0, basis.size
    for bit in range(users):
        basis[bit] = 0
    for check in range(graph.check_start.size - 1):
        parity = 0
        for edge in range(graph.check_start[check], graph.check_start[check + 1]):
            parity ^= symbols[graph.variable[edge]]
        for bit in range(users - 1 if parity else -1, -1, -1):
            if parity >> bit & 1:
                if not basis[bit]:
                    basis[bit], rank = parity, rank + 1
                parity ^= basis[bit]
        if rank == users:
            break
    return rank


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


@helper
def _fetch_inputs(graph: Graph, channel: Singles, messages: Singles, edge: int, width: Any) -> None:
    at = np.uint32(min(edge, graph.variable.size - 1))
    simd.prefetch(channel, graph.variable[at], width)
    simd.prefetch(messages, graph.others[at, 0], width)
    simd.prefetch(messages, graph.others[at, 1], width)


def _decoder(size: int) -> Kernel:
    is_wide = size >= _LEAST_WIDE

    def decode(
        graph: Graph,
        channel: Singles,
        messages: Singles,
        work: Singles,
        symbols: Indices,
        basis: Indices,
        iterations: int,
        quiet: int,
        stop_early: bool,
    ) -> tuple[int, int]:
        """Return the iterations that are left for a smaller alphabet, and the quiet ones so far.

        A `quiet` of -1 begins a decoding.
        """
        mode = simd.flush_denormals()
        is_new, quiet = quiet < 0, max(quiet, 0)
        if is_new:
            for variable in range(symbols.size):
                symbols[variable] = argmax(load(channel, variable, size))
        while iterations:
            if stop_early:
                rank = 0 if quiet >= PATIENCE else _syndrome_rank(graph, symbols, basis)
                if not rank:
                    iterations = 0
                    break
                if (rank < basis.size) & (size >= _LEAST_NARROWED) & (not is_new):
                    break
            for row in range(graph.row.size + 1 if is_new else 0):
                store(messages, row, full(_MASS / size, size))
            changed, is_new, iterations = 0, False, iterations - 1
            for check in range(graph.check_start.size - 1):
                start = np.int64(graph.check_start[check])
                degree = graph.check_start[check + 1] - start
                before = full(_MASS / size, size)
                store(work, 2, before)
                for i in range(degree):
                    edge = np.uint32(start + i)
                    belief = load(channel, graph.variable[edge], size)
                    belief = _times_other_messages(graph, belief, messages, edge)
                    store(work, 3 * i, belief)
                    if is_wide:
                        _fetch_inputs(graph, channel, messages, start + i + 1, belief)
                    spectrum = hadamard(belief)
                    spectrum *= np.float32(1) / first(spectrum)
                    store(work, 3 * i + 1, spectrum)
                    before = load(work, 3 * i + 2, size) if is_wide else before
                    before *= spectrum
                    store(work, 3 * i + 5, before)
                after = full(1, size)
                store(work, 3 * degree + 1, after)
                for i in range(degree - 1, -1, -1):
                    after = load(work, 3 * i + 4, size) if is_wide else after
                    others = load(work, 3 * i + 2, size) * after
                    after *= load(work, 3 * i + 1, size)
                    if is_wide:
                        store(work, 3 * i + 1, after)
                    message = max(hadamard(others), _FLOOR)
                    edge = np.uint32(start + i)
                    row, node = graph.row[edge], graph.variable[edge]
                    store(messages, row, message)
                    if row + 1 == graph.variable_start[node + 1]:  # its last check in this pass
                        symbol = argmax(load(work, 3 * i, size) * message)
                        changed |= symbol ^ symbols[node]
                        symbols[node] = symbol
            quiet = 0 if changed else quiet + 1
        simd.restore_denormals(mode)
        return iterations, quiet

    return decode


@kernel
def _narrow(
    graph: Graph,
    basis: Indices,
    channel: Singles,
    messages: Singles,
    symbols: Indices,
    lifts: Indices,
    known: Indices,
    spans: Indices,
    narrowed: Singles,
    work: Singles,
    is_first: bool,
) -> int:
    """Keep only the symbols that differ from the decisions by a sum of `basis`. Return its rank.

    All that the others differ in is XORs of users that form codewords already. A new symbol stands
    for `known` ^ the sum of its bits' `lifts`, in the original alphabet. Messages shrink in place.
    """
    size, rank, spans[0] = 1 << basis.size, 0, 0
    wider, narrower = channel.flat, narrowed.flat
    if is_first:
        for bit in range(basis.size):
            lifts[bit] = 1 << bit
        for variable in range(known.size):
            known[variable] = 0
    for bit in range(basis.size):
        if basis[bit]:
            for low in range(1 << rank):
                spans[low + (1 << rank)] = spans[low] ^ basis[bit]
            rank += 1
    small = np.uint64(1 << rank)
    for variable in range(symbols.size):
        rest, own, place = symbols[variable], 0, rank
        for bit in range(basis.size - 1, -1, -1):
            place -= basis[bit] != 0
            if basis[bit] and rest >> bit & 1:
                rest, own = rest ^ basis[bit], own | 1 << place
        symbols[variable], most = own, np.float32(1e-37)
        for bit in range(basis.size):
            known[variable] ^= lifts[bit] * (rest >> bit & 1)
        for at in range(small):
            work[at] = wider[np.uint64(variable * size + (rest ^ spans[at]))]
            most = max(most, work[at])
        for at in range(small):
            narrower[np.uint64(variable) * small + at] = max(
                work[at] * (np.float32(1) / most), 1e-37
            )
        for row in range(graph.variable_start[variable], graph.variable_start[variable + 1]):
            wide, target = np.uint64(row) * np.uint64(size), messages if row else work
            for at in range(small):  # only the first row's new place overlaps its old one
                target[np.uint64(row) * small + at] = messages[wide + np.uint64(rest ^ spans[at])]
            for at in range(np.uint64(0) if row else small):
                messages[at] = work[at]
    for at in range(small):
        messages[np.uint64(graph.row.size) * small + at] = _MASS / small
    place = 0
    for bit in range(basis.size):
        spans[bit] = lifts[bit]
    for bit in range(basis.size):
        if basis[bit]:
            lifts[place] = 0
            for other in range(bit + 1):
                lifts[place] ^= spans[other] * (basis[bit] >> other & 1)
            place += 1
    return rank


@kernel
def _lift(symbols: Indices, lifts: Indices, known: Indices) -> None:
    for bit in range(lifts.size):
        for variable in range(symbols.size):
            known[variable] ^= lifts[bit] * (symbols[variable] >> bit & 1)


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
    out = scratch("likelihoods", samples.size, size)
    compiled(size).likelihoods(samples, gains, known, scratch("work", 2 * size), out)
    return out


def xor_means(likelihoods: Singles) -> Singles:
    """Return P(1) - P(0) for the XOR of each subset of users, shaped like `likelihoods`."""
    out = np.empty_like(likelihoods)
    compiled(likelihoods.shape[1]).xor_means(likelihoods, out)
    return out


def _memories(graph: Graph, users: int) -> list[_Memory]:
    """Return this thread's working memory for 0 to `users`. They share it, for the cache's sake."""
    found: list[_Memory] = getattr(_local, "memories", [])
    if len(found) <= users or _local.graph is not graph:
        size, length = 1 << users, graph.variables
        rows = graph.row.size + 1, 3 * (graph.widest_check + 1)
        messages, work = (aligned(n * size) for n in rows)
        narrowed, (symbols, known) = aligned(length * size), np.empty((2, length), np.int64)
        basis, lifts, spans = np.empty((3, size), np.int64)
        shared = messages, work, symbols, known, spans
        channels = (narrowed[: length << own].reshape(length, -1) for own in range(users + 1))
        found = [_Memory(*shared, basis[:at], lifts[:at], own) for at, own in enumerate(channels)]
        _local.graph, _local.memories = graph, found
    return found


def _decode(graph: Graph, likelihoods: Singles, iterations: int, stop_early: bool) -> Indices:
    """Return what `decode` does, in this thread's working memory."""
    (sent, size), length = likelihoods.shape, graph.variables
    if sent < length:
        padded = scratch("padded", length, size)
        padded[:sent], padded[sent:] = likelihoods, 1
        likelihoods = padded
    memories = _memories(graph, users := size.bit_length() - 1)
    own: _Memory = memories[users]
    messages, work, symbols, basis, lifts = (
        own.messages,
        own.work,
        own.symbols,
        own.basis,
        own.lifts,
    )
    left, quiet = compiled(size).decode(
        graph, likelihoods, messages, work, symbols, basis, iterations, -1, stop_early
    )
    if not left:
        return symbols
    channel, narrowed, is_first = likelihoods, memories[-1].channel, True
    known, spans = own.known, own.spans
    while left:
        users = _narrow(
            graph, basis, channel, messages, symbols, lifts, known, spans, narrowed, work, is_first
        )
        own, is_first = memories[users], False
        basis, lifts, channel = own.basis, own.lifts, own.channel
        left, quiet = compiled(1 << users).decode(
            graph, channel, messages, work, symbols, basis, left, quiet, True
        )
    _lift(symbols, lifts, known)
    return known


def decode(
    graph: Graph, likelihoods: Singles, iterations: int, *, stop_early: bool = True
) -> Indices:
    """Map likelihoods (N, 2^K) to each variable's likeliest symbol, by layered sum-product.

    With `stop_early`, users or XORs of them whose decisions form a codeword are taken as known from
    then on. Each halves the alphabet, and so the work.
    """
    return _decode(graph, likelihoods, iterations, stop_early).copy()


@kernel
def _split(symbols: Indices, positions: Indices, out: Bits) -> None:
    for user in range(out.shape[0]):
        for n in range(positions.size):
            out[user, n] = symbols[np.uint32(positions[n])] >> user & 1


def estimates(graph: Graph, likelihoods: Singles, iterations: int, positions: Indices) -> Bits:
    """Return each user's bits at `positions` in what `decode` gives, shaped (K, positions)."""
    out = np.empty((likelihoods.shape[1].bit_length() - 1, positions.size), np.uint8)
    _split(_decode(graph, likelihoods, iterations, True), positions, out)
    return out

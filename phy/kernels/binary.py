"""The binary sum-product decoder, on 16 words side by side.

It carries likelihood ratios P(1)/P(0), so that it needs no tanh and no logarithm.
"""

import functools
from typing import Any

import numpy as np

from _seekdecode.kernels import Kernel
from phy.arrays import Bits, Indices, Singles
from phy.graph import Graph
from phy.kernels import simd
from phy.kernels.build import helper, long_kernel, scratch
from phy.kernels.simd import LANES, above_one, full, load, store

PATIENCE = 6
"""A word is given up once this many iterations in a row have changed none of its bits."""

_CERTAIN = 1 - 2.0**-23  # the largest |P(0) - P(1)| that a check passes on
_LARGEST_RATIO = 1e30
_FEW = 4
"""So many words take a narrower vector, which is quicker."""


@helper
def iterate(graph: Graph, beliefs: Singles, messages: Singles, work: Singles, lanes: Any) -> None:
    """Update every check once, in order. The arrays' rows are as wide as the vector `lanes`."""
    for check in range(graph.check_start.size - 1):
        start = np.int64(graph.check_start[check])
        degree = graph.check_start[check + 1] - start
        before = full(_CERTAIN, lanes)
        for i in range(degree):
            belief = load(beliefs, graph.variable[np.uint32(start + i)], lanes)
            ratio = belief / load(messages, start + i, lanes)
            bias = (1 - ratio) / (1 + ratio)
            store(work, 3 * i, ratio)
            store(work, 3 * i + 1, bias)
            store(work, 3 * i + 2, before)
            before *= bias
        after = full(1, lanes)
        for i in range(degree - 1, -1, -1):
            bias = load(work, 3 * i + 2, lanes) * after
            after *= load(work, 3 * i + 1, lanes)
            message = (1 - bias) / (1 + bias)
            store(messages, start + i, message)
            belief = min(
                max(load(work, 3 * i, lanes) * message, 1 / _LARGEST_RATIO), _LARGEST_RATIO
            )
            store(beliefs, graph.variable[np.uint32(start + i)], belief)


@helper
def decide(beliefs: Singles, decisions: Indices, lanes: Any) -> int:
    """Set bit `lane` of decisions[n] to that word's bit n. Return the mask of changed words."""
    changed = 0
    for n in range(decisions.size):
        bits = above_one(load(beliefs, n, lanes))
        changed |= bits ^ decisions[n]
        decisions[n] = bits
    return changed


@helper
def failing_words(graph: Graph, decisions: Indices) -> int:
    """Return the mask of the words that fail a parity check."""
    failing = 0
    for check in range(graph.check_start.size - 1):
        parity = 0
        for edge in range(graph.check_start[check], graph.check_start[check + 1]):
            parity ^= decisions[graph.variable[edge]]
        failing |= parity
    return failing


@functools.cache
def _decoder(width: int) -> Kernel:
    def decode(
        graph: Graph,
        ratios: Singles,
        beliefs: Singles,
        messages: Singles,
        work: Singles,
        decisions: Indices,
        lanes: Indices,
        iterations: int,
        out: Bits,
    ) -> None:
        mode = simd.flush_denormals()
        words, length = ratios.shape
        word, age, quiet = lanes[0], lanes[1], lanes[2]
        for index in range(beliefs.size):
            beliefs[index] = 1
        for index in range(messages.size):
            messages[index] = 1
        started = finished = 0
        while finished < words:
            # A lane takes the next word as soon as it is free, so a slow word holds up no other.
            for lane in range(width):
                if word[lane] < 0 and started < words:
                    word[lane], age[lane], quiet[lane] = started, 0, 0
                    for n in range(length):
                        beliefs[n * width + lane] = ratios[started, n]
                    if started >= width:
                        for edge in range(graph.variable.size):
                            messages[edge * width + lane] = 1
                    started += 1
            iterate(graph, beliefs, messages, work, full(1, width))
            changed = decide(beliefs, decisions, full(1, width))
            failing = failing_words(graph, decisions)
            for lane in range(width):
                if word[lane] < 0:
                    continue
                age[lane] += 1
                quiet[lane] = 0 if age[lane] == 1 or changed >> lane & 1 else quiet[lane] + 1
                if not failing >> lane & 1 or age[lane] >= iterations or quiet[lane] >= PATIENCE:
                    for n in range(length):
                        out[word[lane], n] = decisions[n] >> lane & 1
                    word[lane] = -1
                    finished += 1
        simd.restore_denormals(mode)

    return long_kernel(decode, f"_{width}")


def decode(graph: Graph, ratios: Singles, iterations: int) -> Bits:
    """Map likelihood ratios (words, N), each within 1e±30, to the bits of all variables."""
    length, width = graph.variables, _FEW if len(ratios) <= _FEW else LANES
    if ratios.shape[1] < length:  # the others are punctured
        sent, ratios = ratios, np.ones((len(ratios), length), np.float32)
        ratios[:, : sent.shape[1]] = sent
    out = np.empty(ratios.shape, np.uint8)
    _decoder(width)(
        graph,
        ratios,
        scratch("beliefs", length * width),
        scratch("messages", graph.variable.size * width),
        scratch("work", 3 * graph.widest_check * width),
        np.zeros(length, np.int64),
        np.full((3, width), -1, np.int64),
        iterations,
        out,
    )
    return out

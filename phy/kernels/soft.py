"""The two halves of a round of soft cancellation: slot detectors, and packet decoders.

All L-values are ln P(1)/P(0). A packet's belief is the sum of its replicas' detector outputs and
its decoder's output, so that each side's input is the belief less its own last word.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Bits, Flags, Indices, Singles
from phy.graph import Graph
from phy.kernels import choosing, signs, simd
from phy.kernels.binary import decide, failing_words, iterate
from phy.kernels.build import aligned, helper, kernel, long_kernel
from phy.kernels.choosing import KEY
from phy.kernels.signs import Signs
from phy.kernels.simd import (
    LANES,
    exp,
    full,
    load,
    log,
    sqrt,
    store,
    total,
    where_equal,
    where_less,
)

Order = NDArray[np.uint16]
_LIMIT = 25.0
"""The largest L-value that one side tells the other."""

# Rows of the detector's working memory, for each user of the slot.
_PRIOR, _MEAN = range(KEY + 1, 3)
_USER_ROWS = 3


class DecoderMemory(NamedTuple):
    ratios: Singles
    excess: Singles
    checks: Singles
    messages: Singles
    decisions: Indices
    starts: Indices


def detector_memory(crowd: int, exact_users: int) -> tuple[Singles, Singles, Signs]:
    """Return the memory for a frame whose fullest slot has `crowd` users."""
    work = aligned(crowd * _USER_ROWS * LANES)
    return work, aligned(exact_users * LANES), signs.memory(exact_users)


def decoder_memory(graph: Graph) -> DecoderMemory:
    rows = graph.variables, graph.variables, 3 * graph.widest_check, graph.variable.size
    indices = np.zeros(graph.variables, np.int64), np.empty(LANES, np.int64)
    return DecoderMemory._make([*(aligned(count * LANES) for count in rows), *indices])


@helper
def clipped(llrs: Any) -> Any:
    return min(max(llrs, -_LIMIT), _LIMIT)


@helper
def read_priors(belief: Singles, output: Singles, order: Order, llrs: Singles) -> None:
    """Set `llrs` to a packet's `belief` in one replica's `order`, less that replica's `output`."""
    for n in range(order.size):  # this loop cannot use vectors, so it does as little as it can
        llrs[n] = belief[order[n]]
    for n in range(order.size):
        llrs[n] -= output[n]


@helper
def write_outputs(belief: Singles, output: Singles, order: Order, llrs: Singles) -> None:
    """Make `llrs` a replica's `output`, also within its packet's `belief`. That spoils `llrs`."""
    for n in range(order.size):
        output[n], llrs[n] = llrs[n], llrs[n] - output[n]
    for n in range(order.size):
        belief[order[n]] += llrs[n]


@helper
def _get(work: Singles, user: int, row: int) -> Any:
    return load(work, user * _USER_ROWS + row, LANES)


@helper
def _put(work: Singles, user: int, row: int, vector: Any) -> None:
    store(work, user * _USER_ROWS + row, vector)


@helper
def _detect(
    samples: Any,
    gains: Singles,
    exact: int,
    llrs: Singles,
    block: int,
    work: Singles,
    chosen: Singles,
    table: Signs,
) -> None:
    """Replace the priors of 16 symbols, in column `block` of `llrs`, by extrinsic L-values."""
    users, blocks, mask = gains.size, llrs.shape[1] // LANES, choosing.tag_mask(gains.size)
    none = full(0, LANES)
    if users == exact:
        for user in range(users):
            prior = clipped(load(llrs, user * blocks + block, LANES))
            signs.set_unknown(table, user, full(gains[user], LANES), none, prior)
        signs.sum_over(table, exact, samples, none, False)
        for user in range(users):
            store(llrs, user * blocks + block, clipped(signs.extrinsic(table, user)))
        return
    residual, variance = samples, full(1, LANES)  # with every user Gaussian
    for user in range(users):
        prior = clipped(load(llrs, user * blocks + block, LANES))
        odds = exp(prior)
        zero = 1 / (1 + odds)
        mean, own = (1 - 2 * zero) * gains[user], zero * zero * odds * (4 * gains[user] ** 2)
        _put(work, user, KEY, choosing.key(own, user, mask))
        _put(work, user, _PRIOR, prior)
        _put(work, user, _MEAN, mean)
        residual, variance = residual - mean, variance + own
    least = choosing.choose(chosen, work, _USER_ROWS, users, exact)

    rest, noise = samples, full(1, LANES)  # after the users that stay Gaussian
    for user in range(users):
        own = _get(work, user, KEY)
        rest -= where_less(own, least, _get(work, user, _MEAN), 0)
        noise += where_less(own, least, own, 0)
    whitener = 1 / sqrt(noise)
    for place in range(exact):
        wanted, gain, prior = load(chosen, place, LANES), none, none
        for user in range(users):
            gain = where_equal(_get(work, user, KEY), wanted, gains[user], gain)
            prior = where_equal(_get(work, user, KEY), wanted, _get(work, user, _PRIOR), prior)
        signs.set_unknown(table, place, gain * whitener, none, prior)
    signs.sum_over(table, exact, rest * whitener, none, False)

    for user in range(users):
        own = _get(work, user, KEY)
        output = (residual + _get(work, user, _MEAN)) * (2 * gains[user]) / max(variance - own, 1)
        for place in range(exact):
            output = where_equal(
                own, load(chosen, place, LANES), signs.extrinsic(table, place), output
            )
        store(llrs, user * blocks + block, clipped(output))


@long_kernel
def detect_slot(
    samples: Singles,
    replicas: Indices,
    gains: Singles,
    packets: Indices,
    interleavers: NDArray[np.uint16],
    outputs: Singles,
    beliefs: Singles,
    exact_users: int,
    llrs: Singles,
    work: Singles,
    chosen: Singles,
    table: Signs,
) -> None:
    """Update the `outputs` of a slot's `replicas`, and the `beliefs` of their packets.

    `samples` and the rows of `llrs` are padded to whole vectors.
    """
    mode = simd.flush_denormals()
    for user in range(replicas.size):
        replica = replicas[user]
        belief, output, order = beliefs[packets[replica]], outputs[replica], interleavers[replica]
        read_priors(belief, output, order, llrs[user])
    exact = min(exact_users, replicas.size)
    for block in range(samples.size // LANES):
        _detect(load(samples, block, LANES), gains, exact, llrs, block, work, chosen, table)
    for user in range(replicas.size):
        replica = replicas[user]
        belief, output, order = beliefs[packets[replica]], outputs[replica], interleavers[replica]
        write_outputs(belief, output, order, llrs[user])
    simd.restore_denormals(mode)


@helper
def _exchange(
    rows: Singles, packets: Indices, starts: Indices, lanes: Singles, inwards: bool
) -> None:
    """Copy the `rows` of up to 16 `packets` into `lanes`, or back. The last fills spare lanes."""
    length, flat = rows.shape[1], rows.flat
    whole = length - length % LANES
    for lane in range(LANES):
        starts[lane] = packets[min(lane, packets.size - 1)] * length
    for n in range(0, whole, LANES):
        if inwards:
            simd.into_lanes(rows, starts, n, lanes)
        else:
            simd.out_of_lanes(rows, starts, n, lanes)
    for n in range(whole, length):
        for lane in range(LANES):
            if inwards:
                lanes[n * LANES + lane] = flat[starts[lane] + n]
            else:
                flat[starts[lane] + n] = lanes[n * LANES + lane]


@long_kernel
def decode_packets(
    graph: Graph,
    packets: Indices,
    beliefs: Singles,
    messages: Singles,
    iterations: int,
    valid: Flags,
    memory: DecoderMemory,
) -> None:
    """Run more iterations on the `beliefs` of some `packets`, from their stored `messages`.

    Both have a row for each packet. `valid` tells which packets now satisfy every check.
    """
    mode = simd.flush_denormals()
    length, ratios, excess, starts = beliefs.shape[1], memory.ratios, memory.excess, memory.starts
    for first in range(0, packets.size, LANES):
        group = packets[first : first + LANES]
        _exchange(beliefs, group, starts, excess, True)
        _exchange(messages, group, starts, memory.messages, True)
        for n in range(length):
            # What does not fit in a ratio is set aside, so that a belief stays its parts' sum.
            belief = load(excess, n, LANES)
            kept = min(max(belief, -40), 40)
            store(ratios, n, exp(kept))
            store(excess, n, belief - kept)
        for _ in range(iterations):
            iterate(graph, ratios, memory.messages, memory.checks, full(1, LANES))
        decide(ratios, memory.decisions, full(1, LANES))
        failing = failing_words(graph, memory.decisions)
        for n in range(length):
            store(excess, n, load(excess, n, LANES) + log(load(ratios, n, LANES)))
        _exchange(beliefs, group, starts, excess, False)
        _exchange(messages, group, starts, memory.messages, False)
        for lane in range(group.size):
            valid[group[lane]] = not failing >> lane & 1
    simd.restore_denormals(mode)


@kernel
def uncertainty(beliefs: Singles, packets: Flags, sure: float) -> float:
    """Return how far the beliefs of some `packets` fall short of ± `sure`, summed."""
    blocks, found = beliefs.shape[1] // LANES, 0.0
    for packet in range(packets.size):
        if packets[packet]:
            own, short = beliefs[packet], full(0, LANES)
            for block in range(blocks):
                belief = load(own, block, LANES)
                short += max(sure - max(belief, 0 - belief), 0)
            found += total(short)
            for n in range(blocks * LANES, own.size):
                found += max(sure - abs(own[n]), 0)
    return found


@kernel
def subtract(
    samples: Singles,
    carriers: Singles,
    replicas: Indices,
    slots: Indices,
    packets: Indices,
    interleavers: NDArray[np.uint16],
    words: Bits,
    symbol_bits: int,
    signs: Singles,
) -> None:
    """Take some `replicas` from their slots, given their packets' `words`.

    `samples` is (slots, 1 or 2, symbols), with I and Q apart. `carriers` is the same for each
    replica's gain on its first bit of a symbol, but shorter if the gains are steady. QPSK's second
    bit has that gain times j.
    """
    symbols = interleavers.shape[1] // symbol_bits
    for replica in replicas:
        word, order, left = words[packets[replica]], interleavers[replica], samples[slots[replica]]
        for bit in range(symbol_bits):
            for n in range(symbols):
                signs[n] = np.float32(word[order[np.uint32(n * symbol_bits + bit)]]) * 2 - 1
            for part in range(left.shape[0]):
                gains, row = carriers[replica, part ^ bit], left[part]
                turn = np.float32(-1 if bit > part else 1)
                if gains.size < symbols:
                    steady = turn * gains[0]
                    for n in range(symbols):
                        row[n] -= steady * signs[n]
                else:
                    for n in range(symbols):
                        row[n] -= turn * gains[n] * signs[n]

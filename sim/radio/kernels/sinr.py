"""Capture, cancellation and combining by signal to interference and noise."""

import math

import numpy as np
from numpy import uint32, uint64
from numpy.typing import NDArray

from phy.arrays import Floats, Indices
from phy.kernels.build import helper
from sim.radio.bursts import FADED, INTERFERENCE, Codes
from sim.radio.curve import CELLS, ZOOM
from sim.radio.kernels.build import kernel
from sim.radio.kernels.random import bits, normal, uniform

Unsigned = NDArray[uint32]
_ONE = uint64(1)


@helper
def _threshold(quantiles: Floats, chance: float) -> float:
    """Look a uniform `chance` up in `Curve.quantiles`."""
    level, place = 0, chance * CELLS
    while place < CELLS / ZOOM and level < quantiles.shape[0] - 1:
        level, place = level + 1, place * ZOOM
    cell = uint64(place)
    low, high = quantiles[uint64(level), cell], quantiles[uint64(level), cell + _ONE]
    return float(low + (place - cell) * (high - low))


@kernel
def draw_bursts(
    keys: NDArray[uint64],
    sent: Indices,
    heard: Indices,
    places: Indices,
    frame_starts: Unsigned,
    packet_starts: Unsigned,
    levels: Floats,
    power: float,
    spread_db: float,
    scattered: float,
    quantiles: Floats,
    powers: Floats,
    thresholds: Floats,
) -> None:
    """Draw each burst's Es/N0 and the SINR that it needs, with `keys` for spread, fading and those.

    The next three are `Bursts.streams`. `scattered` is the share of the power that fades. One
    quantile alone is a fixed threshold.
    """
    direct = 1 - scattered
    for frame in range(frame_starts.size - 1):
        spread, fading = bits(keys[0], sent[frame]), bits(keys[1], heard[frame])
        needs, low = bits(keys[2], heard[frame]), frame_starts[frame]
        for packet in range(uint64(low), uint64(frame_starts[frame + 1])):
            place, level = places[packet] if places.size else np.int64(packet) - low, power
            if spread_db:
                level *= math.exp(spread_db * math.log(10) / 10 * normal(spread, place))
            start = uint64(packet_starts[packet])
            for burst in range(start, uint64(packet_starts[packet + _ONE])):
                draw, own = (place << 18) + 2 * np.int64(burst - start), level
                if scattered:  # |√direct + z|², for z of uniform phase and exponential power
                    gain = -scattered * math.log(uniform(bits(fading, draw)))
                    if direct:
                        phase = 2 * math.pi * uniform(bits(fading, draw + 1))
                        gain += direct + 2 * math.sqrt(direct * gain) * math.cos(phase)
                    own *= gain
                powers[burst] = own * levels[burst] if levels.size else own
                if quantiles.size == 1:
                    thresholds[burst] = quantiles[0, 0]
                else:
                    thresholds[burst] = _threshold(quantiles, uniform(bits(needs, draw)))


@kernel
def capture(
    frame_starts: Unsigned,
    packet_starts: Unsigned,
    slots: Unsigned,
    slot_count: int,
    powers: Floats,
    thresholds: Floats,
    residual: float,
    combines: bool,
    rounds: int,
    causes: Codes,
    ranks: Indices,
    captured: Indices,
) -> None:
    """Decode in a first pass and up to so many `rounds` after it, each of which cancels first.

    A packet that `combines` adds up its SINRs, and needs its first burst's threshold. Where
    `captured` is not empty, each burst that gave its packet gets the round, counted from 1.
    """
    heard = np.empty(slot_count)
    waiting, fresh = np.empty(causes.size + 1, uint32), np.empty(causes.size + 1, uint32)
    for frame in range(ranks.size):
        low, high = uint64(frame_starts[frame]), uint64(frame_starts[frame + 1])
        heard[:], causes[low:high] = 1.0, 0
        for burst in range(uint64(packet_starts[low]), uint64(packet_starts[high])):
            heard[slots[burst]] += powers[burst]
        left, rounds_left = high - low, rounds
        for at in range(left):
            waiting[at] = low + at
        while left:
            kept = new = uint64(0)
            for at in range(left):
                packet = uint64(waiting[at])
                start, end = uint64(packet_starts[packet]), uint64(packet_starts[packet + _ONE])
                decoded, total = False, 0.0
                if combines:
                    for burst in range(start, end):
                        total += powers[burst] / (heard[slots[burst]] - powers[burst])
                    decoded = total >= thresholds[start]
                else:
                    for burst in range(start, end):
                        noise = heard[slots[burst]] - powers[burst]
                        decoded |= powers[burst] >= thresholds[burst] * noise
                if captured.size and decoded:
                    for burst in range(start, end):
                        noise = heard[slots[burst]] - powers[burst]
                        if combines or powers[burst] >= thresholds[burst] * noise:
                            captured[burst] = rounds - rounds_left + 1
                waiting[kept] = fresh[new] = packet
                kept, new = kept + uint64(not decoded), new + uint64(decoded)
            left = kept
            if not new or not left or not rounds_left:
                break
            rounds_left -= 1
            for at in range(new):
                packet = uint64(fresh[at])
                for burst in range(
                    uint64(packet_starts[packet]), uint64(packet_starts[packet + _ONE])
                ):
                    heard[slots[burst]] -= (1 - residual) * powers[burst]
        ranks[frame] = high - low - left
        for at in range(left):
            start, end = packet_starts[waiting[at]], packet_starts[waiting[at] + 1]
            alone, total = False, 0.0
            for burst in range(start, end):
                alone, total = alone or powers[burst] >= thresholds[burst], total + powers[burst]
            alone = total >= thresholds[start] if combines else alone
            causes[waiting[at]] = INTERFERENCE if alone else FADED

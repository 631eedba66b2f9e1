"""Independent frames from groups of terminals that pick their slots at random."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from phy.arrays import Floats
from sim.radio.bursts import NOMINAL, Bursts, Offsets
from sim.streams import keys


class Source(NamedTuple):
    """One group."""

    packets: float
    """In a frame: exactly so many if `constant`, and otherwise a Poisson number of that mean."""
    constant: bool
    shares: Mapping[int, float]
    """The weight of each number of replicas."""
    level: float
    powers_db: Mapping[int, Sequence[float]] = {}
    """Each replica's power, by the packet's number of replicas. Any other number is nominal."""
    first_at_once: bool = False


class MemorylessFrames:
    """A frame depends on the seed and its number alone. Its packets come group by group."""

    def __init__(self, sources: Sequence[Source], slots: int, seed: int, carriers: int = 1) -> None:
        self._slots, self._carriers, count = slots, carriers, range(len(sources))
        self._count_keys = keys(seed, *(f"arrivals {at}" for at in count))
        self._slot_keys = keys(seed, *(f"slots {at}" for at in count))
        self._counts = [_distribution(source) for source in sources]
        self._limits = [_limits([*source.shares.values()]) for source in sources]
        classes = [(at, degree) for at in count for degree in sources[at].shares]
        self._groups, self._degrees = np.array(classes).T.copy()
        self._at_once = np.array([sources[at].first_at_once for at, _ in classes])
        self._firsts = np.searchsorted(self._groups, range(len(sources) + 1))
        levels = np.array([source.level for source in sources])
        self._levels = levels[self._groups] if (levels != 1).any() else None
        powers = [sources[at].powers_db.get(degree, [0.0] * degree) for at, degree in classes]
        self._powers_db = np.concatenate(powers) if any(map(any, powers)) else None
        self._power_key, self._carrier_key = keys(seed, "powers", "carriers")

    def sizes(self, first: int, frames: int) -> Offsets:
        """Return (frames, classes): the packets of each group with each number of replicas."""
        from sim.radio.kernels import traffic

        parts = [np.empty((frames, limits.size + 1), np.int32) for limits in self._limits]
        for key, counts, limits, part in zip(
            self._count_keys, self._counts, self._limits, parts, strict=True
        ):
            traffic.draw_sizes(key, first, *counts, limits, part)
        return parts[0] if len(parts) == 1 else np.hstack(parts)

    def draw(self, first: int, frames: int) -> tuple[Bursts, Offsets]:
        """Return so many frames, and for each the packets of each group."""
        from sim.radio.kernels import traffic

        sizes = self.sizes(first, frames)
        totals = sizes.sum(axis=0)
        lengths = frames + 1, totals.sum() + 1, totals @ self._degrees
        frame_starts, packet_starts, slots = (np.empty(length, np.int32) for length in lengths)
        classes = sizes, self._groups, self._degrees, self._at_once
        traffic.draw_slots(
            self._slot_keys, first, *classes, self._slots, frame_starts, packet_starts, slots
        )
        if self._carriers > 1:
            starts = frame_starts, packet_starts
            traffic.draw_carriers(self._carrier_key, first, *starts, self._carriers, slots)
        levels = NOMINAL
        if self._levels is not None:
            levels = np.repeat(np.tile(self._levels, frames), (sizes * self._degrees).ravel())
        by_group = np.add.reduceat(sizes, self._firsts[:-1], axis=1, dtype=np.int32)
        bursts = Bursts(first, frame_starts, packet_starts, slots, levels)
        if self._powers_db is not None:
            chosen = np.empty(slots.size)
            traffic.deal_powers(
                self._power_key, first, sizes, self._degrees, self._powers_db, chosen
            )
            bursts = bursts.powered(chosen)
        return bursts, by_group


def _distribution(source: Source) -> tuple[int, Floats]:
    """Return the least number of packets in a frame, and the CDF from that number on."""
    mean = source.packets
    if source.constant or not mean:
        return round(mean), np.ones(1)
    # So far from its mean, a Poisson count's tails are below the precision of a float.
    reach = 9 * math.sqrt(mean) + 15
    counts = np.arange(max(int(mean - reach), 0), int(mean + reach) + 1)
    logs = np.append(0, np.log(mean / counts[1:]).cumsum())
    cdf = np.exp(logs - logs.max()).cumsum()
    return int(counts[0]), cdf / cdf[-1]


def _limits(weights: Sequence[float]) -> np.ndarray:
    shares = np.cumsum(weights)[:-1] / math.fsum(weights)
    return np.array([min(int(share * 2**64), 2**64 - 1) for share in shares.tolist()], np.uint64)

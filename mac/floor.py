"""The loss that small stopping sets leave on the collision channel.

A stopping set is some packets none of which is alone among them in any slot, so that cancellation
cannot start on them. It is minimal if no part of it is one.
"""

import functools
import itertools
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from mac.degrees import Degrees, degree_shares

_MOST_PACKETS, _MOST_REPLICAS = 4, 4
"""All stopping sets within these sizes are counted. Of larger ones, only pairs and cycles."""


def error_floor(degrees: Degrees, slots: int, load: float, *, constant: bool = False) -> float:
    """Return the packet loss rate of CRDSA or IRSA well below its threshold.

    It is the expected share of packets that lie in a small minimal stopping set. A frame has a
    Poisson number of packets, or with `constant` exactly load × slots.
    """
    shares, packets = degree_shares(degrees), load * slots
    if max(shares) > slots:
        raise ValueError(f"{max(shares)} replicas do not fit in {slots} slots")
    if load < 0:
        raise ValueError(f"a load is 0 or more; got {load:g}")

    def log_companions(count: int) -> float:
        """Return ln of the expected ways to pick so many other packets in order."""
        factors = [round(packets) - 1 - n for n in range(count)] if constant else [packets] * count
        return math.fsum(map(math.log, factors)) if min(factors) > 0 else -math.inf

    loss = 0.0
    for profile in _profiles(shares):
        # One packet of the set is the lost one. Packets of one degree are interchangeable.
        log_sets = log_companions(len(profile) - 1) + math.log(len(profile))
        for degree, count in Counter(profile).items():
            log_each = math.log(shares[degree]) - _log_ways(slots, degree) + math.lgamma(degree + 1)
            log_sets += count * log_each - math.lgamma(count + 1)
        for used, patterns in _patterns(profile).items():
            if used <= slots:
                loss += math.exp(log_sets + _log_ways(slots, used) + patterns)
    if 2 in shares:
        log_pair = math.log(2 * shares[2]) - _log_ways(slots, 2)
        for size in range(_MOST_PACKETS + 1, min(slots, 1000) + 1):
            log_rings = log_companions(size - 1) + _log_ways(slots, size) + size * log_pair
            loss += math.exp(min(log_rings, 2)) / 2
    return min(loss, 1.0)


def _log_ways(slots: int, count: int) -> float:
    """Return ln of the ways to pick `count` slots in order."""
    return math.lgamma(slots + 1) - math.lgamma(slots - count + 1)


def _profiles(shares: Mapping[int, float]) -> Iterator[tuple[int, ...]]:
    """Yield the numbers of replicas of each kind of set that is counted."""
    yield from ((degree, degree) for degree in shares)
    small = [degree for degree in shares if degree <= _MOST_REPLICAS]
    for size in range(3, _MOST_PACKETS + 1):
        yield from itertools.combinations_with_replacement(small, size)


@functools.cache
def _patterns(profile: tuple[int, ...]) -> dict[int, float]:
    """Return for each number u of slots ln(n / u!), for the n minimal sets that fill u given slots.

    A slot's kind is the bit mask of its packets, and a set is its number of slots of each kind.
    """
    if len(profile) == 2:
        return {profile[0]: -math.lgamma(profile[0] + 1)}
    everyone, found = (1 << len(profile)) - 1, dict[int, float]()
    crowds = [crowd for crowd in range(everyone + 1) if crowd.bit_count() > 1]
    for counts in _fillings(profile, crowds):
        parts = range(1, everyone)
        if all(any((part & crowd).bit_count() == 1 for crowd in counts) for part in parts):
            used = sum(counts.values())
            found[used] = found.get(used, 0) + 1 / math.prod(map(math.factorial, counts.values()))
    return {used: math.log(weight) for used, weight in found.items()}


def _fillings(left: Sequence[int], crowds: Sequence[int]) -> Iterator[dict[int, int]]:
    """Yield each way to use up the replicas that are `left` in slots of the given kinds."""
    if not any(left):
        yield {}
    elif crowds:
        crowd, members = crowds[0], [crowds[0] >> at & 1 for at in range(len(left))]
        for count in range(min(n for n, member in zip(left, members, strict=True) if member) + 1):
            rest = [n - count * member for n, member in zip(left, members, strict=True)]
            for others in _fillings(rest, crowds[1:]):
                yield {crowd: count} | others if count else others

"""The built-in repetition policies, and their registry."""

import math
from abc import abstractmethod
from collections.abc import Mapping

import numpy as np

from mac.policy import PolicyContext, RepetitionPolicy


class Memoryless(RepetitionPolicy):
    """A policy that ignores its context, so that its choices can be drawn ahead in blocks."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, slots: int, count: int) -> list[list[int]]:
        """Return `count` independent choices."""

    @abstractmethod
    def shares(self, slots: int) -> dict[int, float]:
        """Return each number of replicas, in order, with the share of the choices that have it."""

    def choose_slots(self, context: PolicyContext) -> list[int]:
        return self.draw(context.rng, context.slots, 1)[0]


class Fixed(Memoryless):
    """The same number of replicas for every packet, in uniformly random slots."""

    def __init__(self, replicas: int = 2) -> None:
        if replicas < 1:
            raise ValueError(f"a packet needs at least 1 replica; got {replicas}")
        self.replicas = replicas

    def draw(self, rng: np.random.Generator, slots: int, count: int) -> list[list[int]]:
        return _subsets(rng, slots, self.replicas, count)

    def shares(self, slots: int) -> dict[int, float]:
        return {self.replicas: 1.0}


class Irsa(Memoryless):
    """A number of replicas drawn from `degrees`, which maps each number to its share."""

    def __init__(self, degrees: Mapping[int, float] | None = None) -> None:
        self.degrees = degree_shares({2: 0.5, 3: 0.28, 8: 0.22} if degrees is None else degrees)

    def draw(self, rng: np.random.Generator, slots: int, count: int) -> list[list[int]]:
        degrees = rng.choice(list(self.degrees), count, p=list(self.degrees.values())).tolist()
        pools = {d: iter(_subsets(rng, slots, d, degrees.count(d))) for d in self.degrees}
        return [next(pools[degree]) for degree in degrees]

    def shares(self, slots: int) -> dict[int, float]:
        return self.degrees


class Bernoulli(Memoryless):
    """A replica in each slot with probability `p`. A packet that draws none waits a frame."""

    def __init__(self, p: float = 0.2) -> None:
        if not 0 < p <= 1:
            raise ValueError(f"p must be above 0 and at most 1; got {p:g}")
        self.p = p

    def draw(self, rng: np.random.Generator, slots: int, count: int) -> list[list[int]]:
        return [np.flatnonzero(rng.random(slots) < self.p).tolist() for _ in range(count)]

    def shares(self, slots: int) -> dict[int, float]:
        if self.p == 1:
            return {slots: 1.0}
        sizes = np.arange(slots + 1)
        ways = np.append(0, np.log((slots - sizes[:-1]) / sizes[1:]).cumsum())
        chances = np.exp(ways + sizes * math.log(self.p) + (slots - sizes) * math.log1p(-self.p))
        return {size: chance for size, chance in enumerate(chances.tolist()) if chance > 1e-15}


POLICIES: Mapping[str, type[Memoryless]] = {"fixed": Fixed, "irsa": Irsa, "bernoulli": Bernoulli}


def degree_shares(degrees: Mapping[int, float]) -> dict[int, float]:
    """Return a degree distribution in order and without empty degrees, or say why it is none."""
    if any(degree < 1 or share < 0 for degree, share in degrees.items()):
        raise ValueError("degrees start at 1, and no share is negative")
    total = math.fsum(degrees.values())
    if not abs(total - 1) <= 1.0001e-3:  # published distributions are rounded
        raise ValueError(f"the shares add up to {total:g}; change them to add up to 1")
    return {degree: share / total for degree, share in sorted(degrees.items()) if share}


def _subsets(rng: np.random.Generator, slots: int, size: int, count: int) -> list[list[int]]:
    """Draw `count` uniform subsets at once, by Floyd's algorithm."""
    if size > slots:
        raise ValueError(f"{size} replicas do not fit in {slots} slots")
    if size > 16:
        return [rng.choice(slots, size, replace=False).tolist() for _ in range(count)]
    chosen = np.empty((size, count), np.int64)
    for index, top in enumerate(range(slots - size, slots)):
        pick = rng.integers(top + 1, size=count)
        chosen[index] = np.where((chosen[:index] == pick).any(axis=0), top, pick)
    subsets: list[list[int]] = chosen.T.tolist()
    return subsets

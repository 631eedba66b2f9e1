"""The built-in repetition policies, and their registry."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence

import numpy as np

from mac.degrees import Degrees, degree_shares
from mac.policy import MOST_POWER_DB, PolicyContext, RepetitionPolicy, Wait

Powers = float | Sequence[float] | Mapping[int, float | Sequence[float]] | None
"""In dB over the nominal: one for all replicas, or one for each, or either by degree."""
_FLOYD_SIZE = 16
"""Floyd's algorithm is quadratic in a subset's size, so larger ones are drawn one by one."""


class ArgumentError(ValueError):
    """An error in a built-in policy's argument, which it names. Others are about the first."""

    def __init__(self, argument: str, message: str) -> None:
        super().__init__(message)
        self.argument = argument


class Memoryless(RepetitionPolicy):
    """A policy that heeds only the back-off, so that its choices can be drawn ahead in blocks."""

    _powers_db: Mapping[int | None, float | tuple[float, ...]] = {}
    first_at_once = False
    """Whether one replica takes the frame's first slot, which shortens the delay in own frames."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, slots: int, count: int) -> list[list[int]]:
        """Return `count` independent choices."""

    @abstractmethod
    def shares(self, slots: int) -> dict[int, float]:
        """Return each number of replicas, in order, with the share of the choices that have it."""

    def powers(self, replicas: int) -> tuple[float, ...]:
        """Return the powers in dB of a packet's replicas. They go to its slots in random order."""
        own = self._powers_db.get(replicas, self._powers_db.get(None, 0.0))
        return own if isinstance(own, tuple) else (own,) * replicas

    def choose_slots(self, context: PolicyContext) -> list[int] | dict[int, float]:
        if context.broadcast.defers(context.rng):
            return Wait(context.broadcast.backoff_s)
        slots = self.draw(context.rng, context.slots, 1)[0]
        if not any(powers_db := self.powers(len(slots))):
            return slots
        return dict(zip(slots, context.rng.permutation(powers_db).tolist(), strict=True))

    def _subsets(
        self, rng: np.random.Generator, slots: int, size: int, count: int
    ) -> list[list[int]]:
        if size > slots:
            raise ValueError(f"{size} replicas do not fit in {slots} slots")
        if not self.first_at_once:
            return _subsets(rng, slots, size, count)
        others = _subsets(rng, slots - 1, size - 1, count)
        return [[0, *(slot + 1 for slot in own)] for own in others]


class Fixed(Memoryless):
    """The same number of replicas for every packet, in uniformly random slots."""

    def __init__(
        self, replicas: int = 2, powers_db: Powers = None, first_at_once: bool = False
    ) -> None:
        if replicas < 1:
            raise ValueError(f"a packet needs at least 1 replica; got {replicas}")
        self.replicas, self._powers_db = replicas, _by_degree(powers_db)
        self.first_at_once = first_at_once

    def draw(self, rng: np.random.Generator, slots: int, count: int) -> list[list[int]]:
        return self._subsets(rng, slots, self.replicas, count)

    def shares(self, slots: int) -> dict[int, float]:
        return {self.replicas: 1.0}


class Irsa(Memoryless):
    """A number of replicas drawn from `degrees`, which maps each number to its share."""

    def __init__(
        self, degrees: Degrees | None = None, powers_db: Powers = None, first_at_once: bool = False
    ) -> None:
        self.degrees = degree_shares({2: 0.5, 3: 0.28, 8: 0.22} if degrees is None else degrees)
        self._powers_db, self.first_at_once = _by_degree(powers_db), first_at_once

    def draw(self, rng: np.random.Generator, slots: int, count: int) -> list[list[int]]:
        degrees = rng.choice(list(self.degrees), count, p=list(self.degrees.values())).tolist()
        pools = {d: iter(self._subsets(rng, slots, d, degrees.count(d))) for d in self.degrees}
        return [next(pools[degree]) for degree in degrees]

    def shares(self, slots: int) -> dict[int, float]:
        return self.degrees


class Bernoulli(Memoryless):
    """A replica in each slot with probability `p`.

    A packet that draws none `waits` a frame, or with `silent="lost"` has failed that attempt.
    """

    def __init__(self, p: float = 0.2, powers_db: Powers = None, silent: str = "waits") -> None:
        if not 0 < p <= 1:
            raise ValueError(f"p must be above 0 and at most 1; got {p:g}")
        if silent not in ("waits", "lost"):
            raise ArgumentError("silent", f"silent must be waits or lost; got {silent!r:.40}")
        self.p, self._powers_db, self.silent = p, _by_degree(powers_db), silent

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


def _by_degree(powers_db: Powers) -> dict[int | None, float | tuple[float, ...]]:
    """Return checked powers by the number of replicas. None stands for any."""
    given: dict[int | None, float | Sequence[float]] = {}
    if isinstance(powers_db, Mapping):
        given.update(powers_db.items())
    elif isinstance(powers_db, Sequence):
        given[len(powers_db)] = powers_db
    elif powers_db is not None:
        given[None] = powers_db
    for degree, own in given.items():
        if isinstance(own, Sequence) and len(own) != degree:
            raise ArgumentError(
                "powers_db",
                f"powers_db has {len(own)} powers for {degree} replicas; give one, or one for each",
            )
        if not np.all(np.abs(own) <= MOST_POWER_DB):
            raise ArgumentError(
                "powers_db", f"powers_db are over the nominal, within ±{MOST_POWER_DB}; got {own}"
            )
    return {key: tuple(own) if isinstance(own, Sequence) else own for key, own in given.items()}


def _subsets(rng: np.random.Generator, slots: int, size: int, count: int) -> list[list[int]]:
    """Draw `count` uniform subsets at once, by Floyd's algorithm."""
    if size > _FLOYD_SIZE:
        return [rng.choice(slots, size, replace=False).tolist() for _ in range(count)]
    chosen = np.empty((size, count), np.int64)
    for index, top in enumerate(range(slots - size, slots)):
        pick = rng.integers(top + 1, size=count)
        chosen[index] = np.where((chosen[:index] == pick).any(axis=0), top, pick)
    subsets: list[list[int]] = chosen.T.tolist()
    return subsets

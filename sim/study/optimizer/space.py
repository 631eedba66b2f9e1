"""What a search may change, as points in a space in which a step of 1 is a fair try."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from phy.arrays import Floats
from sim.errors import InputError
from sim.scenario.loading import Point
from sim.scenario.rewriting import changed
from sim.study.optimizer.bench import Candidate


class Space(ABC):
    dimensions: int
    bounds: Floats | None = None
    """(dimensions, 2)"""

    def __init__(self, point: Point) -> None:
        self.point = point

    @abstractmethod
    def starts(self) -> list[Floats]:
        """Return places that are worth a first look."""

    @abstractmethod
    def keys(self, place: Floats) -> dict[str, str]:
        """Return the values at a place, by dotted key."""

    @abstractmethod
    def finalists(self, place: Floats) -> Iterator[dict[str, str]]:
        """Yield values near a place that a person would publish, the simplest first."""

    @abstractmethod
    def own_keys(self) -> dict[str, str]:
        """Return what the scenario has for them."""

    def own_misses(self) -> list[str]:
        """Return the limits of this space that the scenario's own policy does not keep."""
        return []

    def remarks(self, keys: dict[str, str]) -> Iterator[str]:
        """Yield what a user should know of the winner."""
        yield from ()

    def changed(self, keys: dict[str, str]) -> Point:
        return changed(self.point, (f"{key}={value}" for key, value in keys.items()))

    def candidate(self, keys: dict[str, str]) -> Candidate:
        try:
            return Candidate(keys, self.changed(keys).settings)
        except InputError:
            return Candidate(keys, None)

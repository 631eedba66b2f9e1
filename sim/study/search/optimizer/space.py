"""What a search may change, as vectors that are scaled so that 1 is a sensible step."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from phy.arrays import Floats
from sim.errors import InputError
from sim.notes import Note
from sim.scenario.loading import Point
from sim.scenario.rewriting import changed
from sim.study.search.optimizer.runner import Candidate


class Space(ABC):
    dimensions: int
    bounds: Floats | None = None
    """(dimensions, 2)"""

    def __init__(self, point: Point) -> None:
        self.point = point

    @abstractmethod
    def starts(self) -> list[Floats]:
        """Return the vectors that the search screens first."""

    @abstractmethod
    def keys(self, vector: Floats) -> dict[str, str]:
        """Return the scenario's values for a vector, by dotted key."""

    @abstractmethod
    def finalists(self, vector: Floats) -> Iterator[dict[str, str]]:
        """Yield rounded values near a vector, the simplest first."""

    @abstractmethod
    def own_keys(self) -> dict[str, str]:
        """Return the scenario's own values of the keys that are searched."""

    def own_misses(self) -> list[str]:
        """Return the limits of this space that the scenario's own policy does not keep."""
        return []

    def remarks(self, keys: dict[str, str]) -> Iterator[Note]:
        """Yield what a user should know of the winner."""
        yield from ()

    def changed(self, keys: dict[str, str]) -> Point:
        return changed(self.point, (f"{key}={value}" for key, value in keys.items()))

    def candidate(self, keys: dict[str, str]) -> Candidate:
        try:
            return Candidate(keys, self.changed(keys).settings)
        except InputError:
            return Candidate(keys, None)

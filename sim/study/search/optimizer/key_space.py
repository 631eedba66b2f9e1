"""Numeric keys of a scenario, each within a range."""

import itertools
from collections.abc import Iterator, Mapping

import numpy as np
import scipy

from phy.arrays import Floats
from sim.notes import Change, Note, warning
from sim.scenario.loading import Point
from sim.scenario.schema.settings import Settings
from sim.study.search.key_range import KeyRange
from sim.study.search.optimizer.space import Space

_STEPS = 6
"""The length of each key's range, in the search's coordinates."""


class KeySpace(Space):
    def __init__(self, point: Point, ends: Mapping[str, tuple[str, str]]) -> None:
        super().__init__(point)
        self._ranges = {key: KeyRange.of("--vary", point, key, *own) for key, own in ends.items()}
        self.dimensions = len(ends)
        self.bounds = np.tile([0.0, _STEPS], (len(ends), 1))

    @property
    def sets_load(self) -> bool:
        return any(key.endswith(("traffic.load", "traffic.interval")) for key in self._ranges)

    def starts(self) -> list[Floats]:
        if self.dimensions == 1:
            return list(np.linspace(0, _STEPS, 9)[:, None])
        return list(_STEPS * scipy.stats.qmc.Halton(self.dimensions, rng=0).random(16))

    def keys(self, vector: Floats, digits: int = 5) -> dict[str, str]:
        return {
            key: own.text(own.at(at / _STEPS), digits)
            for (key, own), at in zip(self._ranges.items(), vector.clip(0, _STEPS), strict=True)
        }

    def finalists(self, vector: Floats) -> Iterator[dict[str, str]]:
        """Rounding can cross a limit, so each key is also tried a little to either side."""
        yield from (self.keys(vector, digits) for digits in (1, 2))
        for step, sign in itertools.product(np.eye(self.dimensions), (-1, 1)):
            yield self.keys(vector + 0.25 * sign * step, 2)

    def own_keys(self) -> dict[str, str]:
        return {key: _typed(self.point.settings, key) for key in self._ranges}

    def remarks(self, keys: dict[str, str]) -> Iterator[Note]:
        for key, own in self._ranges.items():
            if keys[key] in (own.text(own.high), own.text(own.low or own.high)):
                finding = "The best value is at an end of its range, and may lie beyond"
                yield warning("end_of_range", finding, [Change("widen that of", key)])


def _typed(settings: Settings, key: str) -> str:
    """Return the value at a dotted key, or those of all the groups that it reaches."""
    found: list[object] = [settings.as_typed()]
    for part in key.split("."):
        if found and isinstance(groups := found[0], list):
            picked = [g for at, g in enumerate(groups) if part in (str(at), g["name"].lower())]
            found = picked or groups
            if picked:
                continue
        found = [
            value
            for each in found
            if isinstance(each, dict)
            for name, value in each.items()
            if str(name).lower() == part
        ]
    return " and ".join(dict.fromkeys(map(str, found))) or "its default"

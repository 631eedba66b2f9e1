"""The one accumulator: named sums that add up, over cores, runs and restarts alike."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sim.stats.arrays import Array, Floats, Indices, merged


@dataclass(frozen=True, eq=False)
class Sums:
    columns: tuple[str, ...]
    values: Array
    """(units, ..., columns)"""

    @classmethod
    def zeros(cls, columns: Sequence[str], *shape: int) -> "Sums":
        return cls(tuple(columns), np.zeros((*shape, len(columns))))

    def __getitem__(self, column: str) -> Floats:
        """Return a view, which can be added to."""
        return self.values[..., self.columns.index(column)]

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(self.columns, self.values + other.values)

    def at(self, *index: Any) -> "Sums":
        """Return a view of some units, or of one place on a further axis."""
        return Sums(self.columns, self.values[index])

    def add(self, amounts: Mapping[str, float | Floats]) -> None:
        for column, amount in amounts.items():
            self.values[..., self.columns.index(column)] += amount

    def named(self, columns: Sequence[str] = ()) -> dict[str, Floats]:
        return {column: self[column] for column in columns or self.columns}

    def regrouped(self, starts: Indices, stop: int) -> "Sums":
        """Return the units from each start up to the next, or up to `stop`, as one each."""
        return replace(self, values=merged(self.values, starts, stop))

    @staticmethod
    def stacked(parts: Sequence["Sums"]) -> "Sums":
        """Return the units of all parts."""
        return replace(parts[0], values=np.concatenate([part.values for part in parts]))

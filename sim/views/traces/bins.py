"""Sums over time, for each group."""

from typing import Any

import numpy as np

from phy.arrays import Floats, Indices


class Bins:
    """Sums over time bins of `width` frames, with a row for each group."""

    def __init__(self, frames: range, most: int, groups: int) -> None:
        self.frames, self.width = frames, max(-(-len(frames) // max(most, 1)), 1)
        self._shape = groups, -(-len(frames) // self.width)
        self.sums: dict[str, Floats] = {}

    def __getitem__(self, name: str) -> Floats:
        return self.sums[name] if name in self.sums else np.zeros(self._shape)

    @property
    def lengths(self) -> Indices:
        return np.diff([*self.frames[:: self.width], self.frames.stop])

    def add(
        self, name: str, frames: Indices, groups: Indices, values: Any = 1.0, how: Any = np.add
    ) -> None:
        inside = (frames >= self.frames.start) & (frames < self.frames.stop)
        places = groups[inside], (frames[inside] - self.frames.start) // self.width
        own = np.broadcast_to(np.asarray(values, float), frames.shape)[inside]
        how.at(self.sums.setdefault(name, self[name]), places, own)

"""How a header tells where its siblings lie, where there is no common frame to count from.

The header's pattern stands for a seed and for the burst's place in its own frame. A receiver that
finds it in slot s thus knows that the frame began at s - place, and that the siblings are the
bursts of that frame with that seed. The two together are the packet's name, which serves wherever a
common frame has the seed alone.

The patterns are shared out among the places, and only frames that begin in one slot can clash. So
the search, its false alarms and the chance of a clash are those of a common frame.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from phy.arrays import Indices


class Names(NamedTuple):
    slots: int
    """Of a frame, in time."""
    seeds: int
    """For the frames that begin in one slot."""
    carriers: int = 1
    """The methods take and give cells. A pattern needs no carrier, as the receiver sees that."""

    @property
    def cells(self) -> int:
        return self.slots * self.carriers

    def of(self, begins: ArrayLike, seeds: ArrayLike) -> Indices:
        """Return names, which rise with the slot in which a frame begins.

        A false alarm can point to before slot 0, so they count from a frame earlier.
        """
        ends = np.floor_divide(begins, self.carriers) + self.slots
        names: Indices = ends * self.seeds + np.mod(seeds, self.seeds)
        return names

    def frame(self, name: int) -> range:
        """Return the slots in which a packet's bursts can lie."""
        end = name // self.seeds * self.carriers
        return range(end - self.cells, end)

    def first_in(self, slot: int) -> int:
        """Return the least name whose frame holds that slot or a later one."""
        return (slot // self.carriers + 1) * self.seeds

    def patterns(self, names: ArrayLike, slots: ArrayLike) -> Indices:
        ends, seeds = np.divmod(np.asarray(names, np.int64), self.seeds)
        places = np.asarray(slots, np.int64) // self.carriers + self.slots - ends
        patterns: Indices = seeds * self.slots + places
        return patterns

    def read(self, patterns: Indices, slot: int) -> Indices:
        """Undo `patterns`."""
        seeds, places = np.divmod(patterns, self.slots)
        return self.of(slot - places * self.carriers, seeds)

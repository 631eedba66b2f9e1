"""The values that policies record, over time, in memory that does not grow with the run."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from sim.measure.types import Recording
from sim.network.records import Frame

_MOST_BINS = 128
_Bins = dict[int, list[float]]
"""By number: the count of the values, their sum, the least and the greatest."""


@dataclass
class Recordings:
    """Bins over time, warm-up included as policies learn there. When full, neighbours merge."""

    width: int = 1
    groups: dict[int, dict[str, _Bins]] = field(default_factory=dict)

    def add(self, frame: Frame) -> None:
        while frame.index >= _MOST_BINS * self.width:
            wider = Recordings(2 * self.width)
            wider._absorb(self)
            self.width, self.groups = wider.width, wider.groups
        for _, group, name, value in frame.recorded:
            self._add(group, name, frame.index // self.width, (1, value, value, value))

    def _add(self, group: int, name: str, at: int, sums: Sequence[float]) -> None:
        bins = self.groups.setdefault(group, {}).setdefault(name, {})
        count, total, least, most = bins.get(at) or (0, 0.0, math.inf, -math.inf)
        bins[at] = [count + sums[0], total + sums[1], min(least, sums[2]), max(most, sums[3])]

    def _absorb(self, other: "Recordings") -> None:
        for group, named in other.groups.items():
            for name, bins in named.items():
                for at, sums in bins.items():
                    self._add(group, name, at * other.width // self.width, sums)

    @staticmethod
    def pooled(runs: Sequence["Recordings"]) -> "Recordings":
        together = Recordings(max(run.width for run in runs))
        for run in runs:
            together._absorb(run)
        return together

    def series(self, names: Sequence[str], frame_s: float) -> Iterator[Recording]:
        """Yield each recorded name's series. `names` are the groups' names."""
        for group, named in sorted(self.groups.items()):
            for name, bins in named.items():
                rows = [
                    ((at * self.width + (self.width - 1) / 2) * frame_s, total / count, least, most)
                    for at, (count, total, least, most) in sorted(bins.items())
                ]
                yield Recording(name, names[group], *zip(*rows, strict=True))

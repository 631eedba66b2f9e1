"""The sums of one group of terminals, batch by batch."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace

import numpy as np

from phy.arrays import Floats, Indices
from sim.results import split as splits
from sim.results.arrays import Array, merged
from sim.results.delays import Delays
from sim.results.powers import Powers
from sim.results.types import Counts

FATES = ("delivered", "lost", "dropped", "corrupted")


@dataclass(slots=True)
class Sums:
    """One batch."""

    arrivals: int = 0
    delivered: int = 0
    lost: int = 0
    dropped: int = 0
    corrupted: int = 0
    attempts: int = 0
    replicas: int = 0
    delay_s: float = 0.0
    queued_s: float = 0.0
    """The queue lengths of all terminals, integrated over time."""
    unfinished: int = 0
    """The packets that were under way at the end of each frame."""
    pass_wait_s: float = 0.0
    """Of those delivered."""
    esn0_db: float = 0.0
    """Over the bursts, under a satellite that moves."""
    extra_energy: float = 0.0
    """Over the bursts: the linear power that their policy chose, less the nominal 1."""
    power_db: float = 0.0
    squared_db: float = 0.0
    withdrawn: int = 0
    """Those `dropped` on purpose."""
    age_s2: float = 0.0
    """The ages of all terminals, integrated over time."""
    aged_s: float = 0.0
    """That time. It begins when every terminal has had a delivery."""


COLUMNS = tuple(column.name for column in fields(Sums))


@dataclass
class Tally:
    sums: Array
    """(batches, COLUMNS)"""
    delays: Delays
    causes: dict[str, int] = field(default_factory=dict)
    handed_over: int = 0
    """Packets that the warm-up left unfinished."""
    queue_max: int = 0
    busy_frames: int = 0
    """Frames that settled a packet's fate, or passes where traffic comes in those."""
    memory: float = 0.0
    """For how many frames its past was seen to matter."""
    unstable: bool = False
    split: Array = field(default_factory=splits.blank)

    def __getitem__(self, column: str) -> Floats:
        return self.sums[:, COLUMNS.index(column)]

    @property
    def rows(self) -> tuple[Floats, Floats]:
        """Its arrays that have a row for each batch."""
        return self.sums, self.delays.counts

    @property
    def finished(self) -> Floats:
        total: Floats = np.sum([self[fate] for fate in FATES], axis=0)
        return total

    @property
    def energy(self) -> Floats:
        """In nominal replicas."""
        return self["replicas"] + self["extra_energy"]

    @property
    def powers(self) -> Powers:
        bursts = max(self["replicas"].sum(), 1)
        mean_db, square = (float(self[c].sum() / bursts) for c in ("power_db", "squared_db"))
        return Powers(mean_db, max(square - mean_db**2, 0) ** 0.5)

    @property
    def counts(self) -> Counts:
        fates = {fate: int(self[fate].sum()) for fate in FATES}
        generated = self.handed_over + int(self["arrivals"].sum())
        return Counts(generated, **fates, pending=generated - sum(fates.values()))

    def regrouped(self, starts: Indices, stop: int) -> "Tally":
        sums, delays = merged(self.sums, starts, stop), self.delays.regrouped(starts, stop)
        return replace(self, sums=sums, delays=delays)

    @staticmethod
    def joined(parts: Sequence["Tally"], *, side_by_side: bool) -> "Tally":
        """Add up groups, or with `side_by_side` append the batches of one group's runs."""
        sums = [part.sums for part in parts]
        return Tally(
            np.vstack(sums) if side_by_side else np.sum(sums, axis=0),
            Delays.joined([part.delays for part in parts], side_by_side=side_by_side),
            dict(sum((Counter(part.causes) for part in parts), Counter[str]()).most_common()),
            sum(part.handed_over for part in parts),
            max(part.queue_max for part in parts),
            sum(part.busy_frames for part in parts),
            max(part.memory for part in parts),
            any(part.unstable for part in parts),
            splits.added(*(part.split for part in parts)),
        )

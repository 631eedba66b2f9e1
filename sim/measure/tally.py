"""What is summed of a group of terminals, or of them all, unit by unit."""

import typing
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace

import numpy as np

from sim.measure import clusters, receivers, spread
from sim.measure import split as splits
from sim.measure.delays import Delays
from sim.measure.powers import Powers
from sim.measure.types import Counts
from sim.network.records import Cause
from sim.radio.bursts import CAUSES as AIR_CAUSES
from sim.stats.arrays import Array, Floats, Indices
from sim.stats.sums import Sums

FATES = ("delivered", "lost", "dropped", "corrupted")
CAUSES: tuple[str, ...] = typing.get_args(Cause)
HEADER_COLUMNS = ("missed_headers", "false_headers", "found_headers", "gain_squares")
"""The sums of `HeaderErrors`. Only all terminals together have them."""


@dataclass(slots=True)
class Counters:
    """The columns that a meter counts packet by packet, as plain numbers are quicker for that."""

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
    """Summed over delivered packets."""
    esn0_db: float = 0.0
    """Summed over bursts, under a moving satellite."""
    extra_energy: float = 0.0
    """Summed over bursts: the linear power that their policy chose, less the nominal 1."""
    power_db: float = 0.0
    squared_db: float = 0.0
    withdrawn: int = 0
    """The `dropped` packets that were replaced or discarded on purpose."""
    age_s2: float = 0.0
    """The ages of all terminals, integrated over time."""
    aged_s: float = 0.0
    """The time that `age_s2` covers. It begins when every terminal has had a delivery."""
    messages_delivered: int = 0
    messages_failed: int = 0
    message_delay_s: float = 0.0
    """These three are counted only for messages of several packets."""


COUNTERS = tuple(column.name for column in fields(Counters))
_ADDITIVE = (*COUNTERS, *CAUSES)
"""The columns in which the total of all terminals is the sum of the groups'."""
COLUMNS = (*_ADDITIVE, *clusters.COLUMNS, *receivers.FEEDER_COLUMNS, *HEADER_COLUMNS)
COLUMN_OF_CODE = [COLUMNS.index(cause or "delivered") for cause in AIR_CAUSES]
"""For each of the radio's codes of a cause."""


def blank(units: int, groups: int) -> Sums:
    """Return (units, parts, COLUMNS), where the parts are all terminals and then each group."""
    return Sums.zeros(COLUMNS, units, 1 + groups)


def parts_of(sums: Sums) -> list[Sums]:
    """Return each part of a `blank` that has been counted into, with the whole's sums filled in."""
    values = sums.values.copy()
    values[:, 0, : len(_ADDITIVE)] = values[:, 1:, : len(_ADDITIVE)].sum(axis=1)
    return [Sums(COLUMNS, values[:, part]) for part in range(values.shape[1])]


def allow_for_spells(parts: Sequence[Sums], failures: float) -> None:
    """Raise the size of clusters to that of a spell of failures, of which a part has its share."""
    failed = [(part["lost"] + part["corrupted"]).sum() for part in parts]
    for part, own in zip(parts, failed, strict=True):
        sent = part["delivered"] + part["lost"] + part["corrupted"]
        squares = sent * failures * own / max(failed[0], 1)
        if squares.sum() > part["cluster_squares"].sum():
            part["cluster_squares"][:] = squares


@dataclass
class Tally:
    sums: Sums
    """(units, COLUMNS)"""
    delays: Delays
    handed_over: int = 0
    """Packets that the warm-up left unfinished."""
    queue_max: int = 0
    longest_chain: int = 0
    """The most frames that were seen from a packet's first attempt to its last."""
    memory: float = 0.0
    """The correlation time in frames, from `stability.memory`."""
    unstable: bool = False
    split: Array = field(default_factory=splits.blank)
    message_delays: Delays | None = None
    """None where each message is one packet."""
    by_terminal: Array = field(default_factory=spread.blank)

    def __getitem__(self, column: str) -> Floats:
        return self.sums[column]

    @property
    def causes(self) -> dict[str, int]:
        """The count of each cause that occurred, the commonest first."""
        counts = {cause: count for cause in CAUSES if (count := int(self[cause].sum()))}
        return dict(sorted(counts.items(), key=lambda item: -item[1]))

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
        sums, delays = self.sums.regrouped(starts, stop), self.delays.regrouped(starts, stop)
        own = self.message_delays and self.message_delays.regrouped(starts, stop)
        return replace(self, sums=sums, delays=delays, message_delays=own)

    @staticmethod
    def of_groups(groups: Sequence["Tally"], sums: Sums) -> "Tally":
        """Return the tally of all groups together, whose `sums` are known."""
        return _joined(groups, sums, Delays.added)

    @staticmethod
    def of_runs(runs: Sequence["Tally"]) -> "Tally":
        """Return the units of one group's runs, one after the other."""
        sums = Sums.stacked([run.sums for run in runs])
        return _joined(runs, sums, Delays.stacked)


def _joined(
    parts: Sequence[Tally], sums: Sums, join: Callable[[Sequence[Delays]], Delays]
) -> Tally:
    are_cut = any(part.message_delays for part in parts)
    return Tally(
        sums,
        join([part.delays for part in parts]),
        sum(part.handed_over for part in parts),
        max(part.queue_max for part in parts),
        max(part.longest_chain for part in parts),
        max(part.memory for part in parts),
        any(part.unstable for part in parts),
        splits.added(*(part.split for part in parts)),
        join([part.message_delays or part.delays for part in parts]) if are_cut else None,
        np.vstack([spread.blank(), *(part.by_terminal for part in parts if part.by_terminal.size)]),
    )

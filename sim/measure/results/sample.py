"""A point's sufficient statistics, by unit. They are stored, pooled over seeds, and exported."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sim.measure.delays import PERCENTILES, Delays
from sim.stats.arrays import Array, Floats
from sim.stats.units import Units


@dataclass(frozen=True, eq=False)
class Part:
    """All terminals, or one group of them."""

    units: Units
    delays: Delays | None = None
    """One histogram for all units, where there is time."""
    queue_max: int = 0
    unstable: bool = False
    message_delays: Delays | None = None

    @staticmethod
    def each_as_one(parts: Sequence["Part"]) -> "Part":
        units, within = Units.each_as_one([part.units for part in parts]), {}
        delays, of_messages = (
            Delays.stacked(own) if (own := [*filter(None, each)]) else None
            for each in zip(*((part.delays, part.message_delays) for part in parts), strict=True)
        )
        for name, column in within_percentiles(delays, of_messages).items():
            within[name] = np.append(column, units[name][units.count :])
        return Part(
            replace(units, sums=units.sums | within),
            delays and delays.summed(),
            max(part.queue_max for part in parts),
            any(part.unstable for part in parts),
            of_messages and of_messages.summed(),
        )


@dataclass(frozen=True, eq=False)
class Sample:
    spans: Array
    """(units, 3): each unit's run, and its start and length in seconds."""
    whole: Part
    groups: dict[str, Part] = field(default_factory=dict)
    """By name, where there is more than one."""
    bands: dict[int, Units] = field(default_factory=dict)
    """The attempts in each band of elevation that has any, by its lower edge in degrees."""

    @staticmethod
    def each_as_one(samples: Sequence["Sample"]) -> "Sample":
        """Pool samples that differ only in their seed, with each of them as one unit."""
        groups = {
            name: Part.each_as_one([each.groups[name] for each in samples])
            for name in samples[0].groups
        }
        whole = Part.each_as_one([each.whole for each in samples])
        return Sample(independent_runs(len(samples)), whole, groups)


def independent_runs(count: int) -> Floats:
    """Return the `spans` of mutually independent units."""
    return np.column_stack([np.arange(count), np.zeros(count), np.ones(count)])


def within_percentiles(delays: Delays | None, of_messages: Delays | None) -> dict[str, Floats]:
    """Return the columns that count each unit's delays within each percentile of all."""
    found = {f"within_p{each}": delays.within(each / 100) for each in PERCENTILES} if delays else {}
    return found | ({"messages_within_p99": of_messages.within(0.99)} if of_messages else {})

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

    @staticmethod
    def each_as_one(parts: Sequence["Part"]) -> "Part":
        units, delays = Units.each_as_one([part.units for part in parts]), None
        if histograms := [part.delays for part in parts if part.delays]:
            by_unit = Delays.stacked(histograms)
            within = {
                name: np.append(column, units[name][units.count :])
                for name, column in within_percentiles(by_unit).items()
            }
            units, delays = replace(units, sums=units.sums | within), by_unit.summed()
        longest = max(part.queue_max for part in parts)
        return Part(units, delays, longest, any(part.unstable for part in parts))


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


def within_percentiles(delays: Delays) -> dict[str, Floats]:
    """Return the columns that count each unit's delays within each percentile of all."""
    return {f"within_p{percent}": delays.within(percent / 100) for percent in PERCENTILES}

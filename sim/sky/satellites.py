"""Real satellites, moved by SGP4."""

import functools
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any, ClassVar, NamedTuple

import numpy as np

from phy.arrays import Floats, Indices
from sim.sky import earth
from sim.sky.orbits import turning_with_earth

_NOON_2000, _JULIAN_2000 = datetime(2000, 1, 1, 12, tzinfo=UTC), 2_451_545
_DECAYED = 6
_FAULTS = {
    1: "is lost to SGP4, as drag takes its mean eccentricity out of the range 0 to 1",
    2: "is lost to SGP4, as its mean motion is not above 0",
    3: "is lost to SGP4, as the Sun and the Moon take its eccentricity out of the range 0 to 1",
    4: "is lost to SGP4, as its orbit is no ellipse",
    _DECAYED: "has decayed",
}
"""What each of sgp4's error codes says of a satellite."""
_WILD = 1.5
"""Long after a decay sgp4 gives no error, but distances of over so many times the apogee's."""
_PROBES = 500
"""The times at which one set of elements is tried for errors."""


class ElementSet(NamedTuple):
    """One satellite's orbit at one epoch."""

    title: str
    number: str
    """In the catalogue, as written."""
    elements: Any
    """A `Satrec` of sgp4."""

    @property
    def name(self) -> str:
        title, number = ("".join(filter(str.isprintable, t[:60])) for t in self[:2])
        return f"{title} ({number})" if title and number else title or f"satellite {number}".strip()

    @property
    def epoch(self) -> datetime:
        days = self.elements.jdsatepoch - _JULIAN_2000 + self.elements.jdsatepochF
        return _NOON_2000 + timedelta(days=days)

    @property
    def perigee_km(self) -> float:
        return float(self.elements.altp * self.elements.radiusearthkm)

    def fault(self) -> str | None:
        """Return what is wrong with a newly read orbit at its own epoch."""
        return _FAULTS.get(self.elements.error or (0 if self.perigee_km > 0 else _DECAYED))

    def km_from(self, other: "ElementSet") -> float:
        """Return how far apart the two put their satellites at the epoch of `other`."""
        epoch = other.elements.jdsatepoch, other.elements.jdsatepochF
        return math.dist(self.elements.sgp4(*epoch)[1], other.elements.sgp4(*epoch)[1])

    def propagate(self, start: datetime, times_s: Floats) -> tuple[Indices, Floats]:
        """Return sgp4's error codes, and positions in its own frame, with NaN at an error."""
        since = start - _NOON_2000
        days = (since.seconds + since.microseconds / 1e6 + times_s) / earth.DAY_S
        whole = np.full(times_s.size, float(_JULIAN_2000 + since.days))
        errors, positions_km, _ = self.elements.sgp4_array(whole, days)
        apogee_km = (1 + self.elements.alta) * self.elements.radiusearthkm
        errors[(errors == 0) & (np.linalg.norm(positions_km, axis=1) > _WILD * apogee_km)] = (
            _DECAYED
        )
        return errors, np.where(errors[:, None] > 0, np.nan, positions_km)


History = tuple[ElementSet, ...]
"""One satellite's sets, in order of epoch."""


class Use(NamedTuple):
    """The times from `from_s` to `to_s`, in which an element set has the nearest epoch."""

    elements: ElementSet
    epoch_s: float
    from_s: float
    to_s: float

    @property
    def age(self) -> timedelta:
        """The longest time between its epoch and its use."""
        return timedelta(seconds=max(self.epoch_s - self.from_s, self.to_s - self.epoch_s))


class Failure(NamedTuple):
    name: str
    fault: str
    when: datetime


@dataclass(frozen=True, eq=False)
class Satellites:
    members: tuple[History, ...]
    start: datetime
    """Time 0."""
    shape: ClassVar = earth.WGS84

    @functools.cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(history[-1].name for history in self.members)

    @functools.cached_property
    def lowest_km(self) -> float:
        """The lowest perigee at time 0."""
        return min(use.elements.perigee_km for use in self.uses(0))

    def uses(self, end_s: float) -> Iterator[Use]:
        """Yield the sets that serve from time 0 to `end_s`."""
        for use in itertools.chain(*self._uses):
            if use.to_s > 0 and use.from_s <= end_s:
                yield use._replace(from_s=max(use.from_s, 0), to_s=min(use.to_s, end_s))

    def positions_km(self, times_s: Floats) -> Floats:
        from skyfield.sgp4lib import theta_GMST1982

        start, fixed_km = self.start, np.empty((len(self.members), times_s.size, 3))
        for own_km, uses in zip(fixed_km, self._uses, strict=True):
            nearest = np.searchsorted([use.to_s for use in uses], times_s, "right")
            for at in np.unique(nearest).tolist():
                served = nearest == at
                own_km[served] = uses[at].elements.propagate(start, times_s[served])[1]
        seconds = start.second + start.microsecond / 1e6 + times_s
        times = _timescale().utc(*start.timetuple()[:5], seconds)
        angles, _ = theta_GMST1982(times.whole, times.ut1_fraction)
        return turning_with_earth(fixed_km, angles)

    def failures(self, end_s: float) -> list[Failure]:
        """Return, in order of time, about when sgp4 first fails for each satellite by `end_s`."""
        found: dict[str, Failure] = {}
        for use in self.uses(end_s):
            # From its epoch on, as sgp4 may give no error again some time after a decay.
            times_s = np.linspace(min(use.epoch_s, use.from_s), use.to_s, _PROBES)
            errors, _ = use.elements.propagate(self.start, times_s)
            for at in np.flatnonzero(errors)[:1]:
                when = self.start + timedelta(seconds=times_s[at])
                fault = _FAULTS[errors[at]]
                if times_s[at] < use.epoch_s:
                    fault = (
                        f"cannot be traced back from its elements of {use.elements.epoch.date()}"
                    )
                found.setdefault(use.elements.name, Failure(use.elements.name, fault, when))
        return sorted(found.values(), key=lambda failure: failure.when)

    @functools.cached_property
    def _uses(self) -> list[list[Use]]:
        """Each set serves up to halfway to the next epoch."""
        found = []
        for history in self.members:
            epochs_s = [(each.epoch - self.start).total_seconds() for each in history]
            edges_s = [-math.inf, *(sum(two) / 2 for two in itertools.pairwise(epochs_s)), math.inf]
            found.append(list(map(Use, history, epochs_s, edges_s, edges_s[1:])))
        return found


@functools.cache
def _timescale() -> Any:
    """Return skyfield's time scale from its bundled tables, so that it downloads nothing."""
    from skyfield.api import load

    return load.timescale(builtin=True)

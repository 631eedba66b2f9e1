"""What a capacity search moves: the load, or one key. Along x, the targets get harder to meet."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace

from sim.errors import InputError
from sim.notes import Note, info
from sim.scenario import settling
from sim.scenario.loading import Point
from sim.study.search import scaling
from sim.study.search.capacity import pilot
from sim.study.search.key_range import KeyRange

_KEY_SPAN = 3
"""A key's range in ln(x), so that the search's 1 % steps in x resolve a 300th of the range."""
_KEY_DIGITS = 4


class Axis(ABC):
    starts: tuple[float, ...]
    lightest: float
    """About where a search for a lighter x gives up."""
    notes: tuple[Note, ...] = ()

    def __init__(self, point: Point) -> None:
        self.point = point

    @abstractmethod
    def nearest(self, x: float) -> float:
        """Return the nearest x that a scenario can have. The other methods take these."""

    @abstractmethod
    def at(self, x: float) -> Point:
        """Return the scenario's point at x, with x among its parameters."""

    @abstractmethod
    def value(self, x: float) -> float:
        """Return x as the user sees it: a load, or the key's value."""


class LoadAxis(Axis):
    """x is the load, rounded to what whole numbers of terminals and packets give."""

    def __init__(self, point: Point) -> None:
        if any(map(settling.is_transient, point.settings.terminals)):
            raise InputError(
                "capacity scales steady traffic; use poisson, periodic or constant traffic, a "
                "model of your own, or --solve for a key"
            )
        super().__init__(replace(point, settings=(settings := pilot.with_rates(point.settings))))
        load = settings.steady_load
        if not scaling.is_scalable(point.settings):
            text = "The search scales the number of terminals. Its loads take your traffic model's "
            text += f"mean rate from a pilot draw of up to {pilot.ARRIVALS:,} arrivals."
            self.notes = (info("pilot_rate", text),)
        if not load:
            raise InputError(
                "capacity scales the scenario's traffic, which is none; give a load above 0"
            )
        self.starts, self._scaled = (load,), {load: settings}
        self.lightest = min(load, scaling.LEAST_PACKETS_A_FRAME / settings.cells)

    def nearest(self, x: float) -> float:
        settings = scaling.scaled(self.point.settings, x)
        self._scaled[settings.steady_load] = settings
        return settings.steady_load

    def at(self, x: float) -> Point:
        parameters = self.point.parameters | {"load": float(f"{x:.4g}")}
        return replace(self.point, parameters=parameters, settings=self._scaled[x])

    def value(self, x: float) -> float:
        return x


class KeyAxis(Axis):
    """The range runs from x = 1 up, from its low end or, if `falling`, from its high end."""

    def __init__(self, point: Point, key: KeyRange, *, falling: bool = False) -> None:
        super().__init__(point)
        self.key, self.falling, self._values = key, falling, dict[float, float]()
        self.starts = self.nearest(1), self.nearest(math.exp(_KEY_SPAN))
        self.lightest = self.starts[0]

    def nearest(self, x: float) -> float:
        share = min(max(math.log(x) / _KEY_SPAN, 0), 1)
        value = self.key.at(1 - share if self.falling else share)
        value = self.key.rounded(value, _KEY_DIGITS if 0 < share < 1 else 12)
        share = self.key.share(value)
        x = math.exp(_KEY_SPAN * (1 - share if self.falling else share))
        self._values[x] = value
        return x

    def at(self, x: float) -> Point:
        point = self.key.applied(self.point, self._values[x])
        return replace(point, parameters=point.parameters | {"at": self.key.text(self._values[x])})

    def value(self, x: float) -> float:
        return int(self._values[x]) if self.key.whole else self._values[x]

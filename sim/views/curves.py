"""Arranging a study's points as curves in panels."""

import functools
import re
from dataclasses import dataclass

from sim.measure.types import PointResult, Results
from sim.scenario.loading import Parameter
from sim.scenario.sweep import VARIANT
from sim.views import wording

_OF_TRAFFIC = ("load", "count", "interval")
_USUAL_X = (*_OF_TRAFFIC, "snr_db", "esn0_db", "ebn0_db")
_LOG_RANGE, _LOG_SKEW = 30, 5
"""An axis is logarithmic if its largest value is so many times its least, and its median."""


@dataclass(frozen=True)
class Layout:
    """Which swept key runs along x, which tells curves apart, and which make panels."""

    results: Results
    x: str
    places: dict[Parameter, float]
    """Where each value of `x` stands, if all are numbers."""
    label: wording.Label
    curve: str | None
    panel: tuple[str, ...]

    @classmethod
    def of(cls, results: Results) -> "Layout":
        values = {
            key: {p.parameters[key] for p in results.points} for key in results.points[0].parameters
        }
        keys = [key for key in values if len(values[key]) > 1] or list(values)
        numeric = {
            key: own for key in keys if key != VARIANT and (own := _numbers(key, values[key]))
        }
        usual = [key for last in _USUAL_X for key in numeric if key.split(".")[-1] == last]
        x = next(iter(usual or sorted(numeric, key=lambda key: -len(values[key])) or keys))
        rest = sorted((key for key in keys if key != x), key=lambda key: key in numeric)
        label = wording.key_label(x, any(point.groups for point in results.points))
        places, unit = numeric.get(x, ({}, ""))
        label = label._replace(unit=unit or label.unit)
        return cls(results, x, places, label, rest[0] if rest else None, tuple(rest[1:]))

    @property
    def numeric(self) -> bool:
        return bool(self.places)

    @property
    def offers_more(self) -> bool:
        """Whether x sets the traffic, along which a throughput rises to a peak."""
        last = self.x.rpartition(".")[2]
        return self.numeric and last in (*_OF_TRAFFIC, "users") and ".control." not in self.x

    @property
    def is_wide(self) -> bool:
        """Whether the values grow by factors, so that most would crowd at one end."""
        places = sorted(self.places.values())
        if len(places) <= 2:
            return False
        least, median, most = places[0], places[len(places) // 2], places[-1]
        return 0 < _LOG_RANGE * least <= most > _LOG_SKEW * median

    @functools.cached_property
    def _values(self) -> list[Parameter]:
        return list(dict.fromkeys(point.parameters[self.x] for point in self.results.points))

    @property
    def ticks(self) -> list[str]:
        return [] if self.numeric else [wording.swept(self.x, value) for value in self._values]

    def place(self, point: PointResult) -> float:
        value = point.parameters[self.x]
        return self.places[value] if self.numeric else self._values.index(value)

    def panels(self, metric: str) -> dict[str, dict[str, list[PointResult]]]:
        """Return the points that have `metric`, by the title of their panel and of their curve."""
        found: dict[str, dict[str, list[PointResult]]] = {}
        points = [point for point in self.results.points if metric in point.metrics]
        for point in points:
            panel = wording.describe({key: point.parameters[key] for key in self.panel})
            found.setdefault(panel, {}).setdefault(self.curve_of(point), []).append(point)
        return found

    def curve_of(self, point: PointResult) -> str:
        return wording.setting(self.curve, point.parameters[self.curve]) if self.curve else ""


def _numbers(key: str, values: set[Parameter]) -> tuple[dict[Parameter, float], str] | None:
    """Return each value as a number, and their unit. A back-off is text, such as `4 frames`."""
    places, units = dict[Parameter, float](), set[str]()
    for value in values:
        if isinstance(value, int | float) and not isinstance(value, bool):
            places[value] = wording.in_unit(key, value)
        elif match := re.fullmatch(
            r"(-?[0-9.]+(?:e[-+][0-9]+)?) (frames|slots|s|B|bit)", str(value)
        ):
            places[value] = float(match[1])
            if places[value]:  # 0 is the same in any unit
                units.add(match[2])
    return (places, "".join(units)) if len(places) == len(values) and len(units) < 2 else None

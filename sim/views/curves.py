"""Arranging a study's points as curves in panels."""

from dataclasses import dataclass

from sim.results.types import PointResult, Results
from sim.views import wording

_USUAL_X = ("load", "count", "interval", "snr_db", "esn0_db", "ebn0_db")


@dataclass(frozen=True)
class Layout:
    """Which swept key runs along x, which tells curves apart, and which make panels."""

    results: Results
    x: str
    numeric: bool
    curve: str | None
    panel: tuple[str, ...]

    @classmethod
    def of(cls, results: Results) -> "Layout":
        values = {
            key: {p.parameters[key] for p in results.points} for key in results.points[0].parameters
        }
        keys = [key for key in values if len(values[key]) > 1] or list(values)
        numeric = [key for key in keys if all(type(value) in (int, float) for value in values[key])]
        usual = [key for last in _USUAL_X for key in numeric if key.split(".")[-1] == last]
        x = next(iter(usual or sorted(numeric, key=lambda key: -len(values[key])) or keys))
        rest = sorted((key for key in keys if key != x), key=lambda key: key in numeric)
        return cls(results, x, x in numeric, rest[0] if rest else None, tuple(rest[1:]))

    def panels(self, metric: str) -> dict[str, dict[str, list[PointResult]]]:
        """Return the points that have `metric`, by the title of their panel and of their curve."""
        found: dict[str, dict[str, list[PointResult]]] = {}
        points = [point for point in self.results.points if metric in point.metrics]
        for point in points:
            panel = wording.describe({key: point.parameters[key] for key in self.panel})
            found.setdefault(panel, {}).setdefault(self.curve_of(point), []).append(point)
        return found

    def curve_of(self, point: PointResult) -> str:
        if self.curve is None:
            return ""
        value = point.parameters[self.curve]
        return (
            wording.swept(self.curve, value)
            if isinstance(value, str)
            else wording.setting(self.curve, value)
        )

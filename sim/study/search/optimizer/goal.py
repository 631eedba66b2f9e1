"""What a search is after, and how it ranks trials."""

import math
from dataclasses import dataclass

from sim.measure.results.score import Score
from sim.scenario.syntax.sheet_units import YEAR_S

LOAD, THROUGHPUT = "load", "throughput"
MINIMIZED = ("failure_rate", "delay_mean", "age_mean", "energy_per_packet")
LATE = 0.01
"""The share of delays beyond the 99th percentile."""
_JAMMED = 0.13
"""At this share of surges that leave a jam, five in a row end well half of the time."""
_MARGIN = 0.1
"""In ln(value / limit). An optimum right on a limit would miss it on half of fresh seeds."""
WORST = 1e6
_TIE_WEIGHT = 1e-3
"""Small, so that the tie-breakers rarely outweigh a real difference in cost."""
_LIMIT_PENALTY, _ENERGY_PENALTY = 3, 30
"""Penalties on ln(value / limit). Steeper ones hold a limit better, but amplify its noise."""


@dataclass(frozen=True)
class Goal:
    name: str
    """`LOAD` within the limits, `THROUGHPUT` at the best load, or a metric at the scenario's."""
    loss: float | None = None
    delay_s: float | None = None
    energy: float | None = None
    """The limit on an attempt's mean energy, where only a run can measure that."""
    battery_years: float | None = None

    @property
    def sign(self) -> int:
        """1 where more is better."""
        return -1 if self.name in MINIMIZED else 1

    @property
    def limits(self) -> dict[str, float]:
        """The upper limits, by the name of a ratio of a `Score`."""
        given = {"failure_rate": self.loss, "late": self.delay_s and LATE, "jammed": _JAMMED}
        given["energy_per_attempt"] = self.energy
        given["drain"] = self.battery_years and 1 / (self.battery_years * YEAR_S)
        return {name: limit for name, limit in given.items() if limit}

    def excesses(self, score: Score) -> dict[str, float]:
        """Return ln(value / limit) for each limit. A count of 0 is taken as 0.5."""
        found = {}
        for name, limit in self.limits.items():
            top, bottom = score.parts(name)
            if top:
                found[name] = math.log(top / bottom / limit) - 1e-9
            elif name != "jammed":
                found[name] = -math.log(max(2 * bottom * limit, math.e))
        return found

    def excess(self, score: Score) -> float:
        """Return the greatest excess among the limits that a lighter load would ease."""
        found = self.excesses(score)
        return max((x for name, x in found.items() if name != "energy_per_attempt"), default=-1)

    def cost(self, score: Score) -> float:
        """Return what ranks trials on the same seeds, the best lowest."""
        if score.refused == score.runs:
            return WORST
        excesses = self.excesses(score)
        overspent = max(excesses.pop("energy_per_attempt", 0), 0)
        if self.name == LOAD:
            # Loss and delay break ties, as when all packets of two trials are late.
            ties = _TIE_WEIGHT * (excesses.get("failure_rate", 0) + math.log1p(score.delay_s))
            return max(excesses.values()) + ties + _ENERGY_PENALTY * overspent
        missed = sum(max(excess + _MARGIN, 0) for excess in excesses.values())
        top, bottom = score.parts(self.name)
        if not bottom:
            return WORST / 2 + (score.ratio("failure_rate") or 0)
        return (
            -self.sign * math.log((top or 0.5) / bottom)
            + _LIMIT_PENALTY * missed
            + _ENERGY_PENALTY * overspent
        )

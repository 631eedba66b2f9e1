"""Measuring two policies side by side, on seeds that the search has not seen."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence

from sim.measure.batches import BATCHES
from sim.measure.results import losses
from sim.measure.results.score import RATIOS, Score
from sim.stats import mover, ratios
from sim.stats.crossing import Crossing
from sim.stats.estimate import Estimate, Linearised
from sim.stats.proportions import Proportion
from sim.stats.sums import Sums
from sim.stats.units import Units
from sim.study.search import scaling
from sim.study.search.optimizer.goal import Goal
from sim.study.search.optimizer.runner import FRESH, Candidate, Request, TrialRunner

_LEAST_SEEDS, _MOST_SEEDS = 8, 1024
_MOST_ROUNDS = 60
"""After this many rounds, the time limit applies even without `_LEAST_SEEDS`."""
_ENOUGH = 0.002
"""A margin of this share of the value ends the measurement before its time is up."""
_FIRST_LOADS = 0.975, 1.025
"""The first two loads to try, as multiples of the load at which the search ended."""
_HEAVIEST = 1e4
_CATCH_UP = 3
"""A newly added load runs this multiple of a round's seeds, until it has caught up."""


class Measure(ABC):
    """One candidate's scores by load. Each load runs the seeds from 0 on, and so all are paired."""

    def __init__(self, candidate: Candidate, goal: Goal, load: float | None) -> None:
        assert candidate.settings
        self.candidate, self._settings, self._goal = candidate, candidate.settings, goal
        self._start = load and self._whole(load)
        self.scores: dict[float | None, Sums] = {}
        """Seed n is in unit n mod 32."""

    @abstractmethod
    def wanted(self) -> Sequence[float | None]:
        """Return the loads at which to run the next seeds."""

    @abstractmethod
    def goal(self) -> Linearised:
        """Return the goal's value."""

    @abstractmethod
    def load(self) -> float | None:
        """Return the load at which it has that value."""

    @abstractmethod
    def figure(self, name: str) -> Estimate:
        """Return the estimate of one of a score's ratios at that load."""

    def add(self, scores: Iterable[tuple[float | None, int, Score]]) -> None:
        """Take scores, each with its load and the number of its seed."""
        for load, number, score in scores:
            sums = self.scores.setdefault(load, Sums.zeros(Score._fields, BATCHES))
            sums.values[number % BATCHES] += score

    def total(self, load: float | None) -> Score:
        sums = self.scores.get(load)
        return Score(*sums.values.sum(axis=0).tolist()) if sums else Score()

    def seeds(self, load: float | None) -> int:
        return int(self.total(load).runs)

    def nearest(self) -> float | None:
        """Return the load tried that is nearest to `load`."""
        own = self.load() or 0
        return min(self.scores, key=lambda load: abs((load or 0) - own))

    def units(self, load: float | None) -> Units:
        return Units.of(self.scores[load].named(), skewed=True)

    def figure_at(self, name: str, load: float | None) -> Linearised:
        units = self.units(load)
        top, bottom = (units[column] for column in RATIOS[name])
        if name == "jammed":
            return Proportion(units, top, bottom, 1 / units.total(bottom)).estimate()
        if name in ("failure_rate", "late"):
            allowance = losses.failures(units).allowance
            return Proportion(units, top, bottom, allowance).estimate()
        if name in ("throughput", "energy_per_packet") and units["further_packets"].any():
            packets = units["delivered"] + units["further_packets"]
            top, bottom = (packets, bottom) if name == "throughput" else (top, packets)
        elif name in ("throughput", "energy_per_packet") and units.total(units["finished"]):
            column = "slots" if name == "throughput" else "energy"
            found = losses.delivered_over(units, column, self.figure_at("failure_rate", load))
            return found if name == "throughput" else ratios.power(found, -1)
        return ratios.ratio(units, top, bottom)

    def _whole(self, load: float) -> float:
        load = min(load, _HEAVIEST)
        return float(f"{scaling.scaled(self._settings, load).steady_load:.12g}")


class AtOneLoad(Measure):
    def wanted(self) -> Sequence[float | None]:
        return [self._start]

    def goal(self) -> Linearised:
        return self.figure_at(self._goal.name, self._start)

    def load(self) -> float | None:
        return self._start

    def figure(self, name: str) -> Estimate:
        return self.figure_at(name, self._start).plain()


class AtTheLimit(Measure):
    """Measures the largest load within the limits.

    Each round runs more seeds at the ends of its brackets, so that an end that was misjudged by
    chance is corrected, and adds the load that the root finder proposes.
    """

    def __init__(self, candidate: Candidate, goal: Goal, load: float | None) -> None:
        super().__init__(candidate, goal, load)
        self._limits = {name: x for name, x in goal.limits.items() if name != "energy_per_attempt"}
        lightest = scaling.LEAST_PACKETS_A_FRAME / self._settings.cells
        self._crossing = Crossing(self._limits, self._whole, lightest, at_a_trial=False)

    def add(self, scores: Iterable[tuple[float | None, int, Score]]) -> None:
        super().add(scores := list(scores))
        for load in {load for load, *_ in scores if load}:
            total = self.total(load)
            # The few surges of a measurement cannot show a jam to be rare, only to be common.
            names = [name for name in self._limits if name != "jammed" or total.jammed]
            figures = {name: self.figure_at(name, load) for name in names}
            self._crossing.trials[load] = "limit" if total.refused == total.runs else figures

    def wanted(self) -> Sequence[float | None]:
        assert self._start
        if not self.scores:
            return list(dict.fromkeys(self._whole(self._start * x) for x in _FIRST_LOADS))
        found = self._crossing.bracket("value")
        brackets, proposal = [found], self._crossing.proposal()
        loads = [load for load in (found.good, found.bad) if load in self.scores and load]
        # Search for the interval's ends only once there are enough seeds for an interval.
        if is_settled := min(map(self.seeds, loads)) >= _LEAST_SEEDS // 2:
            brackets += [self._crossing.bracket(target) for target in ("low", "high")]
        loads = [x for each in brackets for x in (each.good, each.bad) if x and x in self.scores]
        is_level = min(map(self.seeds, loads)) >= max(map(self.seeds, loads)) / 2
        if proposal and ((is_settled and is_level) or proposal.target == "value"):
            loads.append(proposal.x)
        return sorted(set(loads))

    def goal(self) -> Linearised:
        return self._crossing.estimate()

    def load(self) -> float | None:
        return self._crossing.estimate().value

    def figure(self, name: str) -> Estimate:
        """Interpolate between the bracket's ends, with the same weights as the load."""
        found, load = self._crossing.bracket("value"), self.load()
        if not load or not found.good or load == found.good:
            return self.figure_at(name, self.nearest()).plain()
        share = math.log(load / found.good) / found.width
        ends = (vars(self.figure_at(name, x).plain()).values() for x in (found.good, found.bad))
        return Estimate(*(_between(a, b, share) for a, b in zip(*ends, strict=True)))


def _between(a: float | None, b: float | None, share: float) -> float | None:
    if a is None or b is None:
        return None
    return a * (b / a) ** share if a and b else a + share * (b - a)


def confirm(
    measures: Sequence[Measure],
    runner: TrialRunner,
    effort: float,
    seconds: float,
    on_round: Callable[[], object],
) -> None:
    """Run seeds until the time is up, or the values are known well enough."""
    seeds, width, wanted = 0, 1, [each.wanted() for each in measures]
    for turn in itertools.count():
        seeds += width
        runs = [
            (each, load, number)
            for each, loads in zip(measures, wanted, strict=True)
            for load in loads
            for number in range(each.seeds(load), seeds)[: _CATCH_UP * width]
        ]
        requests = [Request(each.candidate, load, FRESH, number) for each, load, number in runs]
        scores = list(zip(runs, runner.run(requests, effort), strict=True))
        for each in measures:
            each.add((load, number, score) for (own, load, number), score in scores if own is each)
        on_round()
        wanted = [each.wanted() for each in measures]
        counts = [
            each.seeds(x) for each, loads in zip(measures, wanted, strict=True) for x in loads
        ]
        if min(counts) >= _LEAST_SEEDS or turn > _MOST_ROUNDS:
            precise = min(counts) >= BATCHES and all(_is_precise(each.goal()) for each in measures)
            if precise or seeds > _MOST_SEEDS or runner.seconds + runner.last_s > seconds:
                return
        is_late = runner.seconds > seconds and seeds >= _LEAST_SEEDS
        width = min(max(min(counts) // 4, 1), 16)
        seeds -= width if is_late and min(counts) < seeds else 0  # only those behind go on


def _is_precise(figure: Estimate) -> bool:
    if not figure.value or figure.low is None or figure.high is None:
        return not figure.value
    return figure.high - figure.low <= 2 * _ENOUGH * figure.value


def difference(own: Linearised, other: Linearised) -> Estimate:
    """Return own - other as a paired difference, since both ran the same seeds."""
    return mover.difference(own, other, mover.correlation(own.residuals, other.residuals))

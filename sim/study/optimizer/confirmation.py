"""Measuring two policies side by side, on seeds that the search has not seen."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from phy.arrays import Floats
from sim.results import intervals
from sim.results.batches import BATCHES
from sim.results.intervals import Design, Figure
from sim.results.pairing import paired
from sim.results.score import Score
from sim.results.types import Estimate
from sim.study import scaling
from sim.study.optimizer.bench import FRESH, Bench, Candidate, Request
from sim.study.optimizer.goal import Goal

_SEEDS = Design(consecutive=False, skewed=True)
_LEAST_SEEDS, _MOST_SEEDS = 8, 1024
_ENOUGH = 0.002
"""A margin of this share of the value ends the measurement before its time is up."""
_NARROWEST = 0.01
_HEAVIEST = 1e4


class Measure(ABC):
    """One candidate's scores, by load and by batch of seeds."""

    def __init__(self, candidate: Candidate, goal: Goal, load: float | None) -> None:
        assert candidate.settings
        self.candidate, self._settings, self._goal = candidate, candidate.settings, goal
        self._start = load and self._whole(load)
        self.scores: dict[float | None, list[Score]] = {}

    @abstractmethod
    def wanted(self) -> Sequence[float | None]:
        """Return the loads at which the next seeds would tell most."""

    @abstractmethod
    def figure(self) -> Figure:
        """Return the goal's value, with each batch's error."""

    @abstractmethod
    def load(self) -> float | None:
        """Return the load at which it has that value."""

    def add(self, load: float | None, number: int, score: Score) -> None:
        batches = self.scores.setdefault(load, [Score()] * BATCHES)
        batches[number % BATCHES] = Score.total([batches[number % BATCHES], score])

    def total(self, load: float | None) -> Score:
        return Score.total(self.scores.get(load, ()))

    def seeds(self) -> int:
        """Return on how many the figure rests."""
        return int(min(self.total(load).runs for load in self.wanted()))

    def nearest(self) -> float | None:
        """Return the load tried that is nearest to `load`."""
        return min(self.scores, key=lambda load: abs((load or 0) - (self.load() or 0)))

    def ratio(self, name: str, load: float | None) -> Figure:
        top, bottom = np.array([score.parts(name) for score in self.scores[load]]).T
        if name in ("failure_rate", "late"):
            frames = self.total(load).slots / self._settings.frame.slots
            return intervals.share(top, bottom, max(min(frames, bottom.sum()), 1), _SEEDS)
        return intervals.ratio(top, bottom, _SEEDS)

    def _whole(self, load: float) -> float:
        return float(f"{scaling.scaled(self._settings, load).steady_load:.12g}")


class AtOneLoad(Measure):
    def wanted(self) -> Sequence[float | None]:
        return [self._start]

    def figure(self) -> Figure:
        return self.ratio(self._goal.name, self._start)

    def load(self) -> float | None:
        return self._start


class Crossing(Measure):
    """The load at which a limit is reached, between the two loads tried on either side of it.

    ln(figure) is taken as linear in ln(load) there. Each round runs both again, so a wrong pair
    does not last, and they are moved closer while a curve between them could matter.
    """

    def _ends(self) -> tuple[float | None, float | None]:
        loads = sorted(filter(None, self.scores))
        bad = next((load for load in loads if self._goal.excess(self.total(load)) > 0), None)
        return max((load for load in loads if load < (bad or math.inf)), default=None), bad

    def wanted(self) -> Sequence[float | None]:
        assert self._start
        good, bad = self._ends()
        if good and bad:
            middle = self._whole(math.sqrt(good * bad))
            return [good, middle, bad] if self._is_coarse(good, bad, middle) else [good, bad]
        if not (end := good or bad):
            return list(dict.fromkeys(self._whole(self._start * x) for x in (0.975, 1.025)))
        step = min(max(abs(math.log(end / self._start)), 0.05), 0.7)
        lightest = scaling.LEAST_PACKETS_A_FRAME / self._settings.frame.slots
        for far in step * 2.0 ** np.arange(6):  # whole packets may need a longer step
            beyond = self._whole(end * math.exp(far if good else -far))
            if beyond != end:
                return [end, beyond] if lightest / 2 < beyond < _HEAVIEST else [end]
        return [end]

    def _is_coarse(self, good: float, bad: float, middle: float) -> bool:
        if middle in self.scores or math.log(bad / good) < _NARROWEST:
            return False
        _, under, over, errors = self._line(good, bad)
        noise = float(np.linalg.norm(errors))
        return over - under > min(max(2.3 * noise**0.5, 6 * noise, 0.1), max(1.5, 6 * noise))

    def _line(self, good: float, bad: float) -> tuple[float, float, float, Floats]:
        """Return where a limit is first crossed, its excess at both ends, and its errors there."""
        unders, overs = (self._goal.excesses(self.total(load)) for load in (good, bad))
        lines = []
        for name, over in overs.items():
            if over > 0 and name != "energy_per_attempt":
                under = unders.get(name, -math.inf)
                share = 0.0 if under == -math.inf else under / (under - over)
                errors = (1 - share) * self._errors(name, good) + share * self._errors(name, bad)
                lines.append((share, under, over, errors))
        return min(lines, key=lambda line: line[0])

    def _errors(self, name: str, load: float) -> Floats:
        """Return how far each batch moves the logarithm of a figure."""
        top, bottom = np.array([score.parts(name) for score in self.scores[load]]).T
        errors: Floats = top / top.sum() - bottom / bottom.sum() if top.any() else 0 * top
        return errors

    def load(self) -> float | None:
        good, bad = self._ends()
        return good * (bad / good) ** self._line(good, bad)[0] if good and bad else good

    def figure(self) -> Figure:
        (good, bad), value = self._ends(), self.load()
        if not (good and bad and value):
            return Figure(value)
        _, under, over, errors = self._line(good, bad)
        if under == -math.inf:
            return self._below_a_jam(good)
        errors = -errors * math.log(bad / good) / (over - under)
        used = np.array(
            [a.runs + b.runs > 0 for a, b in zip(self.scores[good], self.scores[bad], strict=True)]
        )
        if not (margins := _SEEDS.margins(errors, used)):
            return Figure(value)
        low, high = value * math.exp(-margins[0]), value * math.exp(margins[1])
        if not self._errors_show(good):
            low, high = min(low, good), max(high, bad)
        return Figure(value, low, high, value * errors)

    def _errors_show(self, good: float) -> bool:
        """Return whether the lighter end has seen enough for a line to start from it."""
        score = self.total(good)
        return bool(score.failed or score.late or score.jammed)

    def _below_a_jam(self, good: float) -> Figure:
        """Whether one surge jams is luck. So the interval ends where most do."""
        totals = {load: self.total(load) for load in sorted(filter(None, self.scores))}
        sure = (load for load, s in totals.items() if load > good and s.jammed > s.runs / 2)
        return Figure(good, good * math.exp(-2 * _NARROWEST), next(sure, None))


def confirm(
    measures: Sequence[Measure],
    bench: Bench,
    effort: float,
    seconds: float,
    tell: Callable[[], object],
) -> None:
    """Run seeds until the time is up, or the values are known well enough."""
    seeds, width = itertools.count(), 1
    for turn in itertools.count():
        wanted = [(each, load) for each in measures for load in each.wanted()]
        numbers = list(itertools.islice(seeds, width))
        runs = [(each, load, number) for number in numbers for each, load in wanted]
        requests = [Request(each.candidate, load, FRESH, number) for each, load, number in runs]
        for (each, load, number), score in zip(runs, bench.run(requests, effort), strict=True):
            each.add(load, number, score)
        tell()
        least = min(each.seeds() for each in measures)
        if least >= _LEAST_SEEDS or turn > 60:
            precise = least >= BATCHES and all(_is_precise(each.figure()) for each in measures)
            if precise or numbers[-1] > _MOST_SEEDS or bench.seconds + bench.last_s > seconds:
                return
        width = min(max(least // 4, 1), 16)


def _is_precise(figure: Figure) -> bool:
    if not figure.value or figure.low is None or figure.high is None:
        return True
    return figure.high - figure.low <= 2 * _ENOUGH * figure.value


def difference(own: Figure, other: Figure) -> Estimate:
    """Return own - other, paired by the batches of seeds as variants are by those of frames."""
    rho = 0.0
    if own.errors.size and other.errors.size:
        scale = np.linalg.norm(own.errors) * np.linalg.norm(other.errors)
        rho = float(own.errors @ other.errors / scale) if scale else 0.0
    return paired(own, other, rho)

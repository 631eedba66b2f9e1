"""From a few starts to one winner, on seeds that the verdict never sees.

All trials of a round share their seed and their load, so that their ranks are far surer than their
figures. For the largest load within the limits, that load follows the candidates: whichever is
furthest within them there can carry the most.
"""

import math
from collections.abc import Callable, Sequence

import cmaes
import numpy as np

from phy.arrays import Floats
from sim.results.score import Score
from sim.study import scaling
from sim.study.optimizer.bench import SEARCH, Bench, Candidate, Request
from sim.study.optimizer.goal import LOAD, THROUGHPUT
from sim.study.optimizer.space import Space

Tell = Callable[[str, Candidate, float | None], object]
"""Hears of the stage, the leader, and about how good that is."""

_SCREENED, _EVOLVED, RACED = 0.12, 0.58, 0.7
"""The shares of the time by which each stage ends."""
_LOAD_STEP = 0.04
"""For a peak, the logarithm of the load is one more coordinate, with this step."""
_LOSSES = 300
"""Trials grow more quickly until one at the target would lose so many packets."""
_SIMPLER = 0.002
"""The share of the goal that a simpler finalist may give up."""


class Search:
    def __init__(self, space: Space, bench: Bench, seconds: float, tell: Tell) -> None:
        self._space, self._bench, self._seconds, self._tell = space, bench, seconds, tell
        self._goal, settings = bench.goal, space.point.settings
        self.load = settings.steady_load if self._goal.sign > 0 else None
        self._lightest = scaling.LEAST_PACKETS_A_FRAME / settings.frame.slots
        self._step, self._rounds = 0.25, 0
        self.effort, self.generations = 1.0, 0
        self.course: list[tuple[float, float]] = []

    def run(self) -> Candidate:
        start = self._screen()
        return self._race(self._evolve(start), start)

    def _has_time(self, share: float) -> bool:
        return self._bench.seconds + self._bench.last_s / 2 < share * self._seconds

    def _round(self, tried: Sequence[tuple[Candidate, float | None]]) -> list[Score]:
        self._rounds += 1
        requests = [Request(*each, SEARCH, self._rounds) for each in tried]
        return self._bench.run(requests, self.effort)

    def _at(self, place: Floats) -> Candidate:
        return self._space.candidate(self._space.keys(place[: self._space.dimensions]))

    def _follow(self, score: Score) -> None:
        """Move the load towards the limits, by steps that grow until they change direction."""
        if self._goal.name != LOAD or not self.load:
            return
        pull = float(np.clip(-self._goal.excess(score) / 0.7, -1, 1))
        size = abs(self._step) * (1.3 if pull * self._step > 0 else 0.5)
        # Few losses flip the direction by chance, which must not bring a distant load to a halt.
        least = max(0.12 / math.sqrt(1 + score.finished * (self._goal.loss or 0)), 0.004)
        self._step = math.copysign(min(max(size, least), 0.5), pull)
        self.load = max(self.load * math.exp(self._step * abs(pull)), self._lightest)

    def _report(self, stage: str, leader: Candidate, score: Score) -> None:
        value = self.load if self._goal.name == LOAD else score.ratio(self._goal.name)
        if value is not None:
            self.course.append((self._bench.seconds, value))
        self._tell(stage, leader, value)

    def _screen(self) -> Floats:
        """Return the best start. None is dropped until the load has come to the leader's own."""
        places = self._space.starts()
        field = {at: self._at(place) for at, place in enumerate(places)}
        turns = 0 if self.load else 1
        for _ in range(40):
            tried = [(each, self.load) for each in field.values()]
            scores = dict(zip(field, self._round(tried), strict=True))
            ranked = sorted(field, key=lambda at: self._goal.cost(scores[at]))
            leader, step, load = ranked[0], self._step, self.load
            self._report("Screening starts", field[leader], scores[leader])
            self._follow(scores[leader])
            if self._goal.name == THROUGHPUT and load:
                self.load = self.peak(field[leader], load, (1.15,) if turns else (1.4, 1.15))
            near = abs(self._goal.excess(scores[leader])) < 0.5
            turns += self._goal.name != LOAD or near or step * self._step < 0 or load == self.load
            if turns >= 2:
                field = {at: field[at] for at in ranked[: -(-len(ranked) // 2)]}
            if len(field) == 1 or (turns >= 2 and not self._has_time(_SCREENED)):
                break
        self._step = math.copysign(min(abs(self._step), 0.04), self._step)
        return places[leader]

    def peak(self, candidate: Candidate, load: float, ratios: Sequence[float]) -> float:
        """Return the load of a candidate's highest throughput, by ever smaller steps."""
        for ratio in ratios:
            last = 0
            for _ in range(16):
                loads = [load * ratio**side for side in (0, -1, 1)]
                costs = list(map(self._goal.cost, self._round([(candidate, x) for x in loads])))
                best = int(np.argmin(np.add(costs, (0, 0, 1e-3))))
                best = best or int(costs[0] == costs[1] == costs[2] > 0)  # all of it is lost
                load = max(loads[best], self._lightest)
                if not best or best + last == 3:
                    break
                last = best
        return load

    def _evolve(self, start: Floats) -> Floats:
        """Run CMA-ES, with trials that grow. Return its mean over the last generations."""
        space, goal, base = self._space, self._goal, self.load or 0
        free = goal.name == THROUGHPUT
        bounds = space.bounds
        if free and bounds is not None:
            bounds = np.vstack([bounds, [-100, 100]])
        size = min(4 + 2 * space.dimensions, 15) | 1
        optimizer = cmaes.CMA(
            np.append(start, [0.0] * free), 1.0, bounds, seed=0, population_size=size
        )

        def tried(place: Floats) -> tuple[Candidate, float | None]:
            return self._at(place), base * math.exp(_LOAD_STEP * place[-1]) if free else self.load

        means = [optimizer.mean]
        while self._has_time(_EVOLVED) and self.generations < 15 + 10 * space.dimensions:
            places = [optimizer.ask() for _ in range(size)]
            centre = tried(optimizer.mean)
            own, *scores = self._round([centre, *map(tried, places)])
            optimizer.tell(list(zip(places, map(goal.cost, scores), strict=True)))
            means.append(optimizer.mean.copy())
            self.generations += 1
            self._report(f"Generation {self.generations}", centre[0], own)
            self._follow(own)
            rare = goal.loss and 0 < own.finished * goal.loss < _LOSSES
            self.effort += 0.15 if rare else 0.07
            if self.generations >= 10 and optimizer.should_stop():
                break
        place: Floats = np.mean(means[-max(len(means) // 5, 1) :], axis=0)
        self.load = tried(place)[1]
        return place[: space.dimensions]

    def _race(self, place: Floats, start: Floats) -> Candidate:
        """Return the simplest rounded form that is as good as any, dropping the worst by turns."""
        forms = [*self._space.finalists(place), list(self._space.finalists(start))[-1]]
        distinct = {repr(keys): keys for keys in forms}
        field = dict(enumerate(map(self._space.candidate, distinct.values())))
        costs, begun_s = dict.fromkeys(field, 0.0), self._bench.seconds
        most, turns = len(field), 0
        left_s = max(RACED * self._seconds - begun_s, 1e-9)
        while len(field) > 1 and turns < 24 and (not turns or self._has_time(RACED)):
            scores = self._round([(each, self.load) for each in field.values()])
            turns += 1
            for at, score in zip(field, scores, strict=True):
                costs[at] += self._goal.cost(score)
            ranked = sorted(field, key=costs.__getitem__)
            lead = scores[list(field).index(ranked[0])]
            self._report("Rounding", field[ranked[0]], lead)
            self._follow(lead)
            done = max((self._bench.seconds - begun_s) / left_s, turns / 24)
            field = {at: field[at] for at in sorted(ranked[: max(int(most * (1 - done)), 4)])}
        # A loss moves about ten times as fast as the load that causes it.
        slack = _SIMPLER * turns * (10 if self._goal.name == LOAD else 1)
        least = min(costs[at] for at in field)
        return next(each for at, each in field.items() if costs[at] <= least + slack)

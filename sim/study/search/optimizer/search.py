"""The search: screen some starts, run CMA-ES from the best, then race its rounded forms.

All trials of a round share their seed and their load (common random numbers), so their ranking is
far more certain than their estimates. When the goal is the largest load within the limits, the
round's load tracks that limit: the candidate with most margin there can carry the most.
"""

import math
from collections.abc import Callable, Sequence

import cmaes
import numpy as np

from phy.arrays import Floats
from sim.measure.results.score import Score
from sim.study.search import scaling
from sim.study.search.optimizer.goal import LOAD, THROUGHPUT
from sim.study.search.optimizer.runner import SEARCH, Candidate, Request, TrialRunner
from sim.study.search.optimizer.space import Space

OnProgress = Callable[[str, Candidate, float | None], object]
"""Takes the stage, the leading candidate, and a rough value of its goal."""

_SCREENED, _EVOLVED, RACED = 0.12, 0.58, 0.7
"""The shares of the time by which each stage ends."""
_LOAD_STEP = 0.04
"""When maximising throughput, ln(load) is one more coordinate, with this scale."""
_LOSSES = 300
"""Trials lengthen faster until one at the loss target would lose this many packets."""
_SIMPLER = 0.002
"""The share of the goal that a simpler finalist may give up."""
_FULL_PULL = 0.7
"""The load takes a full step when the leader is this far from a limit: a factor of 2, in ln."""
_GROW, _SHRINK = 1.3, 0.5
"""The load's step grows while it keeps its direction, and shrinks when it turns, as in Rprop."""
_LEAST_STEP, _NOISY_STEP, _MOST_STEP = 0.004, 0.12, 0.5
"""In ln(load): the step's floor with many losses, its floor with none, and its ceiling."""
_NEAR_LIMIT = 0.5
"""Within this of a limit, in ln(value / limit), the load is close enough to rank starts at."""
_SCREENING_ROUNDS, _RACE_ROUNDS = 40, 24
"""The most rounds of the first and the last stage, however much time is left."""
_GROWTH, _FAST_GROWTH = 0.07, 0.15
"""The effort that each generation adds. Longer trials rank better, but leave fewer generations."""
LEAST_GENERATIONS = 10
"""CMA-ES is not taken to have converged in fewer."""
_LOSS_SLOPE = 10
"""A rough d ln(loss) / d ln(load), which turns a slack in load into one in cost."""


class Search:
    def __init__(
        self, space: Space, runner: TrialRunner, seconds: float, on_progress: OnProgress
    ) -> None:
        self._space, self._runner, self._seconds, self._on_progress = (
            space,
            runner,
            seconds,
            on_progress,
        )
        self._goal, settings = runner.goal, space.point.settings
        self.load = settings.steady_load if self._goal.sign > 0 else None
        self._lightest = scaling.LEAST_PACKETS_A_FRAME / settings.cells
        self._step, self._rounds = 0.25, 0
        self.effort, self.generations = 1.0, 0
        self.course: list[tuple[float, float]] = []

    def run(self) -> Candidate:
        start = self._screen()
        return self._race(self._evolve(start), start)

    def _has_time(self, share: float) -> bool:
        return self._runner.seconds + self._runner.last_s / 2 < share * self._seconds

    def _round(self, tried: Sequence[tuple[Candidate, float | None]]) -> list[Score]:
        self._rounds += 1
        requests = [Request(*each, SEARCH, self._rounds) for each in tried]
        return self._runner.run(requests, self.effort)

    def _at(self, vector: Floats) -> Candidate:
        return self._space.candidate(self._space.keys(vector[: self._space.dimensions]))

    def _follow(self, score: Score) -> None:
        """Move the load towards the limits, by steps that grow until they change direction."""
        if self._goal.name != LOAD or not self.load:
            return
        pull = float(np.clip(-self._goal.excess(score) / _FULL_PULL, -1, 1))
        size = abs(self._step) * (_GROW if pull * self._step > 0 else _SHRINK)
        # With few losses the direction flips by chance, so the step's floor is higher then.
        losses = score.finished * (self._goal.loss or 0)
        least = max(_NOISY_STEP / math.sqrt(1 + losses), _LEAST_STEP)
        self._step = math.copysign(min(max(size, least), _MOST_STEP), pull)
        self.load = max(self.load * math.exp(self._step * abs(pull)), self._lightest)

    def _report(self, stage: str, leader: Candidate, score: Score) -> None:
        value = self.load if self._goal.name == LOAD else score.ratio(self._goal.name)
        if value is not None:
            self.course.append((self._runner.seconds, value))
        self._on_progress(stage, leader, value)

    def _screen(self) -> Floats:
        """Return the best start by successive halving, once the load is near the limit."""
        vectors = self._space.starts()
        field = {at: self._at(vector) for at, vector in enumerate(vectors)}
        turns = 0 if self.load else 1
        for _ in range(_SCREENING_ROUNDS):
            tried = [(each, self.load) for each in field.values()]
            scores = dict(zip(field, self._round(tried), strict=True))
            ranked = sorted(field, key=lambda at: self._goal.cost(scores[at]))
            leader, step, load = ranked[0], self._step, self.load
            self._report("Screening starts", field[leader], scores[leader])
            self._follow(scores[leader])
            if self._goal.name == THROUGHPUT and load:
                self.load = self.peak(field[leader], load, (1.15,) if turns else (1.4, 1.15))
            near = abs(self._goal.excess(scores[leader])) < _NEAR_LIMIT
            turns += self._goal.name != LOAD or near or step * self._step < 0 or load == self.load
            if turns >= 2:
                field = {at: field[at] for at in ranked[: -(-len(ranked) // 2)]}
            if len(field) == 1 or (turns >= 2 and not self._has_time(_SCREENED)):
                break
        self._step = math.copysign(min(abs(self._step), 0.04), self._step)
        return vectors[leader]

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
            np.append(start, [0.0] if free else []), 1.0, bounds, seed=0, population_size=size
        )

        def tried(vector: Floats) -> tuple[Candidate, float | None]:
            return self._at(vector), base * math.exp(_LOAD_STEP * vector[-1]) if free else self.load

        means = [optimizer.mean]
        while self._has_time(_EVOLVED) and self.generations < 15 + 10 * space.dimensions:
            vectors = [optimizer.ask() for _ in range(size)]
            centre = tried(optimizer.mean)
            own, *scores = self._round([centre, *map(tried, vectors)])
            optimizer.tell(list(zip(vectors, map(goal.cost, scores), strict=True)))
            means.append(optimizer.mean.copy())
            self.generations += 1
            self._report(f"Generation {self.generations}", centre[0], own)
            self._follow(own)
            rare = goal.loss and 0 < own.finished * goal.loss < _LOSSES
            self.effort += _FAST_GROWTH if rare else _GROWTH
            if self.generations >= LEAST_GENERATIONS and optimizer.should_stop():
                break
        vector: Floats = np.mean(means[-max(len(means) // 5, 1) :], axis=0)
        self.load = tried(vector)[1]
        return vector[: space.dimensions]

    def _race(self, vector: Floats, start: Floats) -> Candidate:
        """Return the simplest rounded form that is as good as any, dropping the worst by turns."""
        forms = [*self._space.finalists(vector), list(self._space.finalists(start))[-1]]
        distinct = {repr(keys): keys for keys in forms}
        field = dict(enumerate(map(self._space.candidate, distinct.values())))
        costs, begun_s = dict.fromkeys(field, 0.0), self._runner.seconds
        most, turns = len(field), 0
        left_s = max(RACED * self._seconds - begun_s, 1e-9)
        while len(field) > 1 and turns < _RACE_ROUNDS and (not turns or self._has_time(RACED)):
            scores = self._round([(each, self.load) for each in field.values()])
            turns += 1
            for at, score in zip(field, scores, strict=True):
                costs[at] += self._goal.cost(score)
            ranked = sorted(field, key=costs.__getitem__)
            lead = scores[list(field).index(ranked[0])]
            self._report("Rounding", field[ranked[0]], lead)
            self._follow(lead)
            done = max((self._runner.seconds - begun_s) / left_s, turns / _RACE_ROUNDS)
            field = {at: field[at] for at in sorted(ranked[: max(int(most * (1 - done)), 4)])}

        slack = _SIMPLER * turns * (_LOSS_SLOPE if self._goal.name == LOAD else 1)
        least = min(costs[at] for at in field)
        return next(each for at, each in field.items() if costs[at] <= least + slack)

"""Rounds of trials, on workers that stay, with a record from which a search resumes.

A search depends on its scores and on the time that its rounds took, and on nothing else. Both are
written down, so the same command replays it at once, and then goes on.
"""

import time
from collections.abc import Sequence
from typing import NamedTuple

from sim.errors import InputError
from sim.measure.results.score import REFUSED, Score
from sim.scenario.schema.settings import Settings
from sim.source import digest
from sim.streams import derived_seed
from sim.study.execution.executors import Executor
from sim.study.execution.task import Failure, Task
from sim.study.search import scaling
from sim.study.search.optimizer.goal import Goal
from sim.study.search.optimizer.trial import Trial
from sim.study.storage.journal import Journal

LABEL = "Trials"
SEARCH, FRESH = "search", "fresh"
"""The two streams of seeds. The verdict uses fresh ones, to avoid selection bias."""


class Candidate(NamedTuple):
    keys: dict[str, str]
    """The keys that it sets. There are none for the scenario's own policy."""
    settings: Settings | None
    """None if the keys are refused."""


class Request(NamedTuple):
    candidate: Candidate
    load: float | None
    """None for the scenario's own traffic."""
    stream: str
    number: int
    """Trials with equal `stream` and `number` share their random numbers, and so are paired."""


class TrialRunner:
    def __init__(self, executor: Executor, goal: Goal, journal: Journal) -> None:
        self._executor, self.goal, self._journal = executor, goal, journal
        self._stored = {
            key: (seconds, [Score(*each) for each in scores])
            for key, seconds, scores in journal.entries()
        }
        self._since = time.monotonic()
        self.seconds, self.last_s, self.trials, self.replayed = 0.0, 0.0, 0, False
        """The time of all rounds and of the last one, and whether the last came from the journal.
        """

    def run(self, requests: Sequence[Request], effort: float) -> list[Score]:
        key = digest([(r.candidate.keys, *r[1:]) for r in requests], effort)
        self.replayed = key in self._stored
        if self.replayed:
            self.last_s, scores = self._stored[key]
        else:
            scores = self._compute(requests, Trial(self.goal, effort, requests[0].stream == FRESH))
            self.last_s = time.monotonic() - self._since
            self._journal.append([[key, self.last_s, scores]])
        self.seconds, self.trials = self.seconds + self.last_s, self.trials + len(scores)
        self._since = time.monotonic()
        return scores

    def _compute(self, requests: Sequence[Request], trial: Trial) -> list[Score]:
        tasks, scores = [], [REFUSED] * len(requests)
        for at, ((_, settings), load, stream, number) in enumerate(requests):
            if settings:
                own = scaling.scaled(settings, load) if load else settings
                own = own.model_copy(update={"seed": derived_seed(own.seed, stream, number)})
                tasks.append(Task(str(at), LABEL, own, trial))
        for task, outcome in self._executor.run(tasks):
            if isinstance(outcome, Failure):
                keys = requests[int(task.key)].candidate.keys
                tried = ", ".join(f"{key}={value}" for key, value in keys.items())
                message = f"with {tried}: {outcome.message}" if keys else outcome.message
                raise (InputError if outcome.bad_input else RuntimeError)(message)
            assert isinstance(outcome, Score)
            scores[int(task.key)] = Score(*map(float, outcome))
        return scores

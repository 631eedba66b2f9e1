"""Rounds of trials, on workers that stay, with a record from which a search resumes.

A search depends on its scores and on the time that its rounds took, and on nothing else. Both are
written down, so the same command replays it at once, and then goes on.
"""

import contextlib
import json
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from sim.errors import InputError
from sim.results.score import REFUSED, Score
from sim.scenario.schema import Settings
from sim.source import digest
from sim.streams import derived_seed
from sim.study import scaling
from sim.study.executors import Executor
from sim.study.journal import sealed
from sim.study.optimizer.goal import Goal
from sim.study.optimizer.trial import Trial
from sim.study.task import Failure, Task

FORMAT = 1
LABEL = "Trials"
SEARCH, FRESH = "search", "fresh"
"""The streams of seeds: the verdict never sees those of the search."""


class Candidate(NamedTuple):
    keys: dict[str, str]
    """What it changes. The scenario's own policy changes nothing."""
    settings: Settings | None
    """None if the keys are refused."""


class Request(NamedTuple):
    candidate: Candidate
    load: float | None
    """None for the scenario's own traffic."""
    stream: str
    number: int
    """Trials with the same of these two see the same arrivals, slots, fading and noise."""


class Bench:
    def __init__(self, executor: Executor, goal: Goal, path: Path | None) -> None:
        self._executor, self.goal, self._path = executor, goal, path
        self._stored = _read(path) if path else {}
        self._since = time.monotonic()
        self.seconds, self.last_s, self.trials, self.replayed = 0.0, 0.0, 0, False
        """The time of all rounds and of the last, and whether that was only replayed."""

    def run(self, requests: Sequence[Request], effort: float) -> list[Score]:
        key = digest([(r.candidate.keys, *r[1:]) for r in requests], effort)
        self.replayed = key in self._stored
        if self.replayed:
            self.last_s, scores = self._stored[key]
        else:
            scores = self._compute(requests, Trial(self.goal, effort, requests[0].stream == FRESH))
            self.last_s = time.monotonic() - self._since
            self._write(key, scores)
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

    def _write(self, key: str, scores: list[Score]) -> None:
        if self._path:
            entry = json.dumps([FORMAT, key, self.last_s, scores], separators=(",", ":"))
            with contextlib.suppress(OSError):  # without it, a search only starts over
                self._path.parent.mkdir(parents=True, exist_ok=True)
                with self._path.open("ab") as file:
                    file.write(b"\n" + sealed(entry.encode()))


def _read(path: Path) -> dict[str, tuple[float, list[Score]]]:
    """A line is a checksum, then [format, the round's key, its seconds, its scores]."""
    try:
        lines = path.read_bytes().splitlines(keepends=True)
    except OSError:
        return {}
    entries = (json.loads(line[9:]) for line in lines if line == sealed(line[9:-1]))
    return {
        entry[1]: (entry[2], [Score(*each) for each in entry[3]])
        for entry in entries
        if entry[0] == FORMAT
    }

"""Computing the points that are not stored yet."""

import contextlib
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from sim.network.models import table_store
from sim.results.types import PointResult
from sim.results.views.wording import describe
from sim.scenario.errors import InputError
from sim.scenario.fingerprint import fingerprint
from sim.scenario.loading import Point
from sim.study import executors
from sim.study.cluster import on_cluster
from sim.study.progress import Monitor
from sim.study.store import Store
from sim.study.task import Failure, Outcome, Task
from sim.study.workers import available_cores


class Study:
    """Where and how points are computed. None of it changes a number."""

    def __init__(
        self,
        out: str | os.PathLike[str] | None = None,
        jobs: int | None = None,
        trace: bool = False,
        scheduler: str | None = None,
        monitor: Monitor | None = None,
    ) -> None:
        if jobs is not None and not 1 <= jobs <= 4096:
            raise InputError(f"jobs must be from 1 to 4096; got {jobs}")
        if trace and out is None:
            raise InputError("a trace needs a folder; give `out`")
        self.out = None if out is None else Path(out)
        self._store = Store(self.out.absolute()) if self.out else None
        self._jobs, self._trace, self._scheduler = jobs, trace, scheduler
        self._monitor = monitor or Monitor()
        self.failures: list[Failure] = []

    def compute(self, points: Sequence[Point]) -> list[PointResult]:
        """Return each point's result. A new one is stored as soon as it is finished."""
        tasks = [self.task(point) for point in points]
        results = {task.key: found for task in tasks if (found := self._stored(task))}
        waiting = list({task.key: task for task in tasks if task.key not in results}.values())
        self._monitor.plan(len(waiting), len(results))
        if waiting:
            with contextlib.closing(self._execute(waiting)) as outcomes:
                for task, outcome in outcomes:
                    results[task.key] = self._keep(task, outcome)
                    self._monitor.finish(task.label, point=True)
        return [
            replace(results[t.key], parameters=p.parameters)
            for t, p in zip(tasks, points, strict=True)
        ]

    def task(self, point: Point) -> Task:
        key = fingerprint(point.settings)
        task = Task(key, describe(point.parameters) or "Simulating", point.settings)
        if not self._store:
            return task
        traced = self._trace and point.settings.experiment == "network"
        return replace(
            task, trace=self._store.trace(key) if traced else None, journal=self._store.journal(key)
        )

    def _stored(self, task: Task) -> PointResult | None:
        if not self._store or (task.trace and not self._store.has_trace(task.key)):
            return None
        return self._store.get(task.key)

    def _keep(self, task: Task, outcome: Outcome) -> PointResult:
        if isinstance(outcome, Failure):
            self.failures.append(outcome)
            return PointResult(error=outcome.message)
        if not self._store:
            return outcome
        self._store.put(task.key, task.settings, outcome)
        if task.trace and not self._store.has_trace(task.key):
            note = f"The trace lies on a worker's own disk, in {task.trace}: use a shared --out."
            return replace(outcome, notes=(*outcome.notes, note))
        return outcome

    def _execute(self, tasks: list[Task]) -> executors.Outcomes:
        if self._scheduler:
            return on_cluster(tasks, self._scheduler, self._monitor)
        # Tables come first, so that points do not each build them. A decoder that fails there
        # fails again in its own points, which report it.
        with contextlib.closing(self._on_this_machine(_missing_tables(tasks))) as tables:
            for table, _ in tables:
                self._monitor.finish(table.label, point=False)
        return self._on_this_machine(tasks)

    def _on_this_machine(self, tasks: list[Task]) -> executors.Outcomes:
        jobs = self._jobs or available_cores()
        tasks = [replace(task, cores=max(jobs // len(tasks), 1)) for task in tasks]
        if jobs == 1 or len(tasks) <= 1:
            return executors.in_process(tasks, self._monitor)
        return executors.on_workers(tasks, jobs, self._monitor)


def _missing_tables(tasks: Iterable[Task]) -> list[Task]:
    """Return a task for each table that is not cached, the slowest first."""
    needed = {
        table_store.path_of(settings, users).stem: (settings, users)
        for settings in (task.settings for task in tasks)
        if settings.receiver.model == "table" or settings.experiment == "bound"
        for users in table_store.sizes(settings)
    }
    missing = []
    for key, (settings, users) in sorted(needed.items(), key=lambda item: -item[1][1]):
        if not table_store.stored(settings, users):
            decoder, snr_db = Path(settings.receiver.decoder.name).name, settings.channel.snr_db
            label = f"Table for {decoder}, {snr_db:g} dB, collisions of {users}"
            missing.append(Task(key, label, settings, table=users))
    return missing

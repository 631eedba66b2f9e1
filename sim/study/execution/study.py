"""Computing the points that are not stored yet."""

import contextlib
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from sim.diagnose import advice, caveats
from sim.errors import InputError
from sim.measure.measurement import Measurement
from sim.measure.plan import meter_plan
from sim.measure.results.link import with_budget
from sim.measure.results.point_record import PointRecord, point_record
from sim.measure.trace.header import About
from sim.measure.types import PointResult, with_notes
from sim.notes import warning
from sim.scenario.experiments import EXPERIMENTS
from sim.scenario.fingerprint import fingerprint
from sim.scenario.loading import Point
from sim.study.execution.cluster import Cluster
from sim.study.execution.executors import Executor, Local
from sim.study.execution.task import Failure, Outcome, Simulate, Task, Work
from sim.study.experiments.run import Run
from sim.study.progress import Monitor
from sim.study.storage.journal import Journal
from sim.study.storage.store import Store
from sim.views.wording import describe

_SIMULATE = Simulate()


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

    def task(self, point: Point, work: Work = _SIMULATE, name: str = "") -> Task:
        """Return the task of a point's first run."""
        key = fingerprint(point.settings, work)
        task = Task(key, describe(point.parameters) or "Simulating", point.settings, work)
        if not self._store:
            return task
        traced = self._trace and EXPERIMENTS[point.settings.experiment].has_time
        trace = self._store.trace(key) if traced else None
        return replace(
            task,
            run=Run(
                trace=trace, journal=self._store.journal(key), about=About(name, point.parameters)
            ),
        )

    def compute(self, tasks: Sequence[Task]) -> list[PointRecord]:
        """Return the record of each task's point. Work is stored as soon as it is finished."""
        found = {task.key: stored for task in tasks if (stored := self._stored(task))}
        points = {task.key: task for task in tasks if task.key not in found}
        runs: dict[str, dict[int, Measurement]] = {key: {} for key in points}
        waiting = [run for task in points.values() for run in self._runs(task, runs[task.key])]
        self._monitor.plan(len(points), len(found))
        ahead = (
            note for task in points.values() for note in caveats.before_the_start(task.settings)
        )
        if note := next(ahead, None):
            self._monitor.warn(note.text)
        if waiting:
            with self.executor() as executor:
                for task, outcome in executor.run(waiting):
                    record = None if task.key in found else self._gather(task, outcome, runs)
                    if record:
                        found[task.key] = self._keep(points[task.key], record)
                    self._monitor.finish(task.label, point=record is not None)
        return [found[task.key] for task in tasks]

    def _stored(self, task: Task) -> PointRecord | None:
        if not self._store or (task.run.trace and not self._store.has_trace(task.key)):
            return None
        self._store.name_trace(task.key, task.run.about)
        return self._store.record(task.key)

    def _runs(self, task: Task, done: dict[int, Measurement]) -> list[Task]:
        """Return a task for each run of a point, but put those that are stored into `done`."""
        count, store = task.work.runs(task.settings), self._store
        if count == 1:
            return [task]
        waiting = []
        for number in range(count):
            run = task.run if not number else Run(number)
            stored = store and Journal(store.journal(task.key, number)).kept(Measurement)
            untraced = store and run.trace and not store.has_trace(task.key)
            if stored and not untraced and len(done) < count - 1:
                done[number] = stored
                continue
            run = replace(run, journal=store.journal(task.key, number) if store else None)
            waiting.append(replace(task, label=f"{task.label}, run {number + 1}", run=run))
        self._monitor.join(task.label, [each.label for each in waiting])
        return waiting

    def _gather(
        self, task: Task, outcome: Outcome, runs: dict[str, dict[int, Measurement]]
    ) -> PointRecord | None:
        """Return the point's record, unless it waits for more of its runs."""
        if isinstance(outcome, Failure):
            self.failures.append(outcome)
            return PointRecord(PointResult(error=outcome.message))
        if isinstance(outcome, PointRecord):
            return outcome
        assert isinstance(outcome, Measurement)
        done, count = runs[task.key], task.work.runs(task.settings)
        done[task.run.number] = outcome
        if len(done) < count:
            if self._store:
                Journal(self._store.journal(task.key, task.run.number)).keep(outcome)
            return None
        each = [done.pop(number) for number in range(count)]
        measured = Measurement.pooled(each) if count > 1 else outcome
        record = point_record(meter_plan(task.settings), measured)
        notes = advice.notes(task.settings, record, measured)
        return replace(record, result=with_notes(record.result, notes))

    def _keep(self, task: Task, record: PointRecord) -> PointRecord:
        record = with_budget(task.settings, record)
        if not self._store or record.result.error:
            return record
        self._store.put(task.key, task.settings, record)
        if (trace := task.run.trace) and not self._store.has_trace(task.key):
            text = f"The trace lies on a worker's own disk, in {trace}: use a shared --out"
            return replace(record, result=with_notes(record.result, [warning("far_trace", text)]))
        return record

    def executor(self) -> contextlib.closing[Executor]:
        if self._scheduler:
            return contextlib.closing(Cluster(self._scheduler, self._monitor))
        return contextlib.closing(Local(self._jobs, self._monitor))

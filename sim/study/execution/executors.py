"""Running tasks on this machine."""

import contextlib
import functools
import queue
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Generator, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from dataclasses import replace
from typing import Any

from sim.scenario.radio import Radio
from sim.study.execution.task import Failure, Outcome, Prepare, Task, perform
from sim.study.progress import Monitor
from sim.study.workers import start_pool, stop_pool, usable_jobs

Outcomes = Generator[tuple[Task, Outcome], None, None]
"""Each task with its outcome, as they finish."""

_DIED = "its worker died; it may have run out of memory, or a plug-in crashed"
_reports: list[Any] = []
"""In a worker, the queue that leads to the monitor."""


class Executor(ABC):
    """Runs tasks, and keeps its workers from one call of `run` to the next until it is closed."""

    @abstractmethod
    def run(self, tasks: Sequence[Task]) -> Outcomes: ...

    @abstractmethod
    def close(self) -> None: ...


class Local(Executor):
    """Each worker has a pool to itself, so one that dies takes only its own task with it."""

    def __init__(self, jobs: int | None, monitor: Monitor) -> None:
        self._jobs, self._monitor = usable_jobs(jobs), monitor
        self._idle: list[Any] = []
        self._running: dict[Future[Outcome], tuple[Task, Any]] = {}
        self._reports: Any = None
        self._prepared = set[str]()

    def run(self, tasks: Sequence[Task]) -> Outcomes:
        # Tables come first, so that points do not each build them. A decoder that fails there
        # fails again in its own points, which report it.
        tables = [task for task in _preparations(tasks) if task.key not in self._prepared]
        for table, _ in self._run(tables):
            self._prepared.add(table.key)
            self._monitor.finish(table.label, point=False)
        yield from self._run(tasks)

    def close(self) -> None:
        for pool in [*self._idle, *(pool for _, pool in self._running.values())]:
            stop_pool(pool)
        self._idle, self._running = [], {}

    def _run(self, tasks: Sequence[Task]) -> Outcomes:
        jobs = self._jobs
        tasks = [replace(t, run=replace(t.run, cores=max(jobs // len(tasks), 1))) for t in tasks]
        if jobs > 1 and len(tasks) > 1:
            yield from self._on_workers(deque(tasks), jobs)
            return
        for task in tasks:
            yield task, perform(task, functools.partial(self._monitor.update, task.label))

    def _on_workers(self, waiting: deque[Task], jobs: int) -> Outcomes:
        from loky.backend import get_context

        self._reports = self._reports or get_context("loky").Queue()
        idle, running = self._idle, self._running
        while waiting or running:
            while waiting and len(running) < jobs:
                pool = idle.pop() if idle else start_pool(1, _listen, self._reports)
                task = waiting.popleft()
                running[pool.submit(_work, task)] = task, pool
            finished, _ = wait(running, 0.2, FIRST_COMPLETED)
            with contextlib.suppress(queue.Empty):
                while True:
                    self._monitor.update(*self._reports.get_nowait())
            for future in finished:
                task, pool = running.pop(future)
                if isinstance(future.exception(), BrokenExecutor):
                    stop_pool(pool)
                    yield task, Failure(_DIED)
                else:
                    idle.append(pool)
                    yield task, future.result()


def _preparations(tasks: Iterable[Task]) -> list[Task]:
    """Return a task for each table or curve that is not cached, the slowest of each point first."""
    found: dict[str, tuple[int, Task]] = {}
    for settings in {task.key: task.settings for task in tasks}.values():
        radio = Radio(settings)
        for rank, (key, label, _) in enumerate(radio.kind.preparations(radio.setup)):
            found.setdefault(key, (rank, Task(key, label, settings, Prepare(key))))
    return [task for _, task in sorted(found.values(), key=lambda pair: pair[0])]


def _listen(reports: Any) -> None:
    _reports.append(reports)


def _work(task: Task) -> Outcome:
    return perform(task, lambda share: _reports[0].put((task.label, share)))

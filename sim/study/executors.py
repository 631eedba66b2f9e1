"""Running tasks on this machine."""

import contextlib
import functools
import queue
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from typing import Any

from sim.study.progress import Monitor
from sim.study.task import Failure, Outcome, Task, perform
from sim.study.workers import start_pool, stop_pool

Outcomes = Generator[tuple[Task, Outcome], None, None]
"""Each task with its outcome, as they finish."""

_reports: list[Any] = []
"""In a worker, the queue that leads to the monitor."""


def in_process(tasks: Sequence[Task], monitor: Monitor) -> Outcomes:
    for task in tasks:
        yield task, perform(task, functools.partial(monitor.update, task.label))


def on_workers(tasks: Sequence[Task], jobs: int, monitor: Monitor) -> Outcomes:
    """Each worker has a pool to itself, so one that dies takes only its own task with it."""
    from loky.backend import get_context

    reports = get_context("loky").Queue()
    waiting, idle = deque(tasks), list[Any]()
    running: dict[Future[Outcome], tuple[Task, Any]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < jobs:
                pool = idle.pop() if idle else start_pool(1, _listen, reports)
                task = waiting.popleft()
                running[pool.submit(_work, task)] = task, pool
            finished, _ = wait(running, 0.2, FIRST_COMPLETED)
            with contextlib.suppress(queue.Empty):
                while True:
                    monitor.update(*reports.get_nowait())
            for future in finished:
                task, pool = running.pop(future)
                if isinstance(future.exception(), BrokenExecutor):
                    stop_pool(pool)
                    yield (
                        task,
                        Failure(
                            "its worker died; it may have run out of memory, or a plug-in crashed"
                        ),
                    )
                else:
                    idle.append(pool)
                    yield task, future.result()
    finally:
        for pool in [*idle, *(pool for _, pool in running.values())]:
            stop_pool(pool)


def _listen(reports: Any) -> None:
    _reports.append(reports)


def _work(task: Task) -> Outcome:
    return perform(task, lambda share: _reports[0].put((task.label, share)))

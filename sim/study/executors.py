"""Running tasks on this machine."""

import contextlib
import functools
import os
import queue
import signal
import threading
import time
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from typing import Any

from sim.study.progress import Monitor
from sim.study.task import Failure, Outcome, Task, perform

Outcomes = Generator[tuple[Task, Outcome], None, None]
"""Each task with its outcome, as they finish."""

_reports: Any = None
"""In a worker, the queue that leads to the monitor."""


def available_cores() -> int:
    import loky

    return int(loky.cpu_count())


def in_process(tasks: Sequence[Task], monitor: Monitor) -> Outcomes:
    for task in tasks:
        yield task, perform(task, functools.partial(monitor.update, task.label))


def on_workers(tasks: Sequence[Task], jobs: int, monitor: Monitor) -> Outcomes:
    """Each worker has a pool to itself, so one that dies takes only its own task with it."""
    import loky
    from loky.backend import get_context

    reports = get_context("loky").Queue()
    waiting, idle = deque(tasks), list[Any]()
    running: dict[Future[Outcome], tuple[Task, Any]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < jobs:
                pool = (
                    idle.pop()
                    if idle
                    else loky.ProcessPoolExecutor(
                        1,
                        initializer=_start_worker,
                        initargs=(reports, os.getpid()),
                        env=_ONE_THREAD,
                    )
                )
                task = waiting.popleft()
                running[pool.submit(_work, task)] = task, pool
            finished, _ = wait(running, 0.2, FIRST_COMPLETED)
            with contextlib.suppress(queue.Empty):
                while True:
                    monitor.update(*reports.get_nowait())
            for future in finished:
                task, pool = running.pop(future)
                if isinstance(future.exception(), BrokenExecutor):
                    pool.shutdown(kill_workers=True)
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
            pool.shutdown(kill_workers=True)


_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


def _start_worker(reports: Any, parent: int) -> None:
    global _reports  # noqa: PLW0603
    _reports = reports
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends its workers itself
    os.dup2(2, 1)  # what a plug-in prints stays out of the results

    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=end_with_parent, daemon=True).start()


def _work(task: Task) -> Outcome:
    return perform(task, lambda share: _reports.put((task.label, share)))

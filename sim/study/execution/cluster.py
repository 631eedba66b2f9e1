"""Running tasks on a dask.distributed cluster."""

import contextlib
import itertools
import pickle
import queue
import time
import uuid
from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sim.errors import InputError
from sim.source import model_version
from sim.study.execution.executors import Executor, Outcomes
from sim.study.execution.task import Failure, Outcome, Task, perform
from sim.study.progress import Monitor

_ANSWER_S, _POLL_S = 15, 0.5
"""The timeout of a call to the scheduler, and the time between two polls of its workers."""
_GRACE_S = 30
"""How long to wait for a worker with our code. The first has no limit: its job may be queued."""
_MOST_DEATHS = 3
_SAME = "install the same seekdecode, NumPy and SciPy everywhere"


class _GoneError(Exception):
    """Nothing is left to work on the tasks."""


class Cluster(Executor):
    """Hands each task, with its plug-ins and files, to a worker that has the same code as we do."""

    def __init__(self, address: str, monitor: Monitor) -> None:
        self._address, self._monitor = address, monitor
        self._topic = f"seekdecode-{uuid.uuid4().hex}"
        self._client: Any = None
        self._matches: dict[str, bool] = {}
        self._threads: dict[str, int] = {}
        """The threads of each connected worker that has our code."""
        self._polled = self._reminded = -float("inf")
        self._alone_since: float | None = None

    def run(self, tasks: Sequence[Task]) -> Outcomes:
        self._client = self._client or self._connect()
        waiting, deaths = deque(enumerate(tasks)), Counter[int]()
        running: dict[Any, tuple[int, str]] = {}
        done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        try:
            while waiting or running:
                self._poll_workers()
                for future in [
                    f for f, (_, at) in running.items() if at not in self._threads and not f.done()
                ]:
                    done.put(future)
                self._hand_out(waiting, running, done)
                try:
                    future = done.get(timeout=_POLL_S)
                except queue.Empty:
                    continue
                if future not in running:
                    continue
                outcome = self._outcome(future)
                number, _ = running.pop(future)
                deaths[number] += outcome is None
                if outcome is None and deaths[number] < _MOST_DEATHS:
                    waiting.appendleft((number, tasks[number]))
                else:
                    yield (
                        tasks[number],
                        outcome or Failure("it has ended each worker that tried it"),
                    )
        except _GoneError as error:
            failure = Failure(f"{error}. Finished points are kept: run the same command again")
            for number, _ in [*running.values(), *waiting]:
                yield tasks[number], failure

    def close(self) -> None:
        if self._client:
            with contextlib.suppress(OSError):
                self._client.close(timeout=2)

    def _hand_out(
        self, waiting: deque[tuple[int, Task]], running: dict[Any, tuple[int, str]], done: Any
    ) -> None:
        import cloudpickle

        busy = Counter(worker for _, worker in running.values())
        free = (
            worker for worker, count in self._threads.items() for _ in range(count - busy[worker])
        )
        for worker in itertools.islice(free, len(waiting)):
            number, task = waiting.popleft()
            data = cloudpickle.dumps(task)  # which the scheduler then need not understand
            future = self._ask(
                self._client.submit, _work, data, self._topic, workers=[worker], pure=False
            )
            running[future] = number, worker
            future.add_done_callback(done.put)

    def _outcome(self, future: Any) -> Outcome | None:
        """Return a task's outcome, or None if the task was lost with its worker."""
        import distributed

        try:
            if future.status in ("finished", "error"):
                outcome: Outcome = future.result(timeout=_ANSWER_S)
                return outcome
        except (distributed.KilledWorker, distributed.CancelledError, OSError):
            pass
        except Exception as error:
            return Failure(f"the cluster could not run it: {error!r}")
        self._polled = -float("inf")
        self._poll_workers()
        self._ask(future.cancel)
        return None

    def _ask(self, call: Any, *arguments: Any, **keywords: Any) -> Any:
        try:
            if self._client.status == "running":
                return call(*arguments, **keywords)
        except Exception:
            pass
        raise _GoneError(f"the scheduler at {self._address} is gone")

    def _poll_workers(self) -> None:
        """Update the usable workers. Warn of any with other code, and if there are none."""
        if (now := time.monotonic()) < self._polled + _POLL_S:
            return
        client, before = self._client, self._threads
        present = self._ask(
            lambda: client.sync(client.scheduler.ncores, callback_timeout=_ANSWER_S)
        )
        for worker in sorted(present.keys() - self._matches.keys()):
            self._matches[worker] = self._version(client.run, workers=[worker]) == {
                worker: model_version()
            }
            if not self._matches[worker]:
                self._monitor.warn(
                    f"The worker at {worker} has other code, and gets no work: {_SAME}."
                )
        self._threads = {
            worker: count for worker, count in present.items() if self._matches[worker]
        }
        self._polled = time.monotonic()
        if self._threads:
            self._alone_since = None
        elif self._matches:
            self._wait_for_another(now, bool(before))
        elif now > self._reminded + _GRACE_S:
            self._monitor.warn(
                "The cluster has no worker yet. Waiting for the first; Ctrl-C stops."
            )
            self._reminded = now

    def _wait_for_another(self, now: float, just_left: bool) -> None:
        if self._alone_since is None:
            self._alone_since = now
            who = "The last worker that matches has gone" if just_left else "No worker matches"
            self._monitor.warn(f"{who}. Waiting {_GRACE_S} s for another.")
        if now > self._alone_since + _GRACE_S:
            others = [worker for worker, matches in self._matches.items() if not matches]
            differ = ""
            if others:
                differ = f", and those at {', '.join(others[:8])} have other code: {_SAME}"
            raise _GoneError(f"the cluster has no worker left to run it{differ}")

    @staticmethod
    def _version(run: Any, **where: Any) -> Any:
        try:
            return run(model_version, **where)
        except Exception:  # it has no seekdecode, or has just gone
            return None

    def _connect(self) -> Any:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "--scheduler needs dask.distributed; in the project's folder, run "
                "python bootstrap.py cluster, or pip install '.[cluster]' in your own environment"
            ) from None
        try:
            client = distributed.Client(self._address, timeout=_ANSWER_S, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"--scheduler {self._address}: no scheduler answers ({error}); give the address "
                "that `dask scheduler` prints, such as tcp://127.0.0.1:8786"
            ) from None
        if self._version(client.run_on_scheduler) is None:
            client.close()
            raise InputError(
                f"--scheduler {self._address}: it cannot import seekdecode; install it there too"
            )
        client.subscribe_topic(self._topic, lambda event: self._monitor.update(*event[1]))
        return client


def _work(data: bytes, topic: str) -> Outcome:
    import distributed

    worker, task = distributed.get_worker(), pickle.loads(data)
    task = replace(task, run=replace(task.run, journal=None))  # the disk may not be shared
    return perform(task, lambda share: worker.log_event(topic, (task.label, share)))

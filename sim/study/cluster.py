"""Running tasks on a dask.distributed cluster."""

import uuid
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sim.errors import InputError
from sim.source import model_version
from sim.study.executors import Executor, Outcomes
from sim.study.progress import Monitor
from sim.study.task import Failure, Outcome, Task, perform

_CONNECT_S = 15


class Cluster(Executor):
    """A task carries its plug-ins and files. A dead worker's task goes to another."""

    def __init__(self, address: str, monitor: Monitor) -> None:
        self._address, self._monitor = address, monitor
        self._topic = f"seekdecode-{uuid.uuid4().hex}"
        self._client: Any = None

    def run(self, tasks: Sequence[Task]) -> Outcomes:
        client = self._client = self._client or self._connect()
        import distributed

        if not client.nthreads():
            self._monitor.update("Waiting for the cluster's first worker", 0.0)
            client.wait_for_workers(1)
            self._monitor.finish("Waiting for the cluster's first worker", point=False)
        futures = {
            client.submit(_work, task, model_version(), self._topic, pure=False): task
            for task in tasks
        }
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except Exception as error:
                outcome = Failure(f"the cluster could not run it: {error!r}")
            yield futures[future], outcome

    def close(self) -> None:
        if self._client:
            self._client.close()

    def _connect(self) -> Any:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "--scheduler needs dask.distributed; in the project's folder, run "
                "python bootstrap.py cluster, or pip install '.[cluster]' in your own environment"
            ) from None
        try:
            client = distributed.Client(self._address, timeout=_CONNECT_S, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"--scheduler {self._address}: no scheduler answers ({error}); give the address "
                "that `dask scheduler` prints, such as tcp://127.0.0.1:8786"
            ) from None
        client.subscribe_topic(self._topic, lambda event: self._monitor.update(*event[1]))
        return client


def _work(task: Task, version: str, topic: str) -> Outcome:
    import distributed

    if version != model_version():
        return Failure(
            "a worker has another seekdecode, numpy or scipy; install the same everywhere"
        )
    worker = distributed.get_worker()
    task = replace(task, run=replace(task.run, journal=None))  # its disk may be another
    return perform(task, lambda share: worker.log_event(topic, (task.label, share)))

"""Worker processes that never outlive the run."""

import os
import signal
import threading
import time
from collections.abc import Callable
from typing import Any


def available_cores() -> int:
    import loky

    return int(loky.cpu_count())


def start_pool(size: int, setup: Callable[..., object], *arguments: object) -> Any:
    """Return an executor whose workers have each called `setup`. End it with `stop_pool`."""
    import loky

    return loky.ProcessPoolExecutor(
        size,
        initializer=_start,
        initargs=(os.getpid(), setup, arguments),
        env={"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
    )


def stop_pool(pool: Any) -> None:
    pool.shutdown(kill_workers=True)


def _start(parent: int, setup: Callable[..., object], arguments: tuple[object, ...]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends its workers itself
    os.dup2(2, 1)  # what a plug-in prints stays out of the results

    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=end_with_parent, daemon=True).start()
    setup(*arguments)

"""Worker processes that never outlive the run."""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable
from typing import Any

_FILES_EACH, _FILES_SPARE = 8, 48


def usable_jobs(wanted: int | None) -> int:
    """Return how many workers there can be: by default, one for each core.

    A process of a `multiprocessing.Pool` may have no children. And each worker takes some of the
    files that a process may have open, of which macOS allows 256 until it is asked for more.
    """
    if wanted == 1 or multiprocessing.current_process().daemon:
        return 1
    import loky

    jobs = wanted or int(loky.cpu_count())
    if sys.platform == "win32":
        return jobs
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < (needed := _FILES_EACH * jobs + _FILES_SPARE):
        with contextlib.suppress(ValueError, OSError):
            raised = needed if hard == resource.RLIM_INFINITY else min(needed, hard)
            resource.setrlimit(resource.RLIMIT_NOFILE, (raised, hard))
            soft = raised
        if soft < needed:
            jobs = max((soft - _FILES_SPARE) // _FILES_EACH, 1)
            warnings.warn(
                f"only {soft} files may be open, which is enough for {jobs} jobs; raise ulimit -n",
                stacklevel=1,
            )
    return jobs


def start_pool(size: int, setup: Callable[..., object], *arguments: object) -> Any:
    """Return an executor whose workers have each called `setup`. End it with `stop_pool`."""
    import loky

    return loky.ProcessPoolExecutor(
        size,
        initializer=_start,
        initargs=(os.getpid(), setup, arguments),
        env={
            "OPENBLAS_NUM_THREADS": "1",
            "OMP_NUM_THREADS": "1",
            "LOKY_MAX_MEMORY_LEAK_SIZE": "1e15",
        },
    )


def stop_pool(pool: Any) -> None:
    pool.shutdown(kill_workers=True)


def _start(parent: int, setup: Callable[..., object], arguments: tuple[object, ...]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends its workers itself
    os.dup2(2, 1)  # what a plug-in prints stays out of the results

    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    setup(*arguments)


def _end_with(parent: int) -> None:
    import psutil

    with contextlib.suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.2)
    os._exit(1)

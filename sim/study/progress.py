"""Progress reports from running work."""

import contextlib
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

Report = Callable[[float | None], object]
"""Takes the share of a task that is done, or None when a kernel starts to compile."""


class Monitor:
    """Receives a study's progress. This base class passes on only warnings."""

    def plan(self, waiting: int, stored: int) -> None:
        """`waiting` points are to be computed, and `stored` were found finished."""

    def join(self, point: str, runs: Sequence[str]) -> None:
        """The tasks `runs` are the replications that `point` still waits for."""

    def update(self, task: str, share: float | None) -> None:
        """A task, such as a point or a table, has reported."""

    def finish(self, task: str, *, point: bool) -> None:
        """A task has ended."""

    def warn(self, line: str) -> None:
        """Something is amiss, and the work goes on."""
        warnings.warn(line, stacklevel=1)


def throttled(report: Report) -> Report:
    """Pass on at most five shares a second."""
    due = 0.0

    def passed(share: float | None) -> None:
        nonlocal due
        if share is None or time.monotonic() >= due:
            due = time.monotonic() + 0.2
            report(share)

    return passed


@contextlib.contextmanager
def compile_notices(report: Report) -> Iterator[None]:
    """Report when numba starts to compile."""
    from numba.core import event

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: Any) -> None:
            report(None)

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield

"""Tables on standard output, and progress on standard error."""

import sys
import threading
import time
from collections.abc import Iterable
from types import TracebackType
from typing import Self

from rich import box, progress
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from sim.notes import Note
from sim.study.progress import Monitor
from sim.views.grid import Grid
from sim.views.wording import printable

_LOG_SECONDS, _PACE_SECONDS = 10, 2


def _console(*, stderr: bool = False) -> Console:
    """Return a console that prints users' text as typed."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def say(line: str) -> None:
    """Print a line that is not a result."""
    print(printable(line), file=sys.stderr, flush=True)


def print_notes(notes: Iterable[Note]) -> None:
    """Print notes. Warnings say that they are, and on a terminal the others are dim."""
    console = _console(stderr=True)
    for note in notes:
        line = Text(printable(note.text), style="dim")
        if note.severity == "warning":
            line = Text.assemble(("Warning: ", "bold yellow"), line.plain)
        console.print(line, soft_wrap=True)


def show(name: str, grids: Iterable[Grid]) -> None:
    console = _console()
    console.print(printable(name), style="bold", soft_wrap=True)
    for grid in grids:
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 0, 0, 1))
        widths = []
        for at, (title, numeric) in enumerate(zip(grid.header, grid.numeric, strict=True)):
            widths.append(max(map(len, [*title.split(), *(row[at] for row in grid.rows)])))
            wide = len(title) if len(grid.header) <= 4 else 0
            table.add_column(
                title, justify="right" if numeric else "left", width=max(widths[-1], wide)
            )
        for row in grid.rows:
            table.add_row(*row)
        # A number is never cut short, even if the terminal then has to wrap the line.
        console.width = max(console.width, sum(widths) + 3 * len(widths) + 20)
        console.print(grid.title, soft_wrap=True)
        console.print(table)
        for line in grid.notes:
            console.print(line, soft_wrap=True)
        console.print()


class Bars(Monitor):
    """A bar for each running task, with the time left. In a log, a line now and then."""

    def __init__(self, *, quiet: bool = False) -> None:
        """With `quiet`, the caller announces finished points itself."""
        self._quiet = quiet
        console = _console(stderr=True)
        self._bars = progress.Progress(
            progress.TextColumn(
                "{task.description}", markup=False, table_column=Column(max_width=60, no_wrap=True)
            ),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TextColumn("{task.fields[left]}"),
            console=console,
            transient=True,
            redirect_stdout=False,
            refresh_per_second=4,
            disable=not console.is_terminal,
        )
        self._live = console.is_terminal
        self._lock = threading.Lock()
        self._tasks: dict[str, progress.TaskID] = {}
        self._finished: set[str] = set()
        self._paced: dict[str, tuple[float, float]] = {}
        """The time and the share from which a task's pace is taken."""
        self._overall: progress.TaskID | None = None
        self._done = self._planned = 0
        self._compiling = False
        self._log_due = time.monotonic() + _LOG_SECONDS / 2

    def __enter__(self) -> Self:
        self._bars.start()
        return self

    def __exit__(self, *_: type[BaseException] | BaseException | TracebackType | None) -> None:
        if self._live:
            self._bars.stop()

    def plan(self, waiting: int, stored: int) -> None:
        self._done, self._planned = 0, waiting
        self._finished.clear()
        if stored and not self._quiet:
            say(f"{stored} of {stored + waiting} points were already finished.")
        if waiting > 1:
            self._overall = self._bars.add_task(f"All {waiting} points", total=waiting, left="")

    def update(self, task: str, share: float | None) -> None:
        with self._lock:
            if share is None:
                if not self._compiling:
                    say("Compiling kernels. This takes up to a minute, and later runs reuse them.")
                self._compiling = True
                self._paced.pop(task, None)
            elif task not in self._finished:
                if task not in self._tasks:
                    self._tasks[task] = self._bars.add_task(task, total=1, left="")
                self._bars.update(self._tasks[task], completed=share, left=self._left(task, share))

    def warn(self, line: str) -> None:
        print_notes([Note("progress", "warning", (), line)])

    def _left(self, task: str, share: float) -> str:
        """Return the time left, and log it. Loading and compiling say nothing of the pace."""
        now = time.monotonic()
        since, before = self._paced.setdefault(task, (now, share)) if share else (now, 0)
        if now < since + _PACE_SECONDS or share <= before:
            return ""
        left = f"about {(1 - share) * (now - since) / (share - before):,.0f} s left"
        if not self._live and now >= self._log_due:
            self._log_due = now + _LOG_SECONDS
            say(f"{task}: {share:.0%}, {left}")
        return left

    def finish(self, task: str, *, point: bool) -> None:
        with self._lock:
            self._finished.add(task)
            self._paced.pop(task, None)
            if task in self._tasks:
                self._bars.remove_task(self._tasks.pop(task))
            self._done += point
            if point and self._overall is not None:
                self._bars.advance(self._overall)
            if not self._live and not (self._quiet or (point and self._planned == 1)):
                say(f"{task}: done" + (f" ({self._done} of {self._planned})" if point else ""))

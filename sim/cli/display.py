"""Tables on standard output, and progress on standard error."""

import sys
import textwrap
import threading
import time
from collections.abc import Iterable, Sequence
from types import TracebackType
from typing import Self

from rich import progress
from rich.console import Console
from rich.table import Column
from rich.text import Text

from sim.cli.tables import fitted
from sim.notes import Note
from sim.study.progress import Monitor
from sim.views.grid import Grid
from sim.views.wording import IN_HOURS_S, NO_BREAK, duration, printable, tied

_LOG_SECONDS, _PACE_SECONDS = 10, 2
_COLUMNS = 100


def _console(*, stderr: bool = False) -> Console:
    """Return a console that prints users' text as typed."""
    console = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    console.width = min(console.width, _COLUMNS) if console.is_terminal else _COLUMNS
    return console


def say(line: str) -> None:
    """Print a line that is not a result."""
    print(printable(line), file=sys.stderr, flush=True)


def print_notes(notes: Iterable[Note]) -> None:
    """Print notes. Warnings say that they are. In a log, each has one line, for grep."""
    console = _console(stderr=True)
    for note in notes:
        line = Text(printable(note.text), style="dim")
        if note.severity == "warning":
            line = Text.assemble(("Warning: ", "bold yellow"), line.plain)
        console.print(line, soft_wrap=not console.is_terminal)


def _hanging(line: str, width: int) -> str:
    """Indent and wrap a sentence, but never between a value and its interval."""
    wrapper = textwrap.TextWrapper(width, "  ", "    ", break_on_hyphens=False)
    return wrapper.fill(tied(line)).replace(NO_BREAK, " ")


def show(name: str, grids: Iterable[Grid], answer: Sequence[str] = ()) -> None:
    """Print the answer, and then the tables."""
    console = _console()
    console.print(printable(name), style="bold")
    for line in answer:
        console.print(_hanging(printable(line), console.width))
    if answer:
        console.print()
    for grid in grids:
        console.print(grid.title)
        for at, table in enumerate(fitted(grid, console.width)):
            if at:
                console.print()
            console.print(table, crop=False)
        for line in grid.notes:
            console.print(line, style="dim")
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
        self._runs: dict[str, tuple[str, dict[str, float]]] = {}
        """For each replication, its point and the shares of all that point's replications."""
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

    def join(self, point: str, runs: Sequence[str]) -> None:
        shares = dict.fromkeys(runs, 0.0)
        self._runs |= dict.fromkeys(runs, (point, shares))

    def update(self, task: str, share: float | None) -> None:
        with self._lock:
            if task in self._runs:
                point, shares = self._runs[task]
                if share is not None:
                    shares[task] = max(shares[task], share)  # a report may come after the end
                    share = sum(shares.values()) / len(shares)
                task = point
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
        left_s = (1 - share) * (now - since) / (share - before)
        left = f"about {duration(left_s) if left_s > IN_HOURS_S else f'{left_s:,.0f} s'} left"
        if not self._live and now >= self._log_due:
            self._log_due = now + _LOG_SECONDS
            say(f"{task}: {share:.0%}, {left}")
        return left

    def finish(self, task: str, *, point: bool) -> None:
        if task in self._runs:
            if not point:
                self.update(task, 1)
                return
            task = self._runs[task][0]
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

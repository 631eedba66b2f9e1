"""`inspect` on many packets: of one point or of all, and the explorer, which holds all."""

import contextlib
from argparse import Namespace
from collections.abc import Iterator, Sequence, Sized
from typing import Any, NamedTuple

from sim.cli.display import say, show
from sim.cli.trace_subjects import Subject, open_point, picked, print_facts, traced_points
from sim.errors import InputError
from sim.measure.types import PointResult
from sim.scenario.syntax import units
from sim.scenario.syntax.suggestions import suggestion
from sim.study.storage.folder import Folder
from sim.study.storage.publishing import pictures
from sim.views import delay_parts
from sim.views.run_plots import run_charts
from sim.views.traces import overview
from sim.views.traces.choice import Choice
from sim.views.traces.explorer import MOST_POINTS, Explorer, Heading
from sim.views.traces.reader import Row, Trace, among
from sim.views.traces.summary import TraceSummary

_EXPLORER = "inspect/explorer.html"
_SLOWEST, _MOST_SLOWEST = 5, 100_000


class _Point(NamedTuple):
    subject: Subject
    choice: Choice
    run: PointResult
    slowest: list[Row]


class _Faults:
    """A point that is damaged, or lacks the group or the window, is left out with a note.

    That is an error only for the point that was `asked` for, or if no point remains.
    """

    def __init__(self, asked: int | None) -> None:
        self._asked, self._errors = asked, dict[int, InputError]()

    @contextlib.contextmanager
    def of(self, point: int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if point == self._asked:
                raise
            self._errors[point] = error

    def require(self, remaining: Sized) -> None:
        if not len(remaining):
            raise self._errors[min(self._errors)]

    def notes(self) -> list[str]:
        return [f"Point {at} is left out: {error}" for at, error in sorted(self._errors.items())]


def inspect_whole(folder: Folder, arguments: Namespace) -> None:
    count = _SLOWEST if arguments.slowest is None else arguments.slowest
    if not 0 <= count <= _MOST_SLOWEST:
        raise InputError(f"--slowest: give a number from 0 to {_MOST_SLOWEST:,}")
    is_one = arguments.point is not None or len(traced_points(folder)) == 1
    first = picked(folder, arguments.point) if is_one else None
    traced, faults = traced_points(folder), _Faults(first)
    numbers = sorted(traced, key=lambda at: abs(at - (first or 0)))[:MOST_POINTS]
    subjects, sizes = dict[int, tuple[Subject, Choice]](), dict[int, int]()
    for at in numbers:
        with faults.of(at):
            subject = open_point(folder, at, *traced[at])
            sizes[at] = subject.trace.packet_count
            subjects[at] = subject, _choice(subject.trace, arguments)
    faults.require(subjects)
    subject, choice = next(iter(subjects.values()))
    explorer, points = Explorer(subject.name, choice), dict[int, _Point]()
    # The point that was asked for has half the page. Short traces go first, and leave their room.
    weights = {at: max(len(subjects) - 1, 1) if at == first else 1 for at in subjects}
    for at in sorted(subjects, key=lambda at: sizes[at] / weights[at]):
        (subject, choice), share = subjects[at], weights[at] / sum(weights.values())
        with faults.of(at):
            slowest = count if first in (at, None) else _SLOWEST
            summary = TraceSummary(subject.trace, choice, slowest, share)
            point = _Point(subject, choice, summary.overview(), _slowest(summary))
            if at == first:
                _print_one(point, summary, arguments)
            command = f"{arguments.program} inspect {folder.path}"
            command += "" if subject.point is None else f" --point {subject.point}"
            explorer.add(Heading(at, subject.variant, command), summary, point.run)
            points[at] = point
    faults.require(points)
    if first is None:
        _print_all([points[at] for at in sorted(points)], arguments)
    notes = faults.notes()
    if len(numbers) < len(traced):
        notes.append(
            f"Of {len(traced):,} traced points, only {min(numbers)} to {max(numbers)} are shown; "
            "for others, give --point."
        )
    for note in notes:
        say(note)
    folder.write({_EXPLORER: explorer.page(first, notes)})
    plots = "For one point's tables and plots, add --point N."
    if first is not None:
        subject, choice, run, _ = points[first]
        charts = run_charts([run], subject.trace.own_frames)
        folder.write(pictures(subject.title + overview.chosen(choice), charts, subject.prefix))
        plots = "Its plots lie beside it, as PNG and PDF."
    say(f"Click through it in {folder.path / _EXPLORER}. {plots}")


def _choice(trace: Trace, arguments: Namespace) -> Choice:
    group = arguments.group
    if group is not None:
        names = {name.lower(): name for name in trace.groups}
        if (group := names.get(group.strip().lower())) is None:
            raise InputError(
                f"--group: there is no {arguments.group}; {suggestion(arguments.group, names)}"
            )
    start_s, end_s = _time("--from", arguments.start), _time("--to", arguments.end)
    if end_s is not None and end_s <= (start_s or 0):
        raise InputError(f"--to: {end_s:g} s is not after {start_s or 0:g} s; give a later time")
    if start_s and start_s >= (last_s := trace.frames * trace.frame_s):
        raise InputError(f"--from: the trace ends at {last_s:.6g} s; give an earlier time")
    return Choice(group, start_s, end_s, arguments.by or "sent")


def _time(option: str, text: str | None) -> float | None:
    """A number alone is in seconds, as all times that `inspect` prints are."""
    try:
        found = (
            None
            if text is None
            else units.seconds(text if units.quantity(text)[1] else f"{text} s")
        )
    except ValueError as error:
        raise InputError(f"{option}: {error}") from None
    if not 0 <= (found or 0) < 1e12:
        raise InputError(
            f"{option}: {text} is out of range; times count from 0, at the run's start"
        )
    return found


def _slowest(summary: TraceSummary) -> list[Row]:
    order = summary.selection.packets()[0]
    rows = {row["packet"]: row for row in summary.trace.packets(among("packet", order))}
    return [rows[packet] for packet in order]


def _facts(point: _Point) -> dict[str, Any]:
    subject, choice, run, slowest = point
    names = {"name": subject.name, "variant": subject.variant or None}
    return names | overview.as_json(subject.trace, run, choice, slowest)


def _print_one(point: _Point, summary: TraceSummary, arguments: Namespace) -> None:
    subject, choice, run, slowest = point
    for note in overview.caveats(subject.trace):
        say(note)
    if arguments.json:
        print_facts(arguments, _facts(point), ())
        return
    show(subject.title + overview.chosen(choice), overview.grids(summary, run, slowest))
    lines = [*delay_parts.findings(run, subject.trace.own_frames)]
    lines += [f"For the story of the slowest, add --packet {row['packet']}" for row in slowest[:1]]
    lines += [f"For a case of {c}, add --packet {summary.examples[c]}" for c in run.causes]
    print_facts(arguments, None, lines)


def _print_all(points: Sequence[_Point], arguments: Namespace) -> None:
    subjects, name, choice = [p.subject for p in points], points[0].subject.name, points[0].choice
    for subject in subjects:
        for note in overview.caveats(subject.trace):
            say(f"Point {subject.point}: {note}")
    if arguments.json:
        facts = [{"point": point.subject.point} | _facts(point) for point in points]
        print_facts(arguments, {"name": name, "points": facts}, ())
        return
    runs = [(p.subject.point or 0, p.subject.variant, p.run) for p in points]
    grids = [overview.points_grid(runs, choice)]
    for subject, _, _, slowest in points if arguments.slowest else ():
        grids += overview.slowest_grid(
            subject.trace, slowest, f"The slowest of point {subject.point}"
        )
    show(name + overview.chosen(choice), grids)

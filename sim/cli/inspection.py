"""The `inspect` command."""

import json
from argparse import Namespace
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import networkx as nx

from sim.cli.display import say, show
from sim.errors import InputError
from sim.measure.trace.header import HEADER
from sim.scenario.syntax import units
from sim.scenario.syntax.suggestions import suggestion
from sim.study.storage.folder import Folder
from sim.study.storage.publishing import pictures
from sim.study.storage.store import Store
from sim.views import delay_parts
from sim.views.figures import drawing
from sim.views.figures.traces import frame_figure, terminal_figure
from sim.views.figures.window import window_figure
from sim.views.run_plots import run_charts
from sim.views.traces import overview, own_stories, stories
from sim.views.traces.explorer import explorer
from sim.views.traces.frame import Sender, frame_views
from sim.views.traces.graph import frame_graph, window_graph
from sim.views.traces.reader import Trace, among
from sim.views.traces.summary import Choice, TraceSummary
from sim.views.traces.window import window_view
from sim.views.wording import describe, printable

_EXPLORER = "inspect/explorer.html"
_SLOWEST, _MOST_SLOWEST = 5, 100_000


@dataclass(frozen=True)
class _Subject:
    folder: Folder
    trace: Trace
    name: str
    variant: str
    point: int | None
    """Its number, where there are several."""

    @property
    def title(self) -> str:
        return f"{self.name}: {self.variant}" if self.variant else self.name

    @property
    def prefix(self) -> str:
        """How the names of its drawings begin."""
        return "inspect/" if self.point is None else f"inspect/point-{self.point}-"

    def draw(self, name: str, figure: Callable[..., Any], *arguments: object) -> None:
        self.folder.write(
            drawing.files(self.prefix + name, figure, self.trace, *arguments, self.title)
        )
        say(f"Drawn in {self.folder.path / (self.prefix + name)}.png")


def inspect_command(arguments: Namespace) -> int:
    if arguments.graphml and arguments.frame is None:
        raise InputError("--graphml exports one frame's graph; add --frame N")
    if not all(0 <= (n or 0) < 2**62 for n in (arguments.packet, arguments.frame)):
        raise InputError("packets and frames count from 0; give the number of one in the trace")
    single = any(
        each is not None for each in (arguments.packet, arguments.terminal, arguments.frame)
    )
    if single and any(
        getattr(arguments, key) is not None for key in ("group", "slowest", "start", "end")
    ):
        raise InputError(
            "--group, --slowest, --from and --to choose among many packets; remove them, or "
            "--packet, --terminal or --frame"
        )
    subject = _open(Folder(arguments.folder), arguments.point)
    trace, notes = subject.trace, overview.caveats(subject.trace)
    for note in notes:
        say(note)
    if subject.variant and single:
        say(subject.title)
    if arguments.packet is not None:
        row = stories.packet_row(trace, arguments.packet)
        _print(arguments, stories.packet_json(trace, row), stories.packet_story(trace, row))
    elif arguments.terminal is not None:
        rows = stories.terminal_rows(trace, arguments.terminal)
        _print(
            arguments,
            {"packets": [stories.packet_json(trace, row) for row in rows]},
            stories.terminal_story(trace, rows),
        )
        subject.draw(f"terminal-{rows[0]['terminal']}", terminal_figure, rows)
    elif arguments.frame is not None:
        (_window if trace.own_frames else _frame)(subject, arguments)
    else:
        _whole(subject, arguments, notes)
    return 0


def _open(folder: Folder, choice: str | None) -> _Subject:
    if (folder.path / HEADER).is_file():
        header = (trace := Trace(folder.path)).header
        return _Subject(
            folder, trace, header.name or "Trace", describe(dict(header.parameters)), None
        )
    points, store = folder.manifest.points, Store(folder.home)
    traced = [at for at, (key, _) in enumerate(points) if (store.trace(key) / HEADER).is_file()]
    if not traced:
        raise InputError(
            f"{folder.path} holds no trace; run a scenario with --trace --out {folder.path}"
        )
    names = {points[at][1].lower(): at for at in traced} | {str(at): at for at in traced}
    picked = traced[0] if choice is None and len(traced) == 1 else None
    if choice is not None:
        picked = names.get(str(int(choice)) if choice.isdecimal() else choice.lower())
    if picked is None:
        listing = "".join(f"\n  --point {at}  {points[at][1]}" for at in traced)
        raise InputError(f"{folder.path} holds these traces; choose one:{listing}")
    (key, label), several = points[picked], len(points) > 1
    trace = Trace(store.trace(key))
    variant = label if several else describe(dict(trace.header.parameters))
    return _Subject(folder, trace, folder.manifest.name, variant, picked if several else None)


def _print(arguments: Namespace, facts: object, lines: Iterable[str]) -> None:
    print(
        json.dumps(facts, indent=1) if arguments.json else printable("\n".join(lines)), flush=True
    )


def _frame(subject: _Subject, arguments: Namespace) -> None:
    trace, frame = subject.trace, arguments.frame
    row, view = stories.frame_row(trace, frame), frame_views(trace, [frame])[frame]
    fields = Sender._fields if trace.header.receivers else Sender._fields[:-1]
    senders = [dict(zip(fields, each, strict=False)) for each in view.senders]
    facts = row | {"packets": senders, "slots": view.slots}
    _print(arguments, facts, stories.frame_story(trace, row, view))
    if arguments.graphml:
        _export(frame_graph(trace, frame), arguments.graphml)
    subject.draw(f"frame-{frame}", frame_figure, view)


def _window(subject: _Subject, arguments: Namespace) -> None:
    trace, frame = subject.trace, arguments.frame
    row, view = stories.frame_row(trace, frame), window_view(trace, frame)
    facts = row | own_stories.window_json(trace, view)
    _print(arguments, facts, own_stories.window_story(trace, row, view))
    if arguments.graphml:
        _export(window_graph(trace, frame, view.slots), arguments.graphml)
    subject.draw(f"frame-{frame}", window_figure, view)


def _export(graph: "nx.Graph[str]", path: Path) -> None:
    try:
        with path.open("xb") as file:
            nx.write_graphml(graph, file)
    except (FileExistsError, FileNotFoundError) as error:
        raise InputError(
            f"{path}: {error.strerror}; give --graphml a new file in a folder that exists"
        ) from None
    say(f"The graph is in {path}")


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
    return Choice(group, start_s, end_s)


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


def _whole(subject: _Subject, arguments: Namespace, notes: list[str]) -> None:
    trace, folder = subject.trace, subject.folder
    count = _SLOWEST if arguments.slowest is None else arguments.slowest
    if not 0 <= count <= _MOST_SLOWEST:
        raise InputError(f"--slowest: give a number from 0 to {_MOST_SLOWEST:,}")
    summary = TraceSummary(trace, choice := _choice(trace, arguments), count)
    run, order = summary.overview(), summary.selection.packets()[0]
    rows = {row["packet"]: row for row in trace.packets(among("packet", order))}
    slowest = [rows[packet] for packet in order]
    title = subject.title + overview.chosen(choice)
    if arguments.json:
        facts = {"name": subject.name, "variant": subject.variant or None}
        _print(arguments, facts | overview.as_json(trace, run, choice, slowest), ())
    else:
        show(title, overview.grids(trace, run, summary.timeline(10), slowest))
        lines = [*delay_parts.findings(run, trace.own_frames)]
        lines += [
            f"For the story of the slowest, add --packet {row['packet']}" for row in slowest[:1]
        ]
        lines += [f"For a case of {c}, add --packet {summary.examples[c]}" for c in run.causes]
        _print(arguments, None, lines)
    command = f"{arguments.program} inspect {folder.path}"
    command += "" if subject.point is None else f" --point {subject.point}"
    variant = (subject.variant + overview.chosen(choice)).lstrip(", ")
    folder.write({_EXPLORER: explorer(summary, run, subject.name, variant, notes, command)})
    folder.write(pictures(title, run_charts([run], trace.own_frames), subject.prefix))
    say(f"Click through it in {folder.path / _EXPLORER}. Its plots lie beside it, as PNG and PDF.")

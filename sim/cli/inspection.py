"""The `inspect` command."""

from argparse import Namespace
from pathlib import Path

import networkx as nx

from sim.cli.display import say
from sim.cli.trace_overview import inspect_whole
from sim.cli.trace_subjects import Subject, open_point, picked, print_facts, traced_points
from sim.errors import InputError
from sim.study.storage.folder import Folder
from sim.views.figures.traces import frame_figure, terminal_figure
from sim.views.figures.window import window_figure
from sim.views.traces import overview, own_stories, stories
from sim.views.traces.frame import Sender, frame_views
from sim.views.traces.graph import frame_graph, window_graph
from sim.views.traces.window import window_view


def inspect_command(arguments: Namespace) -> int:
    if arguments.graphml and arguments.frame is None:
        raise InputError("--graphml exports one frame's graph; add --frame N")
    if not all(0 <= (n or 0) < 2**62 for n in (arguments.packet, arguments.frame)):
        raise InputError("packets and frames count from 0; give the number of one in the trace")
    single = any(
        each is not None for each in (arguments.packet, arguments.terminal, arguments.frame)
    )
    folder = Folder(arguments.folder)
    if not single:
        inspect_whole(folder, arguments)
        return 0
    options = "group", "slowest", "start", "end", "by"
    if any(getattr(arguments, key) is not None for key in options):
        raise InputError(
            "--group, --slowest, --from, --to and --by choose among many packets; remove them, or "
            "--packet, --terminal or --frame"
        )
    point = picked(folder, arguments.point)
    subject = open_point(folder, point, *traced_points(folder)[point])
    trace = subject.trace
    for note in overview.caveats(trace):
        say(note)
    if subject.variant:
        say(subject.title)
    if arguments.packet is not None:
        row = stories.packet_row(trace, arguments.packet)
        print_facts(arguments, stories.packet_json(trace, row), stories.packet_story(trace, row))
    elif arguments.terminal is not None:
        rows = stories.terminal_rows(trace, arguments.terminal)
        print_facts(
            arguments,
            {"packets": [stories.packet_json(trace, row) for row in rows]},
            stories.terminal_story(trace, rows),
        )
        subject.draw(f"terminal-{rows[0]['terminal']}", terminal_figure, rows)
    else:
        (_window if trace.own_frames else _frame)(subject, arguments)
    return 0


def _frame(subject: Subject, arguments: Namespace) -> None:
    trace, frame = subject.trace, arguments.frame
    row, view = stories.frame_row(trace, frame), frame_views(trace, [frame])[frame]
    fields = Sender._fields if trace.header.receivers else Sender._fields[:-1]
    senders = [dict(zip(fields, each, strict=False)) for each in view.senders]
    facts = row | {"packets": senders, "slots": view.slots}
    print_facts(arguments, facts, stories.frame_story(trace, row, view))
    if arguments.graphml:
        _export(frame_graph(trace, frame), arguments.graphml)
    subject.draw(f"frame-{frame}", frame_figure, view)


def _window(subject: Subject, arguments: Namespace) -> None:
    trace, frame = subject.trace, arguments.frame
    row, view = stories.frame_row(trace, frame), window_view(trace, frame)
    facts = row | own_stories.window_json(trace, view)
    print_facts(arguments, facts, own_stories.window_story(trace, row, view))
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

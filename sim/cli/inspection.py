"""The `inspect` command."""

from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path

import networkx as nx
from matplotlib.figure import Figure

from sim.cli.display import say, show
from sim.errors import InputError
from sim.results.trace_header import HEADER
from sim.results.types import Estimate
from sim.study.folder import Folder
from sim.study.store import Store
from sim.views import stories
from sim.views.drawing import render
from sim.views.grid import Grid
from sim.views.grids import figure_grid
from sim.views.run_plots import run_figures
from sim.views.trace_plots import frame_figure, terminal_figure
from sim.views.trace_reader import Trace
from sim.views.wording import METRICS, number, printable


def inspect_command(arguments: Namespace) -> int:
    if arguments.graphml and arguments.frame is None:
        raise InputError("--graphml exports one frame's graph; add --frame N")
    if not all(0 <= (n or 0) < 2**62 for n in (arguments.packet, arguments.frame)):
        raise InputError("packets and frames count from 0; give the number of one in the trace")
    folder = Folder(arguments.folder)
    trace, prefix = _open(folder, arguments.point)
    if not trace.header.complete:
        say("This run was interrupted; the trace holds what was written until then.")
    figures: Iterable[tuple[str, Figure]] = ()
    if arguments.packet is not None:
        _print(stories.packet_story(trace, arguments.packet))
    elif arguments.terminal is not None:
        rows = stories.terminal_rows(trace, arguments.terminal)
        _print(stories.terminal_story(rows))
        figures = [(f"terminal-{rows[0]['terminal']}", terminal_figure(rows))]
    elif arguments.frame is not None:
        figures = [_frame(trace, arguments.frame, arguments.graphml)]
    else:
        figures = _overview(trace, folder.manifest.name or "Trace")
    for name, figure in figures:
        folder.write({f"{prefix}{name}.{kind}": render(figure, kind) for kind in ("png", "pdf")})
        say(f"Drawn in {folder.path / (prefix + name)}.png")
    return 0


def _open(folder: Folder, choice: int | None) -> tuple[Trace, str]:
    """Return the trace, and how the names of its drawings begin."""
    if (folder.path / HEADER).is_file():
        return Trace(folder.path), "inspect/"
    points, store = folder.manifest.points, Store(folder.path)
    traced = [at for at, (key, _) in enumerate(points) if (store.trace(key) / HEADER).is_file()]
    if not traced:
        raise InputError(
            f"{folder.path} holds no trace; run a scenario with --trace --out {folder.path}"
        )
    if choice is None and len(traced) == 1:
        (choice,) = traced
    if choice not in traced:
        listing = "".join(f"\n  --point {at}  {points[at][1]}" for at in traced)
        raise InputError(f"{folder.path} holds these traces; choose one:{listing}")
    prefix = f"inspect/point-{choice}-" if len(points) > 1 else "inspect/"
    return Trace(store.trace(points[choice][0])), prefix


def _print(lines: Iterable[str]) -> None:
    print(printable("\n".join(lines)))


def _frame(trace: Trace, frame: int, graphml: Path | None) -> tuple[str, Figure]:
    graph = trace.graph(frame)
    _print(stories.frame_story(trace, frame, graph))
    if graphml:
        try:
            with graphml.open("xb") as file:
                nx.write_graphml(graph, file)
        except (FileExistsError, FileNotFoundError) as error:
            raise InputError(
                f"{graphml}: {error.strerror}; give --graphml a new file in a folder that exists"
            ) from None
        say(f"The graph is in {graphml}")
    solved = {facts["number"] for _, facts in graph.nodes(data=True) if facts.get("solved")}
    slots = trace.rows("slots", "frame", frame)
    return f"frame-{frame}", frame_figure(frame, trace.header.slots, slots, solved)


def _overview(trace: Trace, name: str) -> Iterable[tuple[str, Figure]]:
    run = trace.overview()
    delays = {share: delay_s for delay_s, share in run.delay_cdf}
    figures = [
        (METRICS["throughput"], Estimate(run.counts.delivered / run.slots if run.slots else None))
    ]
    figures += [(METRICS[f"delay_p{p}"], Estimate(delays.get(p / 100))) for p in (50, 95, 99)]
    figures += [(METRICS[name], each) for name, each in run.metrics.items()]
    samples = [
        [
            number(x)
            for x in (step.time_s, step.offered, step.throughput, step.delay_s, step.backlog)
        ]
        for step in run.timeline[:: -(-len(run.timeline) // 10) or 1]
    ]
    labels = "offered_load", "throughput", "delay_mean"
    header = ["Time (s)", *(str(METRICS[label]) for label in labels), "Backlog (packets)"]
    totals = figure_grid(f"{run.slots:,} slots measured", figures, run)
    show(name, [totals, Grid("Samples over time", header, samples, [True] * 5)])
    for cause in run.causes:
        print(f"For a case of {cause}, add --packet {trace.first_with(cause)}")
    return run_figures(name, [run])

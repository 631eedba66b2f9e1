"""A whole trace, or a part of it, as tables and as JSON."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

from sim.measure.types import Counts, PointResult, Summary
from sim.views import delay_parts
from sim.views.grid import Grid
from sim.views.grids import figure_grid
from sim.views.traces import passes
from sim.views.traces.choice import VERBS, Choice
from sim.views.traces.reader import Row, Trace
from sim.views.traces.stories import main_wait, packet_json
from sim.views.traces.summary import TraceSummary
from sim.views.wording import METRICS, number, printable

_MOST_PASSES = 20


def caveats(trace: Trace) -> list[str]:
    notes = []
    if not trace.header.complete:
        notes.append("This run was interrupted; the trace holds what was written until then.")
        if trace.own_frames:
            notes[-1] += " It lacks the slots that were still in the receiver's memory."
    if not trace.names_waits:
        notes.append(
            "This trace is from an earlier release. Its time in the queue includes any that a "
            "policy held a packet, and its back-off any wait of a retry for its turn. It has no "
            "order of cancellation, and one backlog for all groups."
        )
    return notes


def chosen(choice: Choice) -> str:
    words = f", {printable(choice.group)}" if choice.group else ""
    if choice.is_window:
        words += f", {VERBS[choice.by]}"
    if choice.start_s is not None:
        words += f" from {choice.start_s:.10g} s"
    if choice.end_s is not None:
        words += f" up to {choice.end_s:.10g} s"
    return words


def _counts_header(choice: Choice) -> list[str]:
    """The first count is of the chosen packets, which need not have been generated in a window."""
    _, *fates = asdict(Counts())
    return [
        each.capitalize()
        for each in (VERBS[choice.by if choice.is_window else "generated"], *fates)
    ]


def points_grid(runs: Sequence[tuple[int, str, PointResult]], choice: Choice) -> Grid:
    """Return a row for each point, which is given as its number, its name and its overview."""
    rows = [
        [
            str(at),
            printable(name),
            *map(number, asdict(run.counts).values()),
            number(run.metrics["delay_mean"].value if run.delay_parts else None),
        ]
        for at, name, run in runs
    ]
    header = ["Point", "", *_counts_header(choice), "Mean delay (s)"]
    return Grid("The packets of each traced point", header, rows, [True, False, *[True] * 7])


def grids(summary: TraceSummary, run: PointResult, slowest: Sequence[Row]) -> Iterator[Grid]:
    trace, counts = summary.trace, _counts_header(summary.choice)
    figures = [(METRICS[name], each) for name, each in run.metrics.items()]
    grid = figure_grid(f"{run.slots:,} slots measured", figures, run)
    rows = [[name.replace("generated", counts[0].lower()), *rest] for name, *rest in grid.rows]
    yield grid._replace(rows=rows)
    means = [
        [
            number(x)
            for x in (step.time_s, step.offered, step.throughput, step.delay_s, step.backlog)
        ]
        for step in summary.timeline(10)
    ]
    labels = "offered_load", "throughput", "delay_mean"
    header = ["Around (s)", *(str(METRICS[label]) for label in labels), "Backlog (packets)"]
    yield Grid("Means over stretches of time", header, means, [True] * 5)
    if len(run.groups) > 1:
        rows = [
            [printable(name), *map(number, asdict(group.counts).values())]
            for name, group in run.groups.items()
        ]
        yield Grid(
            "By group",
            ["Group", *counts],
            rows,
            [False, *[True] * 6],
        )
    if summary.passes.listed:
        yield _passes_grid(summary)
    yield from delay_parts.grid([run], trace.own_frames)
    yield from slowest_grid(trace, slowest)


def _passes_grid(summary: TraceSummary) -> Grid:
    trace, listed = summary.trace, summary.passes.listed
    names = [[printable(name)] for name in trace.header.receivers] or [[]]
    rows = [
        [
            str(each.number),
            *names[each.satellite],
            *(f"{edge * trace.frame_s:.2f}" for edge in (each.frames.start, each.frames.stop)),
            *map(number, counts.sum(axis=0).tolist()),
        ]
        for each, counts in zip(listed[:_MOST_PASSES], summary.passes.counts, strict=False)
    ]
    header = ["Pass", *(["Satellite"] if names[0] else []), "From (s)", "To (s)", *passes.COUNTS]
    title = (
        "Passes" if len(rows) == len(listed) else f"The first {len(rows)} of {len(listed):,} passes"
    )
    return Grid(title, header, rows, [name != "Satellite" for name in header])


def slowest_grid(
    trace: Trace, slowest: Sequence[Row], title: str = "The slowest"
) -> Iterator[Grid]:
    if slowest:
        rows = [
            [
                str(row["packet"]),
                printable(row["group"]),
                f"{row['generated_s']:.3f}",
                number(row["finished_s"] - row["generated_s"]),
                str(row["attempts"]),
                main_wait(trace, row),
            ]
            for row in slowest
        ]
        header = ["Packet", "Group", "Generated (s)", "Delay (s)", "Attempts", "Largest part"]
        yield Grid(title, header, rows, [True, False, True, True, True, False])


def as_json(
    trace: Trace, run: PointResult, choice: Choice, slowest: Sequence[Row]
) -> dict[str, Any]:
    def facts(summary: Summary) -> dict[str, Any]:
        return {
            "counts": asdict(summary.counts),
            "causes": summary.causes,
            "delay_parts": summary.delay_parts,
        }

    return {
        "group": choice.group,
        "from_s": choice.start_s,
        "to_s": choice.end_s,
        "by": choice.by,
        "metrics": {name: each.value for name, each in run.metrics.items()},
        **facts(run),
        "groups": {name: facts(group) for name, group in run.groups.items()},
        "slowest": [packet_json(trace, row) for row in slowest],
    }

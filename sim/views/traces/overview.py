"""A whole trace, or a part of it, as tables and as JSON."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

from sim.measure.types import Interval, PointResult, Summary
from sim.views import delay_parts
from sim.views.grid import Grid
from sim.views.grids import figure_grid
from sim.views.traces.reader import Row, Trace
from sim.views.traces.stories import main_wait, packet_json
from sim.views.traces.summary import Choice
from sim.views.wording import METRICS, number, printable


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
    words = [
        choice.group and printable(choice.group),
        choice.start_s is not None and f"from {choice.start_s:g} s",
        choice.end_s is not None and f"up to {choice.end_s:g} s",
    ]
    return "".join(f", {each}" for each in words if each)


def grids(
    trace: Trace, run: PointResult, course: Sequence[Interval], slowest: Sequence[Row]
) -> Iterator[Grid]:
    figures = [(METRICS[name], each) for name, each in run.metrics.items()]
    yield figure_grid(f"{run.slots:,} slots measured", figures, run)
    means = [
        [
            number(x)
            for x in (step.time_s, step.offered, step.throughput, step.delay_s, step.backlog)
        ]
        for step in course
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
            ["Group", *map(str.capitalize, asdict(run.counts))],
            rows,
            [False, *[True] * 6],
        )
    yield from delay_parts.grid([run], trace.own_frames)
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
        yield Grid("The slowest", header, rows, [True, False, True, True, True, False])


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
        "metrics": {name: each.value for name, each in run.metrics.items()},
        **facts(run),
        "groups": {name: facts(group) for name, group in run.groups.items()},
        "slowest": [packet_json(trace, row) for row in slowest],
    }

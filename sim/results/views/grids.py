"""Results as rows of text, for the terminal and for the report."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import NamedTuple

from sim.results.types import Estimate, PointResult, Results, Summary
from sim.results.views import wording
from sim.results.views.curves import Layout
from sim.results.views.wording import METRICS, Label, brief, describe, number

_IN_SWEEPS = (
    "throughput",
    "packet_loss_rate",
    "energy_per_packet",
    "delay_mean",
    "delay_p99",
    "innovative",
    "decoded",
)


class Grid(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    numeric: list[bool]


def grids(results: Results) -> list[Grid]:
    """Return one point in full, or a row for each of many."""
    if len(results.points) > 1:
        found = [_sweep(results.points)]
    else:
        found = [] if results.points[0].error else [_point(results.points[0])]
    if any(point.groups for point in results.points):
        found.append(_groups(results.points))
    return found


def _count_rows(summary: Summary) -> list[list[str]]:
    """Return where the packets went, and why."""
    if not summary.counts.generated:
        return []
    counts = [(f"Packets {fate}", count) for fate, count in asdict(summary.counts).items()]
    counts += [(f"Cause: {cause}", count) for cause, count in summary.causes.items()]
    return [
        [name, number(count), "", f"packets, {100 * count / summary.counts.generated:.3g} %"]
        for name, count in counts
    ]


def figure_grid(
    title: str, figures: Iterable[tuple[Label, Estimate]], summary: Summary | None = None
) -> Grid:
    """Return a row for each figure, and then where the packets of `summary` went."""
    rows = [[label.name, number(e.value), wording.interval(e), label.unit] for label, e in figures]
    rows += _count_rows(summary) if summary else []
    if all(row[2] in ("", "–") for row in rows):
        return Grid(
            title, ["Metric", "Value", "Unit"], [r[:2] + r[3:] for r in rows], [False, True, False]
        )
    return Grid(
        title, ["Metric", "Value", "95 % interval", "Unit"], rows, [False, True, True, False]
    )


def _point(point: PointResult) -> Grid:
    title = f"{point.slots:,} slots measured, ended by {point.stopped_by}"
    if point.parameters:
        title = f"{describe(point.parameters)}: {title}"
    return figure_grid(title, ((METRICS[name], e) for name, e in point.metrics.items()), point)


def _shown(summaries: Sequence[Summary]) -> list[str]:
    names = [name for name in _IN_SWEEPS if any(name in each.metrics for each in summaries)]
    if any(each.counts.dropped for each in summaries):
        names.insert(names.index("packet_loss_rate") + 1, "failure_rate")
    return names


def _swept(point: PointResult) -> tuple[list[str], list[str]]:
    keys = [str(wording.key_label(key, bool(point.groups))) for key in point.parameters]
    return keys, [wording.plain(value) for value in point.parameters.values()]


def _sweep(points: Sequence[PointResult]) -> Grid:
    names, (keys, _) = _shown(points), _swept(points[0])
    ending = ["Ended"] if any(map(wording.status, points)) else []
    rows = [
        [
            *_swept(point)[1],
            *(brief(point.metrics.get(name)) for name in names),
            *(wording.status(point) or "duration" for _ in ending),
        ]
        for point in points
    ]
    header = [*keys, *(str(METRICS[name]) for name in names), *ending]
    numeric = [False] * len(keys) + [True] * len(names) + [False] * len(ending)
    return Grid("Values with their 95 % intervals", header, rows, numeric)


def _groups(points: Sequence[PointResult]) -> Grid:
    names, (keys, _) = _shown([g for p in points for g in p.groups.values()]), _swept(points[0])
    rows = [
        [*_swept(point)[1], wording.printable(name), *(brief(group.metrics[m]) for m in names)]
        for point in points
        for name, group in point.groups.items()
    ]
    header = [*keys, "Group", *(str(METRICS[name]) for name in names)]
    return Grid("By group", header, rows, [False] * (len(keys) + 1) + [True] * len(names))


def notes(results: Results) -> list[str]:
    """Return each note once, with the points that it holds for."""
    holders: dict[str, list[PointResult]] = {}
    for point in results.points:
        for note in point.notes:
            holders.setdefault(note, []).append(point)
    lines = []
    for note, points in holders.items():
        where = describe(points[0].parameters)
        if len(points) > 1:
            where += f" (and {len(points) - 1} more)"
        lines.append(note if len(points) == len(results.points) else f"{where}: {note}")
    return [wording.printable(line) for line in lines]


def answer(results: Results) -> list[str]:
    """Return the finding in a sentence or so: for a sweep, the peak of each curve."""
    points = [point for point in results.points if point.metrics]
    if not points:
        return ["No point was finished."]
    main = "innovative" if "innovative" in points[0].metrics else "throughput"
    label = METRICS[main]
    if len(results.points) == 1:
        shown = (main, "goodput_bps", "packet_loss_rate", "delay_mean", "decoded")
        metrics = points[0].metrics
        return [
            f"{METRICS[m].name}: {brief(metrics[m])} {METRICS[m].unit}"
            for m in shown
            if m in metrics
        ]
    layout, lines = Layout.of(results), []
    for panel, curves in layout.panels(main).items():
        for curve, members in curves.items():
            best = max(members, key=lambda point: point.metrics[main].value or 0)
            name = ", ".join(filter(None, (curve, panel)))
            lines.append(
                f"{name + ': highest' if name else 'Highest'} {label.name.lower()} "
                f"{brief(best.metrics[main])} {label.unit}, "
                f"at {wording.setting(layout.x, best.parameters[layout.x])}"
            )
    return lines[:32]

"""Results as rows of text, for the terminal and for the report."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict

from sim.measure.results.pooling import SEED
from sim.measure.types import PointResult, Results, Summary
from sim.scenario.schema.settings import OF_MESSAGES
from sim.scenario.sweep import VARIANT
from sim.stats.estimate import Estimate
from sim.views import link, maps, service, wording
from sim.views.grid import Grid, of_columns
from sim.views.wording import METRICS, Label, number, signed

_IN_SWEEPS = (
    "throughput",
    "packet_loss_rate",
    "energy_per_packet",
    "delay_mean",
    "delay_p99",
    "pass_wait_mean",
    "innovative",
    "decoded",
)


def grids(results: Results, pooled: Results | None = None) -> list[Grid]:
    """Return one point in full, or a row for each of many. Pooled seeds come before the runs."""
    points = (pooled or results).points
    found = [sweep_grid(points)] if len(points) > 1 else [_point(p) for p in points if not p.error]
    if any(point.difference for point in points):
        found.append(_differences(points))
    if any(point.groups for point in points):
        found.append(group_grid(points))
    if pooled:
        found = [grid._replace(title=f"{pooling_title(results)}: {grid.title}") for grid in found]
        found.append(sweep_grid(results.points)._replace(title="Each seed on its own"))
    if len(results.points) == 1 and results.points[0].by_elevation:
        found = [link.elevation_grid(results.points[0]), *maps.grids(results.points[0]), *found]
    return [*link.budget_grids(points), *found, *service.grids(points)]


def pooling_title(results: Results) -> str:
    return f"Pooled over {len({point.parameters[SEED] for point in results.points})} seeds"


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
    scaled = ((label.name, *wording.in_hours(each, label.unit)) for label, each in figures)
    rows = [[name, number(each.value), wording.interval(each), unit] for name, each, unit in scaled]
    rows += _count_rows(summary) if summary else []
    points = [summary] if isinstance(summary, PointResult) else []
    notes = tuple(wording.explained(summary.causes if summary else (), points).values())
    if all(row[2] in ("", "–") for row in rows):
        rows = [row[:2] + row[3:] for row in rows]
        return Grid(title, ["Metric", "Value", "Unit"], rows, [False, True, False], notes)
    header = ["Metric", "Value", "95 % interval", "Unit"]
    return Grid(title, header, rows, [False, True, True, False], notes)


def _point(point: PointResult) -> Grid:
    title = f"{point.slots:,} slots measured, ended by {point.stopped_by}"
    names = [name for name in point.metrics if name != "age_mean" or has_age([point])]
    figures = ((label, point.metrics[name]) for name, label in METRICS.items() if name in names)
    return figure_grid(wording.prefix(point.parameters) + title, figures, point)


def has_age(summaries: Sequence[Summary]) -> bool:
    """Return whether any has an age, which needs a delivery from every terminal."""
    return any(each.metrics.get("age_mean", Estimate()).value for each in summaries)


def shown_metrics(summaries: Sequence[Summary]) -> list[str]:
    names = [name for name in _IN_SWEEPS if any(name in each.metrics for each in summaries)]
    if any(each.counts.dropped for each in summaries):
        names.insert(names.index("packet_loss_rate") + 1, "failure_rate")
    if any("message_loss_rate" in each.metrics for each in summaries):
        names = [OF_MESSAGES.get(name, name) for name in names if name != "packet_loss_rate"]
        names = list(dict.fromkeys([names[0], "message_loss_rate", *names[1:]]))
        names = [name for name in names if any(name in each.metrics for each in summaries)]
    if any("battery_years" in each.metrics for each in summaries):
        names.append("battery_years")
    if has_age(summaries):
        names.append("age_mean")
    if len({each.metrics.get("esn0_db") for each in summaries if each.metrics}) > 1:
        names.append("esn0_db")
    if any("equation_bits" in each.metrics for each in summaries):
        names.append("feeder_bits")
    return names


def _swept(points: Sequence[PointResult]) -> list[list[str]]:
    """Return a column for each swept key."""
    return [
        [
            str(wording.key_label(key, bool(points[0].groups))),
            *(wording.swept(key, point.parameters[key]) for point in points),
        ]
        for key in points[0].parameters
    ]


def _figures(summaries: Sequence[Summary]) -> list[list[str]]:
    return [
        wording.column(METRICS[name], (each.metrics.get(name) for each in summaries))
        for name in shown_metrics(summaries)
    ]


def _pending(summaries: Sequence[Summary]) -> list[str]:
    return ["Pending", *(number(s.counts.pending if s.metrics else None) for s in summaries)]


def sweep_grid(points: Sequence[PointResult]) -> Grid:
    pending = [_pending(points)] if any(point.counts.pending for point in points) else []
    ends = ["Ended", *(wording.status(point) or "duration" for point in points)]
    return of_columns(
        "Values with their 95 % intervals",
        _swept(points),
        [*_figures(points), *pending],
        [ends] if any(map(wording.status, points)) else [],
    )


def _differences(points: Sequence[PointResult]) -> Grid:
    """A metric that the first variant lacks, as common `frames` do a delay, has no difference."""
    later, first = [p for p in points if p.difference], wording.plain(points[0].parameters[VARIANT])
    figures = [
        wording.column(METRICS[name], (point.difference.get(name) for point in later), signed)
        for name in shown_metrics(points)
        if any(point.difference.get(name, Estimate()).value is not None for point in later)
    ]
    return of_columns(
        f"Difference from {first}, with paired 95 % intervals", _swept(later), figures
    )


def group_grid(points: Sequence[PointResult]) -> Grid:
    groups = [group for point in points for group in point.groups.values()]
    names = ["Group", *(wording.printable(name) for point in points for name in point.groups)]
    states = ["State", *("unstable" if group.unstable else "stable" for group in groups)]
    return of_columns(
        "By group",
        [*_swept([point for point in points for _ in point.groups]), names],
        [*_figures(groups), _pending(groups)],
        [states] if any(group.unstable for group in groups) else [],
    )

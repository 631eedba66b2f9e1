"""Results as rows of text, for the terminal and for the report."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict

from sim.measure.results.pooling import SEED
from sim.measure.types import PointResult, Results, Summary
from sim.scenario.schema.settings import OF_MESSAGES
from sim.scenario.sweep import VARIANT
from sim.stats.estimate import Estimate
from sim.views import link, maps, service, wording
from sim.views.grid import Grid
from sim.views.wording import METRICS, Label, brief, number, signed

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


def _swept(point: PointResult) -> tuple[list[str], list[str]]:
    keys = [str(wording.key_label(key, bool(point.groups))) for key in point.parameters]
    return keys, [wording.swept(*each) for each in point.parameters.items()]


def sweep_grid(points: Sequence[PointResult]) -> Grid:
    names, (keys, _) = shown_metrics(points), _swept(points[0])
    ending = ["Ended"] if any(map(wording.status, points)) else []
    pending = ["Pending"] if any(point.counts.pending for point in points) else []
    rows = [
        [
            *_swept(point)[1],
            *(brief(point.metrics.get(name)) for name in names),
            *(number(point.counts.pending if point.metrics else None) for _ in pending),
            *(wording.status(point) or "duration" for _ in ending),
        ]
        for point in points
    ]
    header = [*keys, *(str(METRICS[name]) for name in names), *pending, *ending]
    numeric = [False] * len(keys) + [True] * len(names + pending) + [False] * len(ending)
    return Grid("Values with their 95 % intervals", header, rows, numeric)


def _differences(points: Sequence[PointResult]) -> Grid:
    """A metric that the first variant lacks, as common `frames` do a delay, has no difference."""
    names = [name for name in shown_metrics(points) if any(name in p.difference for p in points)]
    keys, _ = _swept(points[0])
    rows = [
        [*_swept(point)[1], *(signed(point.difference.get(name)) for name in names)]
        for point in points
        if point.difference
    ]
    first = wording.plain(points[0].parameters[VARIANT])
    return Grid(
        f"Difference from {first}, with paired 95 % intervals",
        [*keys, *(str(METRICS[name]) for name in names)],
        rows,
        [False] * len(keys) + [True] * len(names),
    )


def group_grid(points: Sequence[PointResult]) -> Grid:
    names, (keys, _) = (
        shown_metrics([g for p in points for g in p.groups.values()]),
        _swept(points[0]),
    )
    unstable = ["State"] if any(g.unstable for p in points for g in p.groups.values()) else []
    rows = [
        [
            *_swept(point)[1],
            wording.printable(name),
            *(brief(group.metrics.get(metric)) for metric in names),
            number(group.counts.pending),
            *("unstable" if group.unstable else "stable" for _ in unstable),
        ]
        for point in points
        for name, group in point.groups.items()
    ]
    header = [*keys, "Group", *(str(METRICS[name]) for name in names), "Pending", *unstable]
    numeric = [False] * (len(keys) + 1) + [True] * (len(names) + 1) + [False] * len(unstable)
    return Grid("By group", header, rows, numeric)

"""A run over time, its delays and its losses by cause."""

from collections.abc import Iterator, Sequence

import numpy as np

from sim.measure.types import PointResult
from sim.views import delay_parts, maps, wording
from sim.views.chart import NEUTRAL, Axis, Chart, Panel, Rule, Series, time_unit

_MOST_OVERLAID, _MOST_BARS, _MOST_PASSES, _MOST_RECORDED = 8, 60, 200, 32


def run_charts(points: Sequence[PointResult], own_frames: bool = False) -> Iterator[Chart]:
    """Yield the charts of runs. Of many points, eight evenly spaced ones are overlaid."""
    if runs := [point for point in points if point.timeline]:
        picks = np.unique(np.linspace(0, len(runs) - 1, _MOST_OVERLAID).round().astype(int))
        shown = [runs[pick] for pick in picks]
        for chart in _over_time(shown, own_frames):
            chart.title += _part(shown, runs)
            yield chart
    if mapped := list(filter(maps.has_map, points)):
        yield maps.chart(mapped)
    runs = [point for point in points if point.timeline or point.causes]
    if any(point.causes for point in runs):
        yield _causes(runs) if len(runs) > 1 else _causes_of_one(runs[0])


def _part(shown: Sequence[PointResult], runs: Sequence[PointResult]) -> str:
    return f" ({len(shown)} of {len(runs)} points)" if len(shown) < len(runs) else ""


def _over_time(points: Sequence[PointResult], own_frames: bool) -> Iterator[Chart]:
    names = [wording.describe(point.parameters) if len(points) > 1 else "" for point in points]
    unit = time_unit(max((p.delay_cdf[-1][0] for p in points if p.delay_cdf), default=0))
    if any(point.delay_parts for point in points):
        yield delay_parts.chart(points, own_frames)
    yield _timeline(points, names, unit)
    if any(point.recorded for point in points):
        yield _recorded(points, names)
    if any(point.delay_cdf for point in points):
        yield _delay_cdf(points, names, unit)
    if any(point.by_elevation for point in points):
        yield _against_elevation(points, names, unit)


def _timeline(points: Sequence[PointResult], names: list[str], delay: tuple[float, str]) -> Chart:
    scale, unit = time_unit(max(point.timeline[-1].time_s for point in points))
    labels = "Throughput (packets/slot)", f"Mean delay ({delay[1]})", "Backlog (packets)"
    panels = [Panel(Axis(f"Time ({unit})"), Axis(label, from_zero=True)) for label in labels]
    for style_index, (point, name) in enumerate(zip(points, names, strict=True)):
        steps = point.timeline
        times = [step.time_s / scale for step in steps]
        if len(points) == 1:
            panels[0].series.append(Series("Offered", 1, "line", times, [s.offered for s in steps]))
        rows = [(s.throughput, s.delay_s and s.delay_s / delay[0], s.backlog) for s in steps]
        for panel, values in zip(panels, zip(*rows, strict=True), strict=True):
            own = name or ("Delivered" if panel is panels[0] else "")
            if panel is not panels[-1] or _has_queues(point):
                panel.series.append(Series(own, style_index, "line", times, values))
    if len(passes := points[0].passes) <= _MOST_PASSES:
        whose = "" if all(p.passes == passes for p in points) else ", in the first point"
        for panel in panels:
            panel.rules += [
                Rule(f"Satellite in view{whose}", NEUTRAL, start_s / scale, end_s / scale)
                for start_s, end_s in passes
            ]
    title = "Throughput, delay and backlog over time"
    if not panels[-1].series:
        title, panels = "Throughput and delay over time", panels[:-1]
    return Chart("timeline", title, panels, size=(8, 1.9), shares_x=True)


def _has_queues(point: PointResult) -> bool:
    """With own frames, the `frames` experiment has a timeline but no terminals."""
    return "queue_max" in point.metrics or not wording.has_own_frames(point)


def _recorded(points: Sequence[PointResult], names: list[str]) -> Chart:
    """Where each point has one recorder, it keeps the colour that it has in the other charts."""
    series = [(at, each) for at, point in enumerate(points) for each in point.recorded]
    scale, unit = time_unit(max(each.time_s[-1] for _, each in series))
    one_each = all(len({each.group for each in point.recorded}) <= 1 for point in points)
    panels, styles = dict[str, Panel](), dict[str, int]()
    for at, each in series:
        group = each.group if points[at].groups or not one_each else ""
        label = ", ".join(filter(None, [names[at], group])) or "Mean"
        style_index = at if one_each else styles.setdefault(label, len(styles))
        times, y = [t / scale for t in each.time_s], Axis(each.name, from_zero=True)
        panel = panels.setdefault(each.name, Panel(Axis(f"Time ({unit})"), y))
        panel.y.from_zero &= min(each.least) >= 0
        panel.series += [
            Series(
                "Least to greatest",
                style_index,
                "band",
                times,
                each.mean,
                each.least,
                each.most,
                label,
            ),
            Series(label, style_index, "line", times, each.mean),
        ]
    shown = list(panels.values())[:_MOST_RECORDED]
    title = "What policies and controllers recorded, with the warm-up"
    return Chart("recorded", title, shown, size=(8, 2.2), shares_x=True)


def _delay_cdf(points: Sequence[PointResult], names: list[str], delay: tuple[float, str]) -> Chart:
    panel = Panel(Axis(f"Delay ({delay[1]})"), Axis("Share of delivered packets", from_zero=True))
    for style_index, (point, name) in enumerate(zip(points, names, strict=True)):
        delays = [delay_s / delay[0] for delay_s, _ in point.delay_cdf]
        panel.series.append(
            Series(name, style_index, "line", delays, [s for _, s in point.delay_cdf])
        )
    return Chart("delay_cdf", "The distribution of delay", [panel])


def _against_elevation(
    points: Sequence[PointResult], names: list[str], unit: tuple[float, str]
) -> Chart:
    loss, delay = (
        Panel(Axis("Elevation of the attempt (deg)"), Axis(label, from_zero=True))
        for label in ("Share of attempts that failed", f"Mean delay ({unit[1]})")
    )
    losses = [band.attempt_loss_rate for point in points for band in point.by_elevation]
    loss.y.top = max((each.high or each.value for each in losses if each.value), default=None)
    for style_index, (point, name) in enumerate(zip(points, names, strict=True)):
        nudge = 1.5 * ((style_index + 0.5) / len(points) - 0.5)
        bands = [((b.from_deg + b.to_deg) / 2, b) for b in point.by_elevation]
        loss.add(name, style_index, [(x, b.attempt_loss_rate) for x, b in bands], nudge=nudge)
        delay.add(
            name,
            style_index,
            [(x, b.delay_mean.scaled(1 / unit[0])) for x, b in bands],
            nudge=nudge,
        )
    return Chart("elevation", "Loss and delay against elevation", [loss, delay], 2)


def _causes_of_one(point: PointResult) -> Chart:
    label = f"Packets that did not arrive, of {point.counts.generated:,}"
    bars = Series("", 0, "bars", list(point.causes.values()), list(range(len(point.causes))))
    causes = list(wording.explained(point.causes, [point]).values())
    panel = Panel(Axis(label), Axis("", ticks=causes), [bars])
    return Chart("causes", "Losses by cause", [panel], size=(8, 0.8 + 0.4 * len(point.causes)))


def _causes(runs: Sequence[PointResult]) -> Chart:
    points = runs[:: -(-len(runs) // _MOST_BARS)]
    names = [wording.describe(point.parameters) for point in points]
    panel = Panel(Axis("Packets that did not arrive (% of generated)"), Axis("", ticks=names))
    for style_index, (cause, name) in enumerate(wording.explained(wording.CAUSES, runs).items()):
        shares = [100 * p.causes.get(cause, 0) / max(p.counts.generated, 1) for p in points]
        if any(shares):
            panel.series.append(Series(name, style_index, "bars", shares, list(range(len(points)))))
    title = f"Losses by cause{_part(points, runs)}"
    size = 9, 0.9 + 0.2 * len(points)
    return Chart("causes", title, [panel], size=size, on_page=len(panel.series) > 1)

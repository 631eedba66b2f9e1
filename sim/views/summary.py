"""What the top of a report says: the answer, the comparison and the groups."""

import itertools
from collections.abc import Callable, Mapping, Sequence

from sim.measure.types import PointResult, Results
from sim.scenario.sweep import VARIANT
from sim.stats.estimate import Estimate
from sim.views import delay_parts, service, wording
from sim.views.curves import Layout
from sim.views.grid import Grid
from sim.views.grids import group_grid, pooling_title, shown_metrics, sweep_grid
from sim.views.wording import METRICS, brief, quantity, signed

_FEW = 8
"""Up to this many points are compared row by row. With more, only each curve's highest is."""
_KEY_METRICS: tuple[str, ...] = (
    "throughput",
    "packet_loss_rate",
    "failure_rate",
    "age_mean",
    "delay_mean",
)
_KEY_METRICS += ("message_loss_rate", "message_delay_mean", "battery_years")
_MOST_CURVES, _MOST_VARIANTS = 6, 32
_FACTS = 3
"""The most metrics in a variant's sentence, those of `_KEY_METRICS` first."""


def leading(results: Results, pooled: Results | None) -> list[Grid]:
    results = pooled or results
    points, found = results.points, []
    curves = _curves(results).values() if len(points) > _FEW else ()
    if 0 < len(curves) < len(points) and Layout.of(results).offers_more:
        points = tuple(map(_highest, curves))
        title = f"Each curve at its highest {METRICS[_main(points)].name.lower()}"
        found.append(sweep_grid(points)._replace(title=title))
    elif len(points) > _FEW:  # its table comes after the plots
        return []
    elif len(points) > 1:
        found.append(sweep_grid(points))
    return [*found, group_grid(points)] if any(point.groups for point in points) else found


def _main(points: Sequence[PointResult]) -> str:
    return "innovative" if any("innovative" in p.metrics for p in points) else "throughput"


def _highest(points: Sequence[PointResult]) -> PointResult:
    main = _main(points)
    return max(points, key=lambda point: point.metrics[main].value or 0)


def _curves(results: Results) -> dict[str, list[PointResult]]:
    return {
        ", ".join(filter(None, (curve, panel))): members
        for panel, curves in Layout.of(results).panels(_main(results.points)).items()
        for curve, members in curves.items()
    }


def answer(results: Results, pooled: Results | None = None) -> list[str]:
    """Return the finding in a sentence or so: for a sweep, a line on each curve."""
    if pooled:
        return [f"{pooling_title(results)}:", *answer(pooled)]
    points = [point for point in results.points if point.metrics]
    if not points:
        return ["No point was finished."]
    main = _main(points)
    if len(results.points) == 1:
        losses = ["packet_loss_rate", *(["failure_rate"] if points[0].counts.dropped else [])]
        shown: tuple[str, ...] = (
            main,
            "goodput_bps",
            *losses,
            "delay_mean",
            "pass_wait_mean",
            "decoded",
        )
        shown += ("message_loss_rate", "message_delay_mean", "battery_years")
        metrics = points[0].metrics
        figures = [
            f"{METRICS[m].name}: {quantity(metrics[m], METRICS[m].unit)}"
            for m in shown
            if m in metrics and metrics[m].value is not None
        ]
        return [
            *figures,
            *filter(None, [_drops(points[0]).capitalize()]),
            *service.findings(points[0]),
            *delay_parts.findings(points[0]),
        ]
    layout = Layout.of(results)
    if layout.x == VARIANT and layout.curve is None:
        return _comparison(points)
    curves, most = list(_curves(results).items()), _FEW if len(points) <= _FEW else _MOST_CURVES
    if layout.offers_more:
        curves.sort(key=lambda curve: -(_highest(curve[1]).metrics[main].value or 0))
    lines = []
    for name, members in curves[:most]:
        text = _peak(layout, members) if layout.offers_more else _ranges(layout.x, members)
        lines.append(f"{name}: {text}" if name else text[0].upper() + text[1:])
    return lines + ([f"The tables have all {len(curves)} curves."] if curves[most:] else [])


def _peak(layout: Layout, points: Sequence[PointResult]) -> str:
    """Return a curve's highest value. It is a peak only if it is clearly over both ends."""
    main, best = _main(points), _highest(points)
    ends = [pick(points, key=layout.place) for pick in (min, max)]
    name, value = METRICS[main].name.lower(), quantity(best.metrics[main], METRICS[main].unit)
    where = wording.lowered(wording.setting(layout.x, best.parameters[layout.x]))
    drops = f", where {_drops(best)}" if best.counts.dropped else ""
    if any(end is best for end in ends):
        found = f"{value}, at {where}{drops}"
        return f"{name} is highest at the end of the sweep, and may rise beyond it: {found}"
    is_clear = all(_are_apart(end.metrics[main], best.metrics[main]) for end in ends)
    return f"{'peak' if is_clear else 'highest'} {name} {value}, at {where}{drops}"


def _drops(point: PointResult) -> str:
    """Return a clause on dropped packets, as the loss rate leaves them out."""
    if not point.counts.dropped:
        return ""
    share = point.metrics["failure_rate"].value or 0
    return f"{100 * share:.3g} % of the packets never arrive, counting those dropped unsent"


def _told(points: Sequence[PointResult]) -> list[str]:
    """Return the metrics that a sentence may give, the weightiest first."""
    names = shown_metrics(points)
    if "failure_rate" in names:  # it counts the dropped packets too
        names.remove("packet_loss_rate")
    return sorted(names, key=lambda name: name not in _KEY_METRICS)


def _ranges(key: str, points: Sequence[PointResult]) -> str:
    """Return what a key changes: the range of each metric that has two intervals apart."""
    facts = []
    for name in _told(points):
        known = [p for p in points if p.metrics.get(name, Estimate()).value is not None]
        if not known:
            continue
        figures = [point.metrics[name] for point in known]
        ends = [pick(known, key=lambda p: p.metrics[name].value or 0) for pick in (min, max)]
        if any(itertools.starmap(_are_apart, itertools.permutations(figures, 2))):
            least, most = (
                f"{quantity(end.metrics[name], METRICS[name].unit)} "
                f"({wording.lowered(wording.setting(key, end.parameters[key]))})"
                for end in ends
            )
            facts.append(f"{wording.in_a_sentence(METRICS[name].name)} from {least} to {most}")
    return "; ".join(facts[:_FACTS]) or f"each metric's intervals overlap at all values of {key}"


def _are_apart(least: Estimate, most: Estimate) -> bool:
    """A figure with no interval at all is taken as exact, and one with a single end as open."""
    high = least.value if least.low is None and least.high is None else least.high
    low = most.value if most.low is None and most.high is None else most.low
    return high is not None and low is not None and high < low


def _comparison(points: Sequence[PointResult]) -> list[str]:
    """Return where each variant differs from the first by more than chance."""
    names, first = _told(points), wording.plain(points[0].parameters[VARIANT])

    def facts(figures: Mapping[str, Estimate], write: Callable[[Estimate], str]) -> str:
        return "; ".join(
            f"{wording.in_a_sentence(METRICS[name].name)} "
            + quantity(figures[name], METRICS[name].unit, write)
            for name in [name for name in names if name in figures][:_FACTS]
        )

    lines = []
    for point in points[:_MOST_VARIANTS]:
        variant = wording.plain(point.parameters[VARIANT])
        if not point.difference:
            own = {name: each for name, each in point.metrics.items() if each.value is not None}
            lines.append(f"{variant}: {facts(own, brief)}")
            continue
        clear = {
            name: gap
            for name, gap in point.difference.items()
            if (gap.low or 0) > 0 or (gap.high or 0) < 0
        }
        lines.append(f"{variant}, against {first}: {facts(clear, signed) or 'no clear difference'}")
    return lines

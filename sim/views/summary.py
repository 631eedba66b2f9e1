"""What the top of a report says: the answer, the comparison and the groups."""

from collections.abc import Mapping, Sequence

from sim.measure.types import PointResult, Results
from sim.scenario.sweep import VARIANT
from sim.stats.estimate import Estimate
from sim.views import delay_parts, service, wording
from sim.views.curves import Layout
from sim.views.grid import Grid
from sim.views.grids import group_grid, pooling_title, shown_metrics, sweep_grid
from sim.views.wording import METRICS, brief, signed

_FEW = 8
"""Up to this many points are compared row by row. With more, only each curve's peak is."""
_KEY_METRICS: tuple[str, ...] = (
    "throughput",
    "packet_loss_rate",
    "failure_rate",
    "age_mean",
    "delay_mean",
)
_KEY_METRICS += ("message_loss_rate", "message_delay_mean", "battery_years")
_FACTS = 3
"""The most metrics in a variant's sentence, those of `_KEY_METRICS` first."""


def leading(results: Results, pooled: Results | None) -> list[Grid]:
    results = pooled or results
    points, found = results.points, []
    if len(points) > _FEW and (peaks := _peaks(results)) and len(peaks) < len(points):
        points = tuple(peaks.values())
        title = f"Each curve at its highest {METRICS[_main(points)].name.lower()}"
        found.append(sweep_grid(points)._replace(title=title))
    elif len(points) > 1:
        found.append(sweep_grid(points))
    return [*found, group_grid(points)] if any(point.groups for point in points) else found


def _main(points: Sequence[PointResult]) -> str:
    return "innovative" if any("innovative" in p.metrics for p in points) else "throughput"


def _peaks(results: Results) -> dict[str, PointResult]:
    main = _main(results.points)
    return {
        name: max(members, key=lambda point: point.metrics[main].value or 0)
        for name, members in _curves(results).items()
    }


def _curves(results: Results) -> dict[str, list[PointResult]]:
    return {
        ", ".join(filter(None, (curve, panel))): members
        for panel, curves in Layout.of(results).panels(_main(results.points)).items()
        for curve, members in curves.items()
    }


def answer(results: Results, pooled: Results | None = None) -> list[str]:
    """Return the finding in a sentence or so: for a sweep, the peak of each curve."""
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
            f"{METRICS[m].name}: {brief(metrics[m])} {METRICS[m].unit}"
            for m in shown
            if m in metrics and metrics[m].value is not None
        ]
        return [
            *figures,
            *filter(None, [_drops(points[0]).capitalize()]),
            *service.findings(points[0]),
            *delay_parts.findings(points[0]),
        ]
    layout, label = Layout.of(results), METRICS[main]
    if layout.x == VARIANT and layout.curve is None:
        return _comparison(points)
    if not layout.offers_more:
        curves = list(_curves(results).items())[: _FEW if len(points) <= _FEW else 3]
        return [_ranges(name, layout.x, members) for name, members in curves]
    peaks = sorted(_peaks(results).items(), key=lambda peak: -(peak[1].metrics[main].value or 0))
    return [
        f"{name + ': highest' if name else 'Highest'} {label.name.lower()} "
        f"{brief(best.metrics[main])} {label.unit}, "
        f"at {wording.setting(layout.x, best.parameters[layout.x])}"
        + (f", where {_drops(best)}" if best.counts.dropped else "")
        for name, best in peaks[: _FEW if len(points) <= _FEW else 3]
    ]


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


def _ranges(curve: str, key: str, points: Sequence[PointResult]) -> str:
    """Return what a key changes: the metrics whose least and greatest intervals are apart."""
    facts = []
    for name in _told(points):
        known = [p for p in points if p.metrics.get(name, Estimate()).value is not None]
        if not known:
            continue
        ends = [pick(known, key=lambda p: p.metrics[name].value or 0) for pick in (min, max)]
        if _are_apart(*(end.metrics[name] for end in ends)):
            least, most = (
                f"{brief(end.metrics[name])} {METRICS[name].unit} "
                f"({wording.lowered(wording.setting(key, end.parameters[key]))})"
                for end in ends
            )
            facts.append(f"{_in_a_sentence(METRICS[name].name)} from {least} to {most}")
    text = "; ".join(facts[:_FACTS])
    text = (
        text
        or f"the intervals overlap, whatever the {wording.lowered(wording.key_label(key).name)}"
    )
    return f"{curve}: {text}" if curve else text[0].upper() + text[1:]


def _are_apart(least: Estimate, most: Estimate) -> bool:
    """A figure with no interval at all is taken as exact, and one with a single end as open."""
    high = least.value if least.low is None and least.high is None else least.high
    low = most.value if most.low is None and most.high is None else most.low
    return high is not None and low is not None and high < low


def _comparison(points: Sequence[PointResult]) -> list[str]:
    """Return where each variant differs from the first by more than chance."""
    names, first = _told(points), wording.plain(points[0].parameters[VARIANT])

    def facts(figures: Mapping[str, str]) -> str:
        return "; ".join(
            f"{_in_a_sentence(METRICS[name].name)} {text} {METRICS[name].unit}"
            for name, text in list(figures.items())[:_FACTS]
        )

    lines = []
    for point in points[:32]:
        variant = wording.plain(point.parameters[VARIANT])
        if not point.difference:
            own = {
                name: brief(point.metrics[name])
                for name in names
                if point.metrics.get(name, Estimate()).value is not None
            }
            lines.append(f"{variant}: {facts(own)}")
            continue
        clear = {
            name: signed(gap)
            for name in names
            if (gap := point.difference.get(name)) and ((gap.low or 0) > 0 or (gap.high or 0) < 0)
        }
        lines.append(f"{variant}, against {first}: {facts(clear) or 'no clear difference'}")
    return lines


def _in_a_sentence(name: str) -> str:
    """Return "mean delay" for "Delay, mean"."""
    return " ".join(map(wording.lowered, reversed(name.split(", "))))

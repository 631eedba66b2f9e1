"""A study's metrics against what it sweeps."""

from collections.abc import Iterator, Mapping, Sequence

from sim.measure.results.pooling import identity
from sim.measure.results.theory import Theory
from sim.measure.types import PointResult, Results
from sim.views import wording
from sim.views.chart import Axis, Chart, Panel, Rule, Series, time_unit
from sim.views.curves import Layout
from sim.views.grids import has_age

Theories = Mapping[str, Theory | None]
"""By the `identity` of each point's parameters."""

_PLOTTED = (
    "throughput",
    "sum_rate",
    "packet_loss_rate",
    "failure_rate",
    "energy_per_packet",
    "delay_mean",
    "delay_p99",
    "age_mean",
    "message_loss_rate",
    "message_delay_mean",
    "message_delay_p99",
    "battery_years",
    "innovative",
    "decoded",
)
_OVERVIEW = ("throughput", "packet_loss_rate", "energy_per_packet", "delay_mean")
_LOSSES = ("packet_loss_rate", "failure_rate", "message_loss_rate")
_MOST_PANELS, _MOST_CURVES = 12, 20
_LOG_RANGE = 8
"""Energies, delays and ages that differ by more than this factor get a logarithmic axis."""


def sweep_charts(results: Results, theory: Theories) -> Iterator[Chart]:
    """Yield a chart for each metric, and first an overview if one panel will do."""
    layout = Layout.of(results)
    curves = list(dict.fromkeys(map(layout.curve_of, results.points)))[:_MOST_CURVES]
    against = f"{'against' if layout.numeric else 'by'} {wording.lowered(layout.label.name)}"
    overview = [metric for metric in _OVERVIEW if layout.panels(metric)]
    if any(point.counts.dropped for point in results.points):
        overview[overview.index("packet_loss_rate")] = "failure_rate"
    if not layout.panel and len(overview) > 2:
        overview = overview if len(overview) == 4 else overview[:2]  # no delay in common frames
        panels = [_panel(layout, m, layout.panels(m)[""], curves, theory) for m in overview]
        yield Chart("overview", f"Overview, {against}", panels, 2, on_page=False)
    for metric in _PLOTTED:
        found = list(layout.panels(metric).items())
        if not found or not _says_anything(metric, results.points):
            continue
        panels = [
            _panel(layout, metric, members, curves, theory, name)
            for name, members in found[:_MOST_PANELS]
        ]
        partial = len(panels) < len(found) or any(len(m) > _MOST_CURVES for _, m in found)
        title = f"{wording.METRICS[metric].name} {against}"
        if partial:
            title += " (in part: see results.csv)"
        columns = min(len(panels), 2 if len(panels) == 4 else 3)
        yield Chart(metric, title, panels, columns, on_page=metric != "sum_rate")


def _says_anything(metric: str, points: Sequence[PointResult]) -> bool:
    if metric == "failure_rate":
        return any(point.counts.dropped for point in points)
    return metric != "age_mean" or has_age(points)


def _panel(
    layout: Layout,
    metric: str,
    members: dict[str, list[PointResult]],
    curves: list[str],
    theory: Theories,
    title: str = "",
) -> Panel:
    seen = [value for own in members.values() for p in own if (value := p.metrics[metric].value)]
    wide = (
        bool(seen)
        and max(seen) > _LOG_RANGE * min(seen)
        and metric.startswith(("energy", "delay", "age"))
    )
    label, scale = wording.METRICS[metric], 1.0
    if label.unit == "s":  # one unit for all of a chart's panels
        times = (p.metrics[metric].value or 0 for p in layout.results.points if metric in p.metrics)
        scale, unit = time_unit(max(times))
        label = label._replace(unit=unit)
    # From zero, so that noise does not pass for a difference.
    y = Axis(str(label), wide or metric in _LOSSES, from_zero=True)
    panel = Panel(Axis(str(layout.label), layout.is_wide, ticks=layout.ticks), y, title=title)
    for name, points in members.items():
        if name not in curves:
            continue
        style_index = curves.index(name)
        nudge = 0 if layout.numeric else 0.5 * (style_index + 0.5) / len(curves) - 0.25
        curve = [(layout.place(point), point.metrics[metric].scaled(1 / scale)) for point in points]
        panel.add(name, style_index, curve, "curve" if layout.numeric else "marks", nudge)
        if metric == "packet_loss_rate" and layout.numeric:
            _add_theory(panel, name, style_index, layout, points, theory)
    return panel


def _add_theory(
    panel: Panel,
    name: str,
    style_index: int,
    layout: Layout,
    points: Sequence[PointResult],
    theory: Theories,
) -> None:
    """Add a curve's floor, and against load its threshold."""
    known = [(layout.place(p), own) for p in points if (own := theory.get(identity(p.parameters)))]
    if floors := sorted((place, own.floor) for place, own in known if own.floor):
        places, losses = zip(*floors, strict=True)
        panel.series.append(
            Series("Floor from stopping sets", style_index, "halo", places, losses, owner=name)
        )
    if known and layout.x.endswith("traffic.load") and (threshold := known[0][1].threshold):
        panel.rules.append(
            Rule("Threshold by density evolution", style_index, threshold, owner=name)
        )

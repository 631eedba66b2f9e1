"""A study's metrics against what it sweeps."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sim.results.types import Estimate, PointResult, Results
from sim.views import wording
from sim.views.curves import Layout
from sim.views.drawing import canvas, legend, literal, plot_estimates, style
from sim.views.theory_plots import Theories, draw_theory

_PLOTTED = (
    "throughput",
    "sum_rate",
    "packet_loss_rate",
    "failure_rate",
    "energy_per_packet",
    "delay_mean",
    "delay_p99",
    "age_mean",
    "innovative",
    "decoded",
)
_OVERVIEW = ("throughput", "packet_loss_rate", "energy_per_packet", "delay_mean")
_LOSSES = ("packet_loss_rate", "failure_rate")
_MOST_PANELS, _MOST_CURVES = 12, 20


def sweep_figures(results: Results, theory: Theories) -> Iterator[tuple[str, Figure]]:
    """Yield a figure for each metric, by file name, and first an overview if one panel will do."""
    layout = Layout.of(results)
    curves = list(dict.fromkeys(map(layout.curve_of, results.points)))[:_MOST_CURVES]
    title = literal(results.name)
    overview = [metric for metric in _OVERVIEW if layout.panels(metric)]
    if not layout.panel and len(overview) > 2:
        overview = overview if len(overview) == 4 else overview[:2]  # frames have no delay
        figure, panels = canvas(len(overview) // 2, 2)
        handles: dict[str, Any] = {}
        for axes, metric in zip(panels, overview, strict=True):
            handles |= _draw(axes, layout, metric, layout.panels(metric)[""], curves, theory)
        figure.suptitle(title)
        legend(figure, handles.items())
        yield "overview", figure
    for metric in _PLOTTED:
        found = list(layout.panels(metric).items())
        if not found or (
            metric == "failure_rate" and not any(p.counts.dropped for p in results.points)
        ):
            continue
        if metric == "age_mean" and not any(
            p.metrics.get(metric, Estimate()).value for p in results.points
        ):
            continue
        shown = found[:_MOST_PANELS]
        columns = min(len(shown), 2 if len(shown) == 4 else 3)
        figure, panels = canvas(-(-len(shown) // columns), columns)
        handles = {}
        for axes, (name, members) in zip(panels, shown, strict=False):
            handles |= _draw(axes, layout, metric, members, curves, theory)
            axes.set_title(literal(name), fontsize=10)
        for axes in panels[len(shown) :]:
            axes.remove()
        partial = len(shown) < len(found) or any(len(m) > _MOST_CURVES for _, m in found)
        figure.suptitle(title + (" (in part: see results.csv)" if partial else ""))
        legend(figure, handles.items())
        yield metric, figure


def _draw(
    axes: Axes,
    layout: Layout,
    metric: str,
    members: dict[str, list[PointResult]],
    curves: list[str],
    theory: Theories,
) -> dict[str, Any]:
    ticks = list(dict.fromkeys(point.parameters[layout.x] for point in layout.results.points))
    handles: dict[str, Any] = {}
    extras: dict[str, Line2D] = {}
    seen: list[float] = []
    for name, points in members.items():
        if name not in curves:
            continue
        index, look = curves.index(name), style(curves.index(name))
        nudge = 0.5 * (index + 0.5) / len(curves) - 0.25
        places = [p.parameters[layout.x] for p in points]
        xs = np.array(places if layout.numeric else [ticks.index(x) + nudge for x in places], float)
        estimates = [point.metrics[metric] for point in points]
        look["linestyle"] = look["linestyle"] if layout.numeric else "none"
        curve = list(zip(xs.tolist(), estimates, strict=True))
        handles[name] = plot_estimates(axes, curve, look, log=metric in _LOSSES)
        if metric == "packet_loss_rate" and layout.numeric:
            extras |= draw_theory(axes, layout.x, points, theory, look["color"])
        seen += [each.value for each in estimates if each.value]
    wide = (
        bool(seen) and max(seen) > 8 * min(seen) and metric.startswith(("energy", "delay", "age"))
    )
    if wide or (
        metric in _LOSSES and any(p.metrics[metric].high for m in members.values() for p in m)
    ):
        axes.set_yscale("log")
        if wide and max(seen) < 300 * min(seen):
            axes.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
            axes.yaxis.set_major_formatter("{x:g}")
            axes.yaxis.set_minor_formatter(ticker.NullFormatter())
    else:  # from zero, so that noise does not pass for a difference
        axes.set_ylim(0, 1.06 * axes.get_ylim()[1])
    if metric in _LOSSES and any(p.metrics[metric].value == 0 for m in members.values() for p in m):
        handles["None lost: upper bound"] = Line2D(
            [], [], c="k", ls="", marker="v", fillstyle="none"
        )
    if not layout.numeric:
        labels = [literal(wording.swept(layout.x, tick)) for tick in ticks]
        slanted = sum(map(len, labels)) > 40
        axes.set_xticks(
            range(len(ticks)), labels, rotation=25 * slanted, ha="right" if slanted else "center"
        )
        axes.set_xlim(-0.5, len(ticks) - 0.5)
    axes.set_xlabel(
        literal(wording.key_label(layout.x, any(p.groups for p in layout.results.points)))
    )
    axes.set_ylabel(str(wording.METRICS[metric]))
    return handles | extras

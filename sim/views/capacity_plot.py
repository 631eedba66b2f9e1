"""A capacity search's trials, its targets and its answers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from sim.results.capacity import Capacity, Targets
from sim.results.types import Estimate
from sim.views import wording
from sim.views.capacity import has_gap
from sim.views.drawing import canvas, legend, literal, plot_estimates, style

_MOST_CURVES = 10
_MOST_BARS = 40


def answers_figure(name: str, found: Sequence[Capacity], targets: Targets) -> Figure:
    """Return a bar for each search, in groups by the first parameter."""
    rows: dict[str, int] = {}
    series: dict[str, list[tuple[int, Estimate]]] = {}
    for capacity in found[:_MOST_BARS]:
        first, *others = capacity.parameters.items()
        row = rows.setdefault(wording.setting(*first), len(rows))
        series.setdefault(wording.describe(dict(others)), []).append((row, capacity.load))
    figure, (axes,) = canvas(1, 1, (7.5, 0.8 + len(rows) * (0.15 + 0.2 * len(series))))
    height, entries = 0.8 / len(series), []
    for index, (label, loads) in enumerate(series.items()):
        places = [row + height * (index + 0.5) - 0.4 for row, _ in loads]
        value, low, high = np.array([(e.value, e.low, e.high) for _, e in loads], float).T
        bars = axes.barh(
            places,
            np.nan_to_num(value),
            height,
            xerr=np.nan_to_num([value - low, high - value]).clip(0),
            color=style(index)["color"],
            error_kw={"capsize": 2, "elinewidth": 0.8},
        )
        texts = [wording.number(e.value, 3) if e.value else "none" for _, e in loads]
        axes.bar_label(bars, texts, padding=4, fontsize=9)
        entries.append((label, bars))
    axes.set_yticks(range(len(rows)), map(literal, rows))
    axes.set(xlabel=f"Largest load at a loss of {100 * targets.loss:g} % (packets/slot)")
    axes.margins(x=0.08)
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    figure.suptitle(literal(name) + " (in part: see capacity.csv)" * (len(found) > _MOST_BARS))
    legend(figure, entries)
    return figure


def capacity_figure(name: str, found: Sequence[Capacity], targets: Targets) -> Figure:
    goals = {"failure_rate": targets.loss, "delay_p99": targets.delay_s}
    metrics = [metric for metric, goal in goals.items() if goal]
    shown, surged = found[:_MOST_CURVES], any(t.surges for each in found for t in each.trials)
    figure, panels = canvas(len(metrics) + surged, 1, (7.5, 2.7), sharex=True)
    entries: dict[str, Any] = {}
    for index, capacity in enumerate(shown):
        look = style(index)
        runs = [(trial.load, trial.result) for trial in capacity.trials if trial.result]
        for axes, metric in zip(panels, metrics, strict=False):
            points = [(load, result.metrics[metric]) for load, result in runs]
            handle = plot_estimates(axes, points, look, log=metric == "failure_rate")
            entries[wording.describe(capacity.parameters) or "Trials"] = handle
        if surged:
            tried = [(t.load, t.recovered / t.surges) for t in capacity.trials if t.surges]
            panels[-1].plot(*np.reshape(tried, (-1, 2)).T, **look)
        for axes in panels:
            _mark(axes, capacity, look["color"])
    for axes, metric in zip(panels, metrics, strict=False):
        entries["Target"] = axes.axhline(goals[metric] or 0, color="k", linestyle="--", linewidth=1)
        axes.set_ylabel(str(wording.METRICS[metric]).replace(" (", "\n("))
    panels[0].set_yscale("log")
    if surged:
        panels[-1].set(ylabel="Surges survived\n(share)", ylim=(-0.05, 1.05))
    panels[-1].set_xlabel("Load (packets/slot)")
    entries["Capacity, with its interval"] = Patch(color="0.5", alpha=0.4)
    if any(map(has_gap, shown)):
        entries["From an empty start"] = Line2D([], [], color="0.3", linestyle=":")
    if any(
        t.result and t.result.metrics["failure_rate"].value == 0 for c in shown for t in c.trials
    ):
        entries["None lost: upper bound"] = Line2D(
            [], [], c="k", ls="", marker="v", fillstyle="none"
        )
    figure.suptitle(literal(name) + " (in part: see capacity.csv)" * (len(shown) < len(found)))
    legend(figure, entries.items())
    return figure


def _mark(axes: Axes, capacity: Capacity, colour: str) -> None:
    load = capacity.load
    if load.value is not None:
        axes.axvline(load.value, color=colour, linewidth=1)
        axes.axvspan(load.low or load.value, load.high or load.value, color=colour, alpha=0.15)
    if has_gap(capacity):
        axes.axvline(capacity.load_from_empty.value or 0, color=colour, linestyle=":")

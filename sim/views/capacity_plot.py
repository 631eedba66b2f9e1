"""A capacity search's trials, its targets and its answer."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from sim.results.capacity import Capacity, Targets
from sim.views import wording
from sim.views.capacity import has_gap
from sim.views.drawing import canvas, legend, literal, plot_estimates, style

_MOST_CURVES = 10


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

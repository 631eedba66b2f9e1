"""A search's course, and its winner beside the scenario's own policy."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sim.results.optimum import Optimized, Optimum
from sim.views import wording
from sim.views.drawing import canvas, legend, literal, plot_estimates, style
from sim.views.optimum import BEST, LABELS, OWN, Asked

_MOST_POINTS = 8


def optimum_figures(found: Optimized, asked: Asked) -> Iterator[tuple[str, Figure]]:
    shown = found.points[:_MOST_POINTS]
    figure, panels = canvas(len(shown), 2)
    entries: dict[str, Any] = {}
    for optimum, result, course in zip(shown, panels[::2], panels[1::2], strict=True):
        entries |= (_curves if optimum.goal == "load" else _values)(result, optimum, asked)
        if optimum.course:
            course.plot(*np.array(optimum.course).T, **style(2, markersize=2, linestyle="-"))
        course.set(xlabel="Time (s)", ylabel=str(LABELS[optimum.goal]))
        where = f"{literal(wording.describe(optimum.parameters))}\n".lstrip()
        result.set_title(f"{where}On fresh seeds", fontsize=10)
        course.set_title(f"{where}The leader, on the search's own seeds", fontsize=10)
    part = " (in part: see optimize.csv)" * (len(shown) < len(found.points))
    figure.suptitle(literal(found.name) + part)
    legend(figure, entries.items())
    yield "optimize", figure


def _curves(axes: Axes, optimum: Optimum, asked: Asked) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for index, (title, each) in enumerate({BEST: optimum.best, OWN: optimum.own}.items()):
        look = style(index)
        entries[title] = plot_estimates(axes, each.curve, look, log=True)
        if each.value.low and each.value.high:
            axes.axvspan(each.value.low, each.value.high, color=look["color"], alpha=0.2, lw=0)
    entries["Target"] = axes.axhline(asked.loss or 0, color="k", linestyle="--", linewidth=1)
    axes.set(yscale="log", xlabel="Load (packets/slot)", ylabel=str(LABELS["failure_rate"]))
    return entries


def _values(axes: Axes, optimum: Optimum, asked: Asked) -> dict[str, Any]:
    for index, each in enumerate((optimum.best, optimum.own)):
        plot_estimates(axes, [(index, each.value)], style(index), log=False)
    axes.set_xticks([0, 1], [BEST, OWN])
    axes.set(xlim=(-0.6, 1.6), ylim=(0, 1.1 * axes.get_ylim()[1]), ylabel=str(LABELS[optimum.goal]))
    return {}

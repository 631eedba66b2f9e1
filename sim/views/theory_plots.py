"""Theory beside a simulated loss curve."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from sim.results.pooling import identity
from sim.results.theory import Theory
from sim.results.types import PointResult

Theories = Mapping[str, Theory | None]
"""By the `identity` of each point's parameters."""
_FLOOR: dict[str, Any] = {
    "linestyle": "-",
    "linewidth": 4,
    "alpha": 0.25,
    "solid_capstyle": "round",
}
_THRESHOLD: dict[str, Any] = {"linestyle": (0, (1, 2)), "linewidth": 1.2}


def draw_theory(
    axes: Axes, x: str, points: Sequence[PointResult], theory: Theories, colour: str
) -> dict[str, Line2D]:
    """Draw a curve's floor, and against load its threshold. Return entries for the legend."""
    known = [(p.parameters[x], own) for p in points if (own := theory.get(identity(p.parameters)))]
    entries = {}
    if floors := sorted((place, own.floor) for place, own in known if own.floor):
        axes.plot(*np.array(floors, float).T, color=colour, zorder=1, **_FLOOR)
        entries["Floor from stopping sets"] = Line2D([], [], color="k", **_FLOOR)
    if known and x.endswith("traffic.load") and (threshold := known[0][1].threshold):
        axes.axvline(threshold, color=colour, zorder=1, **_THRESHOLD)
        entries["Threshold by density evolution"] = Line2D([], [], color="k", **_THRESHOLD)
    return entries

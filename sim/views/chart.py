"""A plot as plain data. `drawing` turns it into a figure for papers, and `hover` for pages."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from sim.stats.estimate import Estimate
from sim.views.wording import IN_HOURS_S

Values = Sequence[float | None]
Kind = Literal["curve", "marks", "line", "band", "bounds", "halo", "bars"]
"""In order: a line with marks, marks alone, a line alone, a shaded range, upper bounds, a broad
line, and horizontal bars.
"""

# Colours that stay apart under colour blindness: Okabe and Ito's without their yellow, then grey
# and three of Paul Tol's.
COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#000000",
    "#777777",
    "#882255",
    "#332288",
    "#999933",
)
NEUTRAL = -1
"""The style of anything that belongs to no curve."""
NONE_LOST = "None lost: upper bound"


def colour(style_index: int) -> str:
    return "#444444" if style_index == NEUTRAL else COLOURS[style_index % len(COLOURS)]


class Series(NamedTuple):
    name: str
    """In the legend. Those of one name share an entry."""
    style_index: int
    kind: Kind
    x: Values
    y: Values
    low: Values = ()
    high: Values = ()
    """The interval of each y, or of each x for bars."""
    owner: str = ""
    """The name of the curve whose floor, bounds or range this is."""
    nudge: float = 0
    """How far its x has been moved, to keep its error bars off another's."""


class Rule(NamedTuple):
    """A line across the panel at `at`, or a shaded band from `at` to `to`."""

    name: str
    style_index: int
    at: float
    to: float | None = None
    level: bool = False
    """Whether it is horizontal. Otherwise it is vertical."""
    owner: str = ""
    """The name of the curve that it belongs to."""


class Pin(NamedTuple):
    name: str
    x: float
    y: float


class Map(NamedTuple):
    """Coloured cells under coasts and stations, in degrees east and north."""

    label: str
    top: float
    """The colours run from 0 to this."""
    bounds: tuple[float, float, float, float]
    """West, east, south and north."""
    x_edges: Sequence[float]
    y_edges: Sequence[float]
    values: Sequence[Values]
    """A row for each step in y."""
    packets: Sequence[Sequence[int]]
    coast: Sequence[tuple[float | None, float | None]]
    stations: Sequence[Pin]


MAP_COLOURS = ("#ffffcc", "#fed976", "#fd8d3c", "#e31a1c", "#800026")
"""ColorBrewer's yellow to red, which also reads in grey."""
MOST_NAMED = 12
"""A map with more stations does not write their names."""


@dataclass
class Axis:
    label: str
    log: bool = False
    from_zero: bool = False
    ticks: Sequence[str] = ()
    """The names of the places 0, 1 and so on."""
    top: float | None = None
    """With `from_zero`, a fixed upper end. By default the axis covers all the data."""


@dataclass
class Panel:
    x: Axis
    y: Axis
    series: list[Series] = field(default_factory=list)
    rules: list[Rule] = field(default_factory=list)
    title: str = ""
    stacked: bool = True
    """Whether the bars of one row are stacked, or side by side."""
    map: Map | None = None

    def add(
        self,
        name: str,
        style_index: int,
        points: Iterable[tuple[float, Estimate]],
        kind: Kind = "curve",
        nudge: float = 0,
    ) -> None:
        """Add a curve with error bars. A log axis has no zero, so the upper bound stands in."""
        rows = sorted(((x + nudge, each) for x, each in points), key=lambda point: point[0])
        zeros = [(x, e.high) for x, e in rows if self.y.log and e.value == 0 and e.high]
        values = [None if self.y.log and not e.value else e.value for _, e in rows]
        ends = [e.low for _, e in rows], [e.high for _, e in rows]
        self.series.append(
            Series(name, style_index, kind, [x for x, _ in rows], values, *ends, nudge=nudge)
        )
        if zeros:
            xs, bounds = zip(*zeros, strict=True)
            self.series.append(
                Series(NONE_LOST, style_index, "bounds", xs, bounds, owner=name, nudge=nudge)
            )


@dataclass
class Chart:
    file: str
    title: str
    panels: list[Panel]
    columns: int = 1
    size: tuple[float, float] = (4.6, 3.3)
    """Of a panel, in inches."""
    shares_x: bool = False
    on_page: bool = True
    """False for one that only repeats others, in a form that papers use."""


def margins(series: Series) -> tuple[list[float], list[float]]:
    """Return how far each error bar reaches down and up."""
    values = series.x if series.kind == "bars" else series.y
    down, up = (
        [
            0.0 if value is None or end is None or math.isnan(end) else abs(end - value)
            for value, end in zip(values, ends, strict=True)
        ]
        for ends in (series.low, series.high)
    )
    return down, up


def time_unit(longest_s: float) -> tuple[float, str]:
    return (3600, "h") if longest_s > IN_HOURS_S else (1, "s")

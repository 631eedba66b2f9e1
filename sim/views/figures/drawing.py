"""Figures for papers, with matplotlib."""

import io
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sim.views.chart import (
    MAP_COLOURS,
    MOST_NAMED,
    NEUTRAL,
    Chart,
    Map,
    Panel,
    Rule,
    Series,
    colour,
    margins,
)
from sim.views.figures.lettering import cover, width_of, wrapped
from sim.views.wording import number, printable

_MARKERS = "os^DPX*<>h"
_DASHES = ("-", "--", "-.", ":")
HATCHES = ("", "//", "..", "xx", "\\\\", "||||", "++", "--", "||", "////", "....")
_KINDS: dict[str, dict[str, Any]] = {
    "curve": {},
    "marks": {"linestyle": "none"},
    "line": {"markersize": 2, "marker": "."},
    "bounds": {"linestyle": "none", "marker": "v", "fillstyle": "none", "markersize": 6},
    "halo": {"linestyle": "-", "marker": "", "linewidth": 4, "alpha": 0.25, "zorder": 1},
}
_PLAIN_LOW, _PLAIN_HIGH, _PLAIN_RATIO = 0.05, 1.5, 400
"""A log axis of few decades that reaches past 1 gets plain ticks at 1, 2 and 5, not powers."""
_SHORT_PANEL = 3
"""In inches. In a lower panel the y label's unit goes on a second line, so that it fits."""
_MANY_TICKS = 12
"""More names along y are set smaller."""
_LETTERS_AN_INCH, _LINE = 12.5, 0.17
"""Of text at 10 points. A line's height is in inches."""
_LONG_WORD, _ON_END = 12, 24
"""In letters: a longer word may be broken, and a name that stands on end wraps at about this."""


class Picture(Figure):
    """A notebook shows it without pyplot."""

    def _repr_png_(self) -> bytes:
        return render(self, "png", dpi=100)


def style(style_index: int, **changes: Any) -> dict[str, Any]:
    """Return how a curve is drawn, which does not rest on colour alone."""
    return {
        "color": colour(style_index),
        "marker": _MARKERS[style_index % len(_MARKERS)],
        "linestyle": _DASHES[style_index // 2 % len(_DASHES)],
        "markersize": 4.5,
        "linewidth": 1.3,
    } | changes


def literal(text: object) -> str:
    """Return a text that matplotlib draws as typed, not as mathematics."""
    return printable(str(text)).replace("$", r"\$")


def _set(text: str, letters: float) -> str:
    """Wrap first, as a break within an escape would turn a text into mathematics."""
    return literal(wrapped(printable(text), letters))


def canvas(
    rows: int, columns: int, size: tuple[float, float], **options: Any
) -> tuple[Figure, list[Axes]]:
    """Return a figure and its panels, each of `size` inches."""
    figure = Picture((max(size[0] * columns, 6), size[1] * rows + 0.8), layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for axes in panels:
        axes.grid(alpha=0.3)
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, panels


def figure_of(chart: Chart, name: str) -> Figure:
    """Draw a chart under the title `name`, which is the study's.

    Long names wrap, and the figure grows by their lines, so that the panels keep their size.
    """
    rows = -(-len(chart.panels) // chart.columns)
    figure, places = canvas(rows, chart.columns, chart.size, sharex=chart.shares_x)
    width = figure.get_figwidth()
    entries = _panels(places, chart, width / chart.columns)
    for axes in places[len(chart.panels) :]:
        axes.remove()
    for axes in places[: len(chart.panels)] if chart.shares_x else ():
        axes.label_outer()
    title = _set(f"{name}\n{chart.title}", _LETTERS_AN_INCH * 0.9 * width)
    figure.suptitle(title, fontsize=11)
    more = max(_more_height(panel, width / chart.columns, chart.size[1]) for panel in chart.panels)
    figure.set_figheight(figure.get_figheight() + rows * more + _LINE * (title.count("\n") - 1))
    legend(figure, entries.items())
    return figure


def listed(places: Axes | Iterable[Axes]) -> list[Axes]:
    return list(np.array(places if isinstance(places, Axes) else list(places), object).flat)


def draw_on(places: Sequence[Axes], chart: Chart) -> Figure:
    """Draw a chart on a user's own axes, with its legend in the first."""
    figure = places[0].get_figure(root=True)
    assert figure
    width = places[0].get_position().width * figure.get_figwidth()
    entries = _panels(places, chart, width).items()
    letters = _LETTERS_AN_INCH * 0.8 * width
    if named := {_set(name, letters): handle for name, handle in entries if name}:
        places[0].legend(named.values(), named, fontsize=9)
    return figure


def _panels(places: Sequence[Axes], chart: Chart, width: float) -> dict[str, Any]:
    """Draw the panels, each `width` inches wide, and return the entries of their legend."""
    entries: dict[str, Any] = {}
    extras: dict[str, Any] = {}
    for axes, panel in zip(places, chart.panels, strict=False):
        bars = [series for series in panel.series if series.kind == "bars"]
        entries |= _bars(axes, bars, panel) if bars else {}
        for series in (series for series in panel.series if series.kind != "bars"):
            handle = _series(axes, series)
            if series.kind in ("bounds", "halo"):
                extras[series.name] = Line2D([], [], **style(NEUTRAL, **_KINDS[series.kind]))
            else:
                (extras if series.kind == "band" else entries)[series.name] = handle
        extras |= {rule.name: _rule(axes, rule) for rule in panel.rules}
        extras |= _map(axes, panel.map) if panel.map else {}
        _axes(axes, panel, chart.size[1])
        _names(axes, panel, width)
    return entries | extras


def _columns(panel: Panel, width: float) -> tuple[list[str], bool]:
    """Return the names along x, and whether they stand on end, as their words do not fit."""
    names = list(map(printable, panel.x.ticks))
    room = _LETTERS_AN_INCH * (width - 1) / max(len(names), 1) - 1
    longest = max((width_of(word) for name in names for word in name.split()), default=0)
    on_end = room < min(longest, _LONG_WORD)
    letters = max(_ON_END, max(map(width_of, names), default=0) / max(room // 2.5, 1))
    return [_set(name, letters if on_end else room) for name in names], on_end


def _rows(panel: Panel, width: float) -> list[str]:
    return [_set(name, _LETTERS_AN_INCH * width / 3) for name in panel.y.ticks]


def _title(panel: Panel, width: float) -> str:
    return _set(panel.title, _LETTERS_AN_INCH * (width - 1))


def _names(axes: Axes, panel: Panel, width: float) -> None:
    axes.set_title(_title(panel, width), fontsize=10)
    if rows := _rows(panel, width):
        axes.set_yticks(range(len(rows)), rows, fontsize=8 if len(rows) > _MANY_TICKS else 10)
    columns, on_end = _columns(panel, width)
    if columns:
        axes.set_xticks(range(len(columns)), columns, rotation=90 if on_end else 0)
        axes.set_xlim(-0.5, len(columns) - 0.5)


def _more_height(panel: Panel, width: float, height: float) -> float:
    """Return the inches that a panel's names need beyond a line each."""
    (columns, on_end), rows = _columns(panel, width), _rows(panel, width)
    under = _LINE * max((name.count("\n") for name in columns), default=0)
    if on_end:
        under = max(map(width_of, columns)) / _LETTERS_AN_INCH
    beside = _LINE * len(rows) * max((name.count("\n") + 1.3 for name in rows), default=0)
    return under + max(beside + 0.6 - height, 0) + _LINE * _title(panel, width).count("\n")


def _series(axes: Axes, series: Series) -> Any:
    x, y = np.array([series.x, series.y], float).reshape(2, -1)
    if series.kind == "band":
        low, high = np.array([series.low, series.high], float)
        return axes.fill_between(x, low, high, color=colour(series.style_index), alpha=0.12, lw=0)
    options = style(series.style_index, **_KINDS[series.kind])
    if not series.low:
        return axes.plot(x, y, **options)[0]
    return axes.errorbar(x, y, margins(series), capsize=2, elinewidth=0.8, **options)


def _bars(axes: Axes, bars: list[Series], panel: Panel) -> dict[str, Any]:
    ends, entries = np.zeros(len(panel.y.ticks)), {}
    height = 0.8 if panel.stacked else 0.8 / len(bars)
    for at, series in enumerate(bars):
        places, lengths = np.array(series.y, int), np.nan_to_num(np.array(series.x, float))
        entries[series.name] = drawn = axes.barh(
            places + (0 if panel.stacked else height * (at + 0.5) - 0.4),
            lengths,
            height,
            ends[places],
            xerr=margins(series) if series.low else None,
            color=colour(series.style_index),
            hatch=HATCHES[series.style_index % len(HATCHES)]
            if panel.stacked and len(bars) > 1
            else "",
            edgecolor="white",
            linewidth=0.3,
            error_kw={"capsize": 2, "elinewidth": 0.8},
        )
        if panel.stacked and len(bars) > 1:
            ends[places] += lengths
        else:
            texts = ["none" if x is None else number(x, 3) for x in series.x]
            axes.bar_label(drawn, texts, padding=4, fontsize=9)
    axes.set(ylim=(len(ends) - 0.5, -0.5), xlim=(0, 1.06 * axes.get_xlim()[1]))
    axes.grid(False, axis="y")
    return entries


def _map(axes: Axes, drawn: Map) -> dict[str, Any]:
    inks, values = LinearSegmentedColormap.from_list("", MAP_COLOURS), np.array(drawn.values, float)
    axes.grid(False)
    mesh = axes.pcolormesh(drawn.x_edges, drawn.y_edges, values, cmap=inks, vmin=0, vmax=drawn.top)
    axes.figure.colorbar(mesh, ax=axes, label=drawn.label, shrink=0.75)
    axes.plot(*np.array(drawn.coast, float).reshape(-1, 2).T, color="0.33", linewidth=0.5)
    axes.set(xlim=drawn.bounds[:2], ylim=drawn.bounds[2:], aspect="equal")
    axes.spines[["top", "right"]].set_visible(True)
    for name, x, y in drawn.stations if len(drawn.stations) <= MOST_NAMED else ():
        axes.annotate(literal(name), (x, y), (6, -3), textcoords="offset points", fontsize=8)
    places = [pin.x for pin in drawn.stations], [pin.y for pin in drawn.stations]
    (marks,) = axes.plot(*places, "^", color=colour(0), markeredgecolor="w", markersize=8)
    return {"Station": marks} if drawn.stations else {}


def _rule(axes: Axes, rule: Rule) -> Any:
    if rule.to is not None:
        return axes.axvspan(
            rule.at, rule.to, color=colour(rule.style_index), alpha=0.17, zorder=0, lw=0
        )
    options: dict[str, Any] = {"linestyle": "--" if rule.level else (0, (1, 2)), "linewidth": 1.2}
    (axes.axhline if rule.level else axes.axvline)(
        rule.at, color=colour(rule.style_index), **options
    )
    return Line2D([], [], color=colour(NEUTRAL), **options)


def _axes(axes: Axes, panel: Panel, height: float) -> None:
    x, y = panel.x, panel.y
    label = y.label.replace(" (", "\n(") if height < _SHORT_PANEL else y.label
    axes.set(xlabel=literal(x.label), ylabel=literal(label))
    if x.log:
        axes.set_xscale("log")
    if y.log and any(value for series in panel.series for value in series.y):
        axes.set_yscale("log")
        low, high = axes.get_ylim()
        if low > _PLAIN_LOW and high > _PLAIN_HIGH and high < _PLAIN_RATIO * low:
            axes.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
            axes.yaxis.set_major_formatter("{x:g}")
            axes.yaxis.set_minor_formatter(ticker.NullFormatter())
    elif y.from_zero:
        axes.set_ylim(0, 1.06 * (y.top or axes.get_ylim()[1]))


def legend(figure: Figure, entries: Iterable[tuple[str, Any]]) -> None:
    """Put a legend under the panels. Entries without a name are left out."""
    letters = _LETTERS_AN_INCH * (figure.get_figwidth() - 0.7)
    named = {_set(name, letters): handle for name, handle in entries if name}
    if named:
        fitting = int(figure.get_figwidth() / (0.7 + 0.075 * max(map(width_of, named))))
        columns = max(1, min(fitting, len(named)))
        more = _LINE * sum(name.count("\n") for name in named)
        figure.set_figheight(figure.get_figheight() + 0.22 * -(-len(named) // columns) + more)
        figure.legend(
            named.values(),
            named,
            loc="outside lower center",
            ncols=columns,
            frameon=False,
            fontsize=9,
        )


def render(figure: Figure, kind: str, dpi: int = 150) -> bytes:
    """Return the figure as `png` or `pdf`, with fonts that publishers accept."""
    data = io.BytesIO()
    with mpl.rc_context({"pdf.fonttype": 42}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|constrained_layout")
        figure.savefig(
            data, format=kind, dpi=dpi, metadata={"CreationDate": None} if kind == "pdf" else None
        )
    figure.set_layout_engine("none")  # the next rendering keeps this layout, and is quicker
    return data.getvalue()


def files(stem: str, draw: Callable[..., Figure], *arguments: object) -> dict[str, bytes]:
    """Return a figure as PNG and PDF, whatever a user's matplotlibrc asks for, such as LaTeX."""
    with mpl.rc_context():
        mpl.rcdefaults()
        figure = draw(*arguments)
        cover(figure)
        return {f"{stem}.{kind}": render(figure, kind) for kind in ("png", "pdf")}

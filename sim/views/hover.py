"""Charts for pages, as the data and layout that plotly.js takes."""

import html
from collections.abc import Iterator
from typing import Any

from sim.stats.estimate import Estimate
from sim.views.chart import (
    MAP_COLOURS,
    MOST_NAMED,
    NEUTRAL,
    Axis,
    Chart,
    Kind,
    Map,
    Panel,
    Rule,
    Series,
    colour,
    margins,
)
from sim.views.wording import interval, number, printable

_SYMBOLS = ("circle", "square", "triangle-up", "diamond", "cross", "x", "star", "triangle-left")
_DASHES = ("solid", "dash", "dashdot", "dot")
_MODES = {"curve": "lines+markers", "marks": "markers", "line": "lines+markers", "halo": "lines"}
_OF_A_CURVE = {"bounds": "none lost, below {}", "halo": "floor {}", "band": "{}"}
"""The kinds that belong to another series, and how their values read."""
Json = dict[str, Any]


def text(words: str) -> str:
    """Return a text that Plotly shows as typed, and not as its own markup."""
    return html.escape(printable(words), quote=False)


def plots(chart: Chart) -> list[Json]:
    """Return one for each panel, so that a page can lay them out for any width."""
    found: list[Json] = [_plot(panel) | {"inches": chart.size[1]} for panel in chart.panels]
    xs = [x for panel in chart.panels for each in panel.series for x in each.x if x is not None]
    for plot in found if chart.shares_x and xs else ():
        plot["layout"]["xaxis"]["autorangeoptions"] = {"include": _padded(min(xs), max(xs))}
    return found


def _padded(low: float, high: float) -> list[float]:
    """Return a range that is wider than Plotly would make any one panel's."""
    return [low - 0.07 * (high - low), high + 0.07 * (high - low)]


def _plot(panel: Panel) -> Json:
    """The page itself sets the names, in a `legend` and as `ticks`, so that they wrap to fit."""
    ticks = {name: list(map(printable, getattr(panel, name).ticks)) for name in "xy"}
    about: Json = {"title": printable(panel.title), "label": printable(panel.x.label)}
    about |= {"ticks": ticks, "rows": 0, "legend": [], "owners": []}
    if panel.map:
        return about | _map(panel.map)
    layout: Json = {
        "xaxis": _axis(panel.x),
        "yaxis": _axis(panel.y),
        "shapes": [_shape(rule) for rule in panel.rules],
        "barmode": "stack" if panel.stacked else "group",
        "showlegend": False,
    }
    if panel.x.ticks:
        layout["xaxis"] |= {"range": [-0.5, len(panel.x.ticks) - 0.5]}
    if panel.y.ticks:
        layout["yaxis"] |= {"range": [len(panel.y.ticks) - 0.5, -0.5], "showgrid": False}
    return about | {
        "data": [trace for series in panel.series for trace in _traces(series)],
        "layout": layout,
        "rows": len(panel.y.ticks) * (1 if panel.stacked else len(panel.series)),
        "legend": list({each["name"]: each for each in _legend(panel) if each["name"]}.values()),
        "owners": [[printable(rule.name), printable(rule.owner)] for rule in panel.rules],
    }


def _legend(panel: Panel) -> Iterator[Json]:
    """Yield the entries. One that `is_shared` by several curves has no colour of its own."""
    for series in panel.series:
        is_shared = series.kind in _OF_A_CURVE
        style_index = NEUTRAL if is_shared else series.style_index
        entry = {"name": printable(series.name), "kind": series.kind, "is_shared": is_shared}
        yield entry | {"ink": colour(style_index)} | _style(series)
    for rule in panel.rules:
        entry = {"name": printable(rule.name), "kind": "line" if rule.to is None else "band"}
        yield entry | {"is_shared": True, "ink": colour(NEUTRAL), "dash": _dash(rule)}


def _style(series: Series) -> Json:
    symbol = _SYMBOLS[series.style_index % len(_SYMBOLS)]
    return {
        "symbol": "triangle-down-open" if series.kind == "bounds" else symbol,
        "dash": _DASHES[series.style_index // 2 % len(_DASHES)],
    }


def _dash(rule: Rule) -> str:
    return "dash" if rule.level else "dot"


def _map(drawn: Map) -> Json:
    cells = {
        **{"type": "heatmap", "x": drawn.x_edges, "y": drawn.y_edges, "z": drawn.values},
        **{"zmin": 0, "zmax": drawn.top, "customdata": drawn.packets, "hoverongaps": False},
        "colorscale": [(at / (len(MAP_COLOURS) - 1), ink) for at, ink in enumerate(MAP_COLOURS)],
        "colorbar": {"title": {"text": drawn.label, "side": "right"}, "thickness": 10},
        "hovertemplate": "<b>%{z:.3~g}</b><br>of %{customdata:,} packets<br>"
        "at %{y:.4~g}° N, %{x:.4~g}° E<extra></extra>",
    }
    coast: Json = {
        "x": [x for x, _ in drawn.coast],
        "y": [y for _, y in drawn.coast],
        "mode": "lines",
    }
    coast |= {"line": {"color": "#555", "width": 0.7}, "hoverinfo": "skip"}
    stations = {
        **{"x": [pin.x for pin in drawn.stations], "y": [pin.y for pin in drawn.stations]},
        **{"text": [text(pin.name) for pin in drawn.stations], "hoverinfo": "text"},
        "mode": "markers+text" if len(drawn.stations) <= MOST_NAMED else "markers",
        "textposition": ["top center" if pin.y < 0 else "bottom center" for pin in drawn.stations],
        "marker": {"symbol": "triangle-up", "size": 10, "color": colour(0)},
    }
    fixed = {"showgrid": False, "constrain": "domain", "showline": True, "mirror": True}
    layout = {
        "xaxis": {"title": {"text": "Longitude (deg)"}, "range": drawn.bounds[:2]} | fixed,
        "yaxis": {
            "title": {"text": "Latitude (deg)"},
            "range": drawn.bounds[2:],
            "scaleanchor": "x",
        }
        | fixed,
        "showlegend": False,
    }
    return {"data": [cells, coast, stations], "layout": layout}


def _axis(axis: Axis) -> Json:
    found: Json = {"title": {"text": text(axis.label)}, "type": "log" if axis.log else "linear"}
    if axis.ticks:
        found |= {"tickvals": list(range(len(axis.ticks)))}
    if axis.top:
        found["range"] = [0, 1.06 * axis.top]
    return found | ({"rangemode": "tozero"} if axis.from_zero and not axis.log else {})


def _traces(series: Series) -> list[Json]:
    ink, lying, style = colour(series.style_index), series.kind == "bars", _style(series)
    trace: Json = {"x": series.x, "y": series.y, "hoverinfo": "none"}
    trace["meta"] = {"name": printable(series.name), "owner": printable(series.owner), "ink": ink}
    if series.kind == "band":
        edge = trace | {"mode": "lines", "line": {"width": 0}, "hoverinfo": "skip"}
        filled = {"y": series.high, "fill": "tonexty", "fillcolor": f"{ink}22"}
        return [edge | {"y": series.low}, edge | filled]
    trace["meta"] |= {"kind": series.kind, "values": _readings(series), "nudge": series.nudge}
    if series.low:
        down, up = margins(series)
        bars = {"array": up, "arrayminus": down, "thickness": 1, "width": 2}
        trace["error_x" if lying else "error_y"] = bars | ({"color": "#222"} if lying else {})
    if lying:
        return [trace | {"type": "bar", "orientation": "h", "marker": {"color": ink}}]
    marker = {"color": ink, "size": 2 if series.kind == "line" else 7, "symbol": style["symbol"]}
    line = {"color": ink, "width": 1.6, "dash": style["dash"]}
    if series.kind == "halo":
        line = {"color": f"{ink}44", "width": 6}
    return [trace | {"mode": _MODES.get(series.kind, "markers"), "marker": marker, "line": line}]


def _readings(series: Series) -> list[str | None]:
    """Return what the pointer is told of each value."""
    values = series.x if series.kind == "bars" else series.y
    ends = zip(series.low or [None] * len(values), series.high or [None] * len(values), strict=True)
    return [
        None if value is None else _reading(series.kind, Estimate(value, low, high))
        for value, (low, high) in zip(values, ends, strict=True)
    ]


def _reading(kind: Kind, found: Estimate) -> str:
    text = _OF_A_CURVE.get(kind, "{}").format(number(found.value))
    return text if found.low == found.high else f"{text} ({interval(found)})"


def _shape(rule: Rule) -> Json:
    along, across = ("x", "y") if rule.level else ("y", "x")
    ink, shaded = colour(rule.style_index), rule.to is not None
    return {
        "type": "rect" if shaded else "line",
        "layer": "below" if shaded else "above",
        f"{along}ref": "paper",
        **{f"{along}0": 0, f"{along}1": 1},
        **{f"{across}0": rule.at, f"{across}1": rule.to if shaded else rule.at},
        "fillcolor": f"{ink}2b",
        "line": {
            "color": ink,
            "width": 0 if shaded else 1.3,
            "dash": _dash(rule),
        },
    }

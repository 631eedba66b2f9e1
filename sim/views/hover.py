"""Charts for pages, as the data and layout that plotly.js takes."""

import html
from typing import Any

from sim.views.chart import (
    MAP_COLOURS,
    MOST_NAMED,
    Axis,
    Chart,
    Map,
    Panel,
    Rule,
    Series,
    colour,
    margins,
)
from sim.views.wording import printable

_SYMBOLS = ("circle", "square", "triangle-up", "diamond", "cross", "x", "star", "triangle-left")
_DASHES = ("solid", "dash", "dashdot", "dot")
_MODES = {"curve": "lines+markers", "marks": "markers", "line": "lines+markers", "halo": "lines"}
Json = dict[str, Any]


def text(words: str) -> str:
    """Return a text that Plotly shows as typed, and not as its own markup."""
    return html.escape(printable(words), quote=False)


def plots(chart: Chart) -> list[Json]:
    """Return one for each panel, so that a page can lay them out for any width."""
    return [_plot(panel) | {"inches": chart.size[1]} for panel in chart.panels]


def _plot(panel: Panel) -> Json:
    if panel.map:
        return _map(panel.map) | {"title": printable(panel.title), "rows": 0}
    named = set[str]()
    data = [trace for series in panel.series for trace in _traces(series, panel)]
    shapes = [_shape(rule) for rule in panel.rules]
    for each in *data, *shapes:
        each["showlegend"] = bool(each["name"]) and each["name"] not in named
        each["legendgroup"] = each["name"]
        named.add(each["name"])
    rows = len(panel.y.ticks) * (1 if panel.stacked else len(panel.series))
    layout = {
        "xaxis": _axis(panel.x),
        "yaxis": _axis(panel.y),
        "shapes": shapes,
        "barmode": "stack" if panel.stacked else "group",
        "showlegend": any(named),
    }
    if panel.x.ticks:
        layout["xaxis"] = _axis(panel.x) | {"range": [-0.5, len(panel.x.ticks) - 0.5]}
    if panel.y.ticks:
        layout["yaxis"] = _axis(panel.y) | {
            "range": [len(panel.y.ticks) - 0.5, -0.5],
            "showgrid": False,
        }
    return {"data": data, "layout": layout, "title": printable(panel.title), "rows": rows}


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
        found |= {"tickvals": list(range(len(axis.ticks))), "ticktext": list(map(text, axis.ticks))}
    if axis.top:
        found["range"] = [0, 1.06 * axis.top]
    return found | ({"rangemode": "tozero"} if axis.from_zero and not axis.log else {})


def _traces(series: Series, panel: Panel) -> list[Json]:
    ink, lying = colour(series.style_index), series.kind == "bars"
    trace: Json = {"name": text(series.name), "x": series.x, "y": series.y}
    if series.kind == "band":
        edge = trace | {"mode": "lines", "line": {"width": 0}, "hoverinfo": "skip"}
        filled = {"y": series.high, "fill": "tonexty", "fillcolor": f"{ink}22"}
        return [edge | {"y": series.low, "name": ""}, edge | filled]
    ticks, places = (panel.y.ticks, series.y) if lying else (panel.x.ticks, series.x)
    value, place = ("%{x:.4~g}", "%{y:.5~g}") if lying else ("%{y:.4~g}", "%{x:.5~g}")
    if ticks:
        trace["hovertext"], place = [text(ticks[round(x or 0)]) for x in places], "%{hovertext}"
    if series.low:
        down, up = margins(series)
        bars = {"array": up, "arrayminus": down, "thickness": 1, "width": 2}
        trace["error_x" if lying else "error_y"] = bars | ({"color": "#222"} if lying else {})
        trace["customdata"] = [
            "" if None in ends else " ({:.4g} to {:.4g})".format(*ends)
            for ends in zip(series.low, series.high, strict=True)
        ]
        value += "%{customdata}"
    trace["hovertemplate"] = f"<b>{value}</b><br>at {place}<br>%{{fullData.name}}<extra></extra>"
    if lying:
        trace["hovertemplate"] = trace["hovertemplate"].replace("<br>at ", "<br>")
        return [trace | {"type": "bar", "orientation": "h", "marker": {"color": ink}}]
    symbol = _SYMBOLS[series.style_index % len(_SYMBOLS)]
    marker = {"color": ink, "size": 2 if series.kind == "line" else 7, "symbol": symbol}
    line = {"color": ink, "width": 1.6, "dash": _DASHES[series.style_index // 2 % len(_DASHES)]}
    if series.kind == "bounds":
        marker["symbol"] = "triangle-down-open"
    if series.kind == "halo":
        line = {"color": f"{ink}44", "width": 6}
    return [trace | {"mode": _MODES.get(series.kind, "markers"), "marker": marker, "line": line}]


def _shape(rule: Rule) -> Json:
    along, across = ("x", "y") if rule.level else ("y", "x")
    ink, shaded = colour(rule.style_index), rule.to is not None
    return {
        "name": text(rule.name),
        "type": "rect" if shaded else "line",
        "layer": "below",
        f"{along}ref": "paper",
        **{f"{along}0": 0, f"{along}1": 1},
        **{f"{across}0": rule.at, f"{across}1": rule.to if shaded else rule.at},
        "fillcolor": f"{ink}2b",
        "line": {
            "color": ink,
            "width": 0 if shaded else 1.3,
            "dash": "dash" if rule.level else "dot",
        },
    }

"""Loss and delay by place, and each satellite's and station's share of the work."""

import functools
import json
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from phy.arrays import Floats
from sim.measure.places import widest_gap
from sim.measure.types import Cell, PointResult, StationResult
from sim.views import wording
from sim.views.chart import Axis, Chart, Map, Panel, Pin, time_unit
from sim.views.grid import Grid
from sim.views.wording import number, printable

_MOST_MAPS = 4
_MOST_SATELLITES = 32
_LEAST_SPAN_DEG = 10.0
_MARGIN = 0.08
_WHOLE_EARTH_DEG = 250
"""Places that span more longitude are shown on the usual map, with Greenwich in the middle."""
_FEW_LOSSES = 25
"""With fewer in the mean cell, chance alone moves its colour by over a fifth."""


def has_map(point: PointResult) -> bool:
    return bool(point.by_place) and len(point.by_place) + len(point.by_station) > 1


def chart(points: Sequence[PointResult]) -> Chart:
    """Return two maps for each of a few points. All share their frame and their scales."""
    picks = np.unique(np.linspace(0, len(points) - 1, _MOST_MAPS).round().astype(int))
    shown = [points[pick] for pick in picks]
    cells = [cell for point in shown for cell in point.by_place]
    places: list[Cell | StationResult] = [*cells, *(s for point in shown for s in point.by_station)]
    bounds = _bounds(
        np.array([(each.longitude_deg, each.latitude_deg) for each in places]), cells[0].size_deg
    )
    scale, unit = time_unit(longest_s := max(cell.delay_mean or 0 for cell in cells))
    scales = [
        ("Share that never arrives", max(cell.failure_rate for cell in cells)),
        (f"Mean delay ({unit})", longest_s / scale),
    ]
    coast, panels = _coast(bounds), []
    for point in shown:
        pins = [
            Pin(s.name, _east(s.longitude_deg, bounds), s.latitude_deg) for s in point.by_station
        ]
        where = wording.prefix(point.parameters) if len(points) > 1 else ""
        for at, (label, top) in enumerate(scales):
            values = [
                (c.failure_rate, c.delay_mean and c.delay_mean / scale)[at] for c in point.by_place
            ]
            drawn = Map(label, top or 1.0, bounds, *_raster(point, values, bounds), coast, pins)
            title = f"{where}{label.partition(' (')[0]}"
            panels.append(
                Panel(Axis("Longitude (deg)"), Axis("Latitude (deg)"), title=title, map=drawn)
            )
    title = "Loss and delay by place"
    if 0 < (losses := np.mean([c.packets * c.failure_rate for c in cells])) < _FEW_LOSSES:
        title += f" (patchy by chance, at {losses:.2g} losses a cell)"
    if len(shown) < len(points):
        title += f" ({len(shown)} of {len(points)} points)"
    return Chart("map", f"{title}. Coasts: Natural Earth", panels, 2, size=(6.4, 3.6))


def _bounds(places: Floats, size_deg: float) -> tuple[float, float, float, float]:
    """Return the west, east, south and north. East goes past 180° across the date line."""
    west, gap = widest_gap(places[:, 0])
    if (span := 360 - gap) > _WHOLE_EARTH_DEG:
        return -180, 180, -90, 90
    south, north = float(places[:, 1].min()), float(places[:, 1].max())
    width = max(span, 2 * (north - south), _LEAST_SPAN_DEG) * (1 + 2 * _MARGIN) + 2 * size_deg
    if width > 360:
        return west + span / 2 - 180, west + span / 2 + 180, -90, 90
    x, y = west + span / 2, float(np.clip((south + north) / 2, width / 4 - 90, 90 - width / 4))
    return x - width / 2, x + width / 2, y - width / 4, y + width / 4


def _east(longitude_deg: float, bounds: Sequence[float]) -> float:
    return (longitude_deg - bounds[0]) % 360 + bounds[0]


def _raster(
    point: PointResult, values: Sequence[float | None], bounds: Sequence[float]
) -> tuple[list[float], list[float], list[list[float | None]], list[list[int]]]:
    """Return the edges of the columns and the rows, and each cell's value and packets.

    Empty stretches are one column or row. A cell is drawn at least a hundredth of the map wide.
    """
    half = point.by_place[0].size_deg / 2
    xs = np.array([_east(cell.longitude_deg, bounds) for cell in point.by_place])
    ys = np.array([cell.latitude_deg for cell in point.by_place])
    if len(xs) == 1:
        half = max(half, (bounds[1] - bounds[0]) / 200)
    columns, rows = (np.unique(np.r_[own - half, own + half].round(6)) for own in (xs, ys))
    grid: list[list[float | None]] = [[None] * (columns.size - 1) for _ in rows[1:]]
    packets = [[0] * (columns.size - 1) for _ in rows[1:]]
    where = np.searchsorted(rows, ys) - 1, np.searchsorted(columns, xs) - 1
    for row, column, cell, value in zip(*where, point.by_place, values, strict=True):
        grid[row][column], packets[row][column] = value, cell.packets
    return columns.tolist(), rows.tolist(), grid, packets


@functools.cache
def _outline() -> list[Floats]:
    """Natural Earth's coastline at 1:110m, which is in the public domain, in tenths of degrees."""
    lines = json.loads(Path(__file__).with_name("coastline.json").read_bytes())["lines"]
    return [np.reshape(line, (-1, 2)) / 10 for line in lines]


def _coast(bounds: Sequence[float]) -> list[tuple[float | None, float | None]]:
    """Return the lines that reach into the map, with a gap after each."""
    west, east, south, north = bounds
    found: list[tuple[float | None, float | None]] = []
    for line in (own + np.array([turn, 0]) for turn in (-360, 0, 360) for own in _outline()):
        (x0, y0), (x1, y1) = line.min(axis=0), line.max(axis=0)
        if x1 > west and x0 < east and y1 > south and y0 < north:
            found += [*map(tuple, line.round(1).tolist()), (None, None)]
    return found


def grids(point: PointResult) -> Iterator[Grid]:
    if satellites := point.by_satellite:
        title = "By satellite"
        if len(satellites) > _MOST_SATELLITES:
            title += f": the {_MOST_SATELLITES} busiest of {len(satellites):,}"
            satellites = tuple(sorted(satellites, key=lambda s: -s.load)[:_MOST_SATELLITES])
        header = [
            "Satellite",
            "Load",
            "Peak load",
            "Attempts heard",
            "Share not decoded",
            "Delivered",
        ]
        header += ["Fullest store"] if point.by_station else []
        rows = [
            [
                printable(each.name),
                *(number(value, 3) for value in (each.load, each.peak_load, each.attempts)),
                *(number(each.attempt_loss_rate, 3), number(each.delivered)),
                number(each.fullest_store),
            ][: len(header)]
            for each in satellites
        ]
        yield Grid(title, header, rows, [False, *[True] * (len(header) - 1)])
    if point.by_station:
        rows = [[printable(each.name), number(each.delivered)] for each in point.by_station]
        yield Grid("By station", ["Station", "Delivered"], rows, [False, True])

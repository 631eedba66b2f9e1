"""Packets by where their terminals are, in cells of latitude and longitude."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from sim.measure.types import Cell
from sim.network.records import Frame
from sim.sky import earth
from sim.sky.earth import Place
from sim.stats.arrays import Floats

_SIZES_DEG = (0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0)
_MOST_ACROSS = 36


def cell_size_deg(places: Sequence[Place]) -> float:
    """Return the least of some round sizes at which the places span few enough cells."""
    north, east = np.array(list(map(earth.coordinates, places))).T
    span_deg = max(np.ptp(north), 360 - widest_gap(east)[1])
    return next(size for size in _SIZES_DEG if span_deg <= _MOST_ACROSS * size)


def widest_gap(longitudes_deg: Floats) -> tuple[float, float]:
    """Return the longitude at which the widest stretch without any of these ends, and its width."""
    ordered = np.sort(longitudes_deg)
    gaps = np.diff(ordered, prepend=ordered[-1] - 360)
    return float(ordered[gaps.argmax()]), float(gaps.max())


class PlaceMeter:
    def __init__(
        self, size_deg: float, places: Sequence[Callable[[int], Place]], terminals: int
    ) -> None:
        """`places` has a function for each group, which gives a terminal's place."""
        self._size_deg, self._places = size_deg, places
        self._rows_of: Any = np.zeros(terminals, np.int32).data  # quicker one by one than the array
        self._numbers: dict[tuple[int, int], int] = {}
        self._rows: list[list[float]] = [[]]

    def add(self, frame: Frame) -> None:
        rows, rows_of = self._rows, self._rows_of
        for packet in frame.finished:
            row = rows[rows_of[packet.terminal] or self._locate(packet.group, packet.terminal)]
            if packet.cause is None:
                row[2] += 1
                row[4] += (packet.finished_s or 0) - packet.generated_s
            else:
                row[3] += 1

    def _locate(self, group: int, terminal: int) -> int:
        north, east = earth.coordinates(self._places[group](terminal))
        # A site typed on a cell's edge stays there, however its vector was rounded.
        north, east = min(north + 1e-9, 90 - 1e-9), (east + 180 + 1e-9) % 360 - 180
        cell = math.floor(north / self._size_deg), math.floor(east / self._size_deg)
        if cell not in self._numbers:
            self._numbers[cell] = len(self._rows)
            self._rows.append([*cell, 0, 0, 0.0])
        self._rows_of[terminal] = self._numbers[cell]
        return self._numbers[cell]

    def table(self) -> Floats:
        """Return for each cell its two numbers, its delivered and failed packets, and delays."""
        return np.array(self._rows[1:], np.float64).reshape(-1, 5)


def cells(table: Floats, size_deg: float, *, with_delay: bool) -> Iterator[Cell]:
    """Yield the cells of a `PlaceMeter.table`, or of several in one, from the south-west."""
    corners, of = np.unique(table[:, :2], axis=0, return_inverse=True)
    sums = np.zeros((len(corners), 3))
    np.add.at(sums, of, table[:, 2:])
    for corner, (delivered, failed, delay_s) in zip(corners, sums.tolist(), strict=True):
        north, east = ((corner + 0.5) * size_deg).round(6).tolist()
        mean_s = delay_s / delivered if delivered and with_delay else None
        packets = delivered + failed
        yield Cell(north, east, size_deg, int(packets), failed / packets, mean_s)

"""What a log's times show of how it was recorded: their grid, duplicates and restarts."""

from collections.abc import Iterator, Sequence

import numpy as np

from phy.arrays import Floats, Indices
from sim.inputs.logs.stamps import on_grid
from sim.notes import Change, Note, warning

_GRIDS_S = [3600 * h for h in (24, 12, 8, 6, 4, 3, 2, 1)]
_GRIDS_S += [60 * m for m in (30, 20, 15, 10, 6, 5, 3, 2, 1)] + [30, 20, 15, 10, 5]
_ON_GRID = 0.95
"""The share of the rows that a grid must hold. Exports of meters have a few stray ones."""
_COINCIDENCE = 1e-3
"""A grid counts only if exact stamps would fall on it with less than this chance."""


def grid_s(seconds: Floats, resolution_s: float) -> float:
    """Return the stamps' step, which is above their resolution if they are padded with :00."""
    stamps_s, rows = np.unique(seconds, return_counts=True)
    for step_s in (step_s for step_s in _GRIDS_S if step_s > resolution_s):
        held = on_grid(stamps_s - stamps_s[rows.argmax()], step_s)
        is_usual = held.mean() > 0.5 and rows[held].sum() >= _ON_GRID * seconds.size
        gaps = int(held.sum()) - 1
        if is_usual and gaps > 1 and (resolution_s / step_s) ** gaps < _COINCIDENCE:
            return step_s
    return resolution_s


def duplicates(
    seconds: Floats, terminals: Indices, counters: Sequence[str], gateways: Sequence[str]
) -> tuple[list[int], str]:
    """Return the rows that repeat an uplink's first, and in words how many they are and why."""
    uplinks, window_s, how = np.zeros_like(terminals), 0.05, "within 50 ms"
    if any(counters):
        uplinks, gateways = np.unique(counters, return_inverse=True)[1], ()
        window_s, how = 2, "with its frame counter, within 2 s"
    elif gateways := gateways if len(set(gateways)) > 1 else ():
        window_s, how = 1, "at another gateway, within 1 s"
    order = np.lexsort((seconds, uplinks, terminals))
    alike = (np.diff(terminals[order]) == 0) & (np.diff(uplinks[order]) == 0)
    found, first, heard = list[int](), 0, set[object]()
    for at in np.flatnonzero(alike & (np.diff(seconds[order]) <= window_s)):
        before, row = order[at : at + 2].tolist()
        if not found or found[-1] != before:
            first, heard = before, {gateways[before] if gateways else before}
        gateway = gateways[row] if gateways else row
        if seconds[row] - seconds[first] <= window_s and gateway not in heard:
            found.append(row)
            heard.add(gateway)
    words = f"{len(found):,} of {seconds.size:,} rows repeat a terminal's row {how}"
    return found, words if found else ""


def restarts(seconds: Floats, terminals: Indices, lines: Sequence[int]) -> Iterator[Note]:
    """A log that is in order, but for a few long falls, has a clock that restarts or wraps."""
    steps_s = np.diff(seconds)
    is_in_order = (steps_s < 0).sum() <= max(seconds.size / 10, 1) < seconds.size - 2
    row = int(next(iter(np.flatnonzero(steps_s < -np.ptp(seconds) / 2) + 1), 0))
    if is_in_order and np.isin(terminals[:row], terminals[row:]).any():
        text = f"The time runs back in row {lines[row]}, as when a logger restarts or a counter "
        text += "wraps. Rows are sorted by time, so the parts overlap"
        yield warning("time_runs_back", text, [Change("mend the times if one part should follow")])

"""Attempts by the elevation at which they were made."""

from collections.abc import Sequence

import numpy as np

from phy.arrays import Floats
from sim.network.records import Frame
from sim.results import intervals
from sim.results.intervals import Design
from sim.results.tally import Sums
from sim.results.types import ElevationBand

_WIDTH_DEG, _BANDS, _SUMS = 5, 18, 4
COLUMNS = 1 + _SUMS * _BANDS
"""The frames that held a burst. Then for each band: those, attempts, deliveries, their delays."""


def add_frame(frame: Frame, arrival_s: float, row: list[float], groups: Sequence[Sums]) -> None:
    """Add a frame's sights to a `row` of those columns, and to the sums of its groups."""
    used = {0}
    each = zip(frame.packets, frame.slots, frame.sights, frame.reception.causes, strict=True)
    for packet, slots, sight, cause in each:
        own, band = groups[packet.group], int((sight.elevation_deg or 0) / _WIDTH_DEG - 1e-9)
        own.esn0_db += sight.esn0_db * len(slots)
        used.add(at := 1 + _SUMS * band)
        row[at + 1] += 1
        if cause is None:
            own.pass_wait_s += packet.pass_wait_s
            row[at + 2] += 1
            row[at + 3] += arrival_s - packet.generated_s
    for at in used:
        row[at] += 1


def bands(rows: Floats, trials: float, design: Design, steady: bool) -> tuple[ElevationBand, ...]:
    """Return those with an attempt. The whole run is worth so many independent `trials`."""
    found, busy = [], np.count_nonzero(rows[:, 0])
    for at, sums in enumerate(rows[:, 1:].T.reshape(_BANDS, _SUMS, -1)):
        frames, attempts, delivered, delay_s = sums
        if count := int(attempts.sum()):
            own = min(frames.sum(), max(trials * np.count_nonzero(frames) / busy, 1))
            loss = intervals.loss(attempts - delivered, attempts, own, design)
            delay = intervals.ratio(delay_s, delivered * steady, design)
            edges = at * _WIDTH_DEG, (at + 1) * _WIDTH_DEG
            found.append(ElevationBand(*edges, count, loss.plain(), delay.plain()))
    return tuple(found)

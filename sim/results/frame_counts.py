"""The sums of independent frames."""

from dataclasses import dataclass

import numpy as np

from phy.arrays import Floats
from sim.radio.bursts import CAUSES, FALSE_EQUATION, Bursts, Fates, HeaderErrors, Offsets
from sim.results import powers
from sim.results.arrays import Array
from sim.results.batches import BATCHES
from sim.results.delays import Delays
from sim.results.measurement import Measurement
from sim.results.tally import COLUMNS, Tally
from sim.results.timeline import Timeline
from sim.scenario.schema import Settings


@dataclass(frozen=True)
class FrameCounts:
    """Frame f belongs to batch f mod 32, so two points can be paired whatever their lengths."""

    frames: int
    busy_frames: int
    sums: Array
    """(batches, groups, codes + 2): the packets by cause, the bursts, and the frames with any."""
    headers: Array
    table_use: Array
    powers: Array
    """(batches, groups, `powers.COLUMNS`)"""

    @classmethod
    def blank(cls, groups: int) -> "FrameCounts":
        headers = np.zeros((BATCHES, len(HeaderErrors._fields)))
        sums, chosen = (
            np.zeros((BATCHES, groups, n)) for n in (len(CAUSES) + 2, len(powers.COLUMNS))
        )
        return cls(0, 0, sums, headers, np.zeros(0), chosen)

    @classmethod
    def of(cls, bursts: Bursts, sizes: Offsets, fates: Fates) -> "FrameCounts":
        """`sizes` is (frames, groups)."""
        from sim.radio.kernels import traffic

        blank = cls.blank(sizes.shape[1])
        traffic.count_fates(bursts.first, sizes, bursts.packet_starts, fates.causes, blank.sums)
        for frame, errors in enumerate(fates.headers, bursts.first):
            blank.headers[frame % BATCHES] += errors
        if bursts.powers_db.size:
            counts = np.diff(bursts.packet_starts[np.append(0, sizes.cumsum())])
            cells = blank.powers.reshape(-1, len(powers.COLUMNS))
            places = (bursts.first * sizes.shape[1] + np.arange(sizes.size)) % len(cells)
            owners = np.repeat(places, counts)
            for at, terms in enumerate(powers.terms(bursts.powers_db).T):
                cells[:, at] += np.bincount(owners, terms, len(cells))
        busy = int(np.count_nonzero(np.diff(bursts.frame_starts)))
        return cls(bursts.frames, busy, blank.sums, blank.headers, fates.table_use, blank.powers)

    def __add__(self, other: "FrameCounts") -> "FrameCounts":
        uses = [each.table_use for each in (self, other) if each.table_use.size]
        return FrameCounts(
            self.frames + other.frames,
            self.busy_frames + other.busy_frames,
            self.sums + other.sums,
            self.headers + other.headers,
            sum(uses[1:], uses[0]) if uses else self.table_use,
            self.powers + other.powers,
        )

    @property
    def lost(self) -> int:
        return int(self.sums[:, :, 1 : len(CAUSES)].sum())

    def measurement(self, settings: Settings, table: Floats, stopped_by: str) -> Measurement:
        """Return each batch as a run of its own."""
        batches = np.arange(min(self.frames, BATCHES))
        frames = (self.frames - batches + BATCHES - 1) // BATCHES
        return Measurement(
            np.column_stack([batches, 0.0 * batches, frames]),
            [
                _tally(self.sums[batches, at], self.powers[batches, at])
                for at in range(len(settings.terminals))
            ],
            self.busy_frames,
            self.headers[batches],
            table,
            Timeline(0, settings.frame_s, settings.frame.slots),
            stopped_by,
        )


def _tally(sums: Floats, chosen: Floats) -> Tally:
    by_cause = sums[:, : len(CAUSES)]
    packets, corrupted = by_cause.sum(axis=1), by_cause[:, FALSE_EQUATION]
    columns = {
        "arrivals": packets,
        "attempts": packets,
        "delivered": by_cause[:, 0],
        "lost": packets - by_cause[:, 0] - corrupted,
        "corrupted": corrupted,
        "replicas": sums[:, -2],
    } | dict(zip(powers.COLUMNS, chosen.T, strict=True))
    totals = zip(CAUSES, by_cause.sum(axis=0), strict=True)
    return Tally(
        np.column_stack([columns.get(name, 0 * packets) for name in COLUMNS]),
        Delays(1, 0, np.zeros((len(sums), 0))),
        {cause: int(count) for cause, count in totals if cause and count},
        busy_frames=int(sums[:, -1].sum()),
    )

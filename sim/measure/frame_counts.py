"""Counting independent frames, thousands at a time."""

from dataclasses import dataclass

import numpy as np

from sim.measure import powers, receivers, tally
from sim.measure.batches import BATCHES
from sim.measure.delays import Delays
from sim.measure.measurement import Measurement
from sim.measure.tally import Tally
from sim.measure.timeline import Timeline
from sim.radio.bursts import CAUSES, FALSE_EQUATION, Bursts, Fates, Offsets
from sim.stats.arrays import Array, Floats
from sim.stats.sums import Sums


@dataclass(frozen=True)
class FrameCounts:
    """Frame f belongs to unit f mod 32, so two points can be paired whatever their lengths."""

    frames: int
    lost: int
    sums: Sums
    """A `tally.blank`. The counts that follow from others are left to `measurement`."""
    table_use: Array

    @classmethod
    def blank(cls, groups: int) -> "FrameCounts":
        return cls(0, 0, tally.blank(BATCHES, groups), np.zeros(0))

    @classmethod
    def of(cls, bursts: Bursts, sizes: Offsets, fates: Fates) -> "FrameCounts":
        """`sizes` is (frames, groups)."""
        from sim.radio.kernels import traffic

        sums, groups = tally.blank(BATCHES, sizes.shape[1]), sizes.shape[1]
        by_code = np.zeros((BATCHES, groups, len(CAUSES) + 1))
        by_frame = np.zeros((BATCHES, 1 + groups, 3))
        traffic.count_fates(
            bursts.first, sizes, bursts.packet_starts, fates.causes, by_code, by_frame
        )
        sums.values[:, 1:, tally.COLUMN_OF_CODE] = by_code[..., :-1]
        sums["replicas"][:, 1:] = by_code[..., -1]
        for at, column in enumerate(("used_frames", "failed_frames", "cluster_squares")):
            sums[column][:] = by_frame[..., at]
        for frame, errors in enumerate(fates.headers, bursts.first):
            sums.at(frame % BATCHES, 0).add(dict(zip(tally.HEADER_COLUMNS, errors, strict=True)))
        if relayed := fates.relayed:
            units = relayed.copies.receptions.numbers % BATCHES
            each = None, relayed.bits, relayed.equation_bits
            for column, weights in zip(receivers.FEEDER_COLUMNS, each, strict=True):
                sums[column][:, 0] = np.bincount(units, weights, BATCHES)
        if bursts.powers_db.size:
            counts = np.diff(bursts.packet_starts[np.append(0, sizes.cumsum())])
            cells = (bursts.first * groups + np.arange(sizes.size)) % (BATCHES * groups)
            owners = np.repeat(cells, counts)
            for column, terms in zip(powers.COLUMNS, powers.terms(bursts.powers_db).T, strict=True):
                added = np.bincount(owners, terms, BATCHES * groups)
                sums[column][:, 1:] = added.reshape(BATCHES, groups)
        return cls(bursts.frames, int(by_code[..., 1:-1].sum()), sums, fates.table_use)

    def __add__(self, other: "FrameCounts") -> "FrameCounts":
        uses = [each.table_use for each in (self, other) if each.table_use.size]
        use = sum(uses[1:], uses[0]) if uses else self.table_use
        return FrameCounts(
            self.frames + other.frames, self.lost + other.lost, self.sums + other.sums, use
        )

    def measurement(self, table: Floats, stopped_by: str) -> Measurement:
        """Return each unit as a run of its own."""
        units = np.arange(min(self.frames, BATCHES))
        sums = self.sums.at(units)
        packets, corrupted = (
            sums.values[..., tally.COLUMN_OF_CODE].sum(axis=-1),
            CAUSES[FALSE_EQUATION],
        )
        lost = packets - sums["delivered"] - sums[str(corrupted)]
        sums.add({"arrivals": packets, "attempts": packets, "lost": lost})
        sums.add({"corrupted": sums[str(corrupted)], "clusters": sums["used_frames"]})
        whole, *groups = tally.parts_of(sums)
        frames = (self.frames - units + BATCHES - 1) // BATCHES
        return Measurement(
            np.column_stack([units, 0.0 * units, frames]),
            whole,
            [Tally(own, Delays(1, 0, np.zeros((units.size, 0)))) for own in groups],
            Timeline(0, 1, 1),
            table,
            stopped_by,
        )

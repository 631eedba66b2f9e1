"""Measuring a stream of own frames that has no terminals, thousands of frames at a time."""

import numpy as np

from phy.arrays import Floats, Indices
from sim.measure import powers, receivers, tally
from sim.measure.delays import STEP
from sim.measure.meter import Meter
from sim.measure.plan import MeterPlan
from sim.network.records import RELAY_COLUMNS
from sim.radio.attempts import Verdicts
from sim.radio.bursts import CAUSES, FALSE_EQUATION, Bursts, Codes, Offsets


class StreamMeter(Meter):
    """It has the warm-up and the mini-batches of a network. Each packet has one attempt."""

    def __init__(self, plan: MeterPlan) -> None:
        super().__init__(plan)
        self.done = 0
        """The frames so far, those of the warm-up included."""
        self._first = 0
        """The number of the oldest packet that may await its verdict. The arrays begin with it."""
        self._made, self._groups = np.zeros(0), np.zeros(0, np.uint8)
        self._bins = int(np.log((plan.verdict_frames + 1) * plan.time_slots + 2) / STEP) + 1

    def add(
        self, bursts: Bursts, sizes: Offsets, made: Floats, groups: Codes, found: Verdicts
    ) -> None:
        """Count a block's packets, and the verdicts that came while it was received.

        `sizes` is (frames, groups). `made` has the new packets' times of generation, in slots, and
        `groups` their groups, both in the order of their numbers.
        """
        from sim.radio.kernels import traffic

        plan, frames, count = self._plan, *sizes.shape
        self._made, self._groups = np.append(self._made, made), np.append(self._groups, groups)
        by_frame, by_code = np.zeros((frames, count, 3)), np.zeros((count, len(CAUSES)))
        delays, ends = np.zeros((count, self._bins)), np.tile([np.inf, 0.0], (count, 1))
        packets = found.numbers - self._first
        waited = _decoded_at(found) - self._made.take(packets)
        each = found.times, found.causes, waited, np.log(waited), self._groups.take(packets)
        traffic.count_verdicts(
            *each, self.done, plan.time_slots, STEP, by_frame, by_code, delays, ends
        )
        for group, more in zip(self.groups, sizes.sum(axis=0) - by_code.sum(axis=1), strict=True):
            group.unfinished += int(more)
            group.handed_over += int(more) * (self.done < self._batches.warmup)
        if self.done >= self._batches.warmup:
            self._add_sent(bursts, sizes, found)
            self._add_fates(by_frame, by_code)
            for group, counts, (least, most) in zip(self.groups, delays, ends, strict=True):
                group.delays.add_counts(
                    self._mini_batch, counts, *self._seconds(np.array([least, most]))
                )
            sums = by_frame.sum(axis=1)
            delays_s = sums[:, 2] * plan.least_air_s + sums[:, 0] * plan.propagation_s
            self._timeline.add_each(sizes.sum(axis=1), sums[:, 0], delays_s)
            self.frames += frames
        self.done += frames
        is_kept = self._made >= (self.done - plan.verdict_frames - 2) * plan.time_slots
        gone = int(is_kept.argmax()) if is_kept.any() else is_kept.size
        self._first, self._made, self._groups = (
            self._first + gone,
            self._made[gone:],
            self._groups[gone:],
        )

    def _seconds(self, slots: Floats) -> list[float]:
        seconds: list[float] = (slots * self._plan.least_air_s + self._plan.propagation_s).tolist()
        return seconds

    def _add_sent(self, bursts: Bursts, sizes: Offsets, found: Verdicts) -> None:
        sums, packets = self._sums.at(self._mini_batch), sizes.sum(axis=0)
        counts = np.diff(bursts.packet_starts[np.append(0, sizes.cumsum())])
        own = sums.at(slice(1, None))
        own.add({"arrivals": packets, "attempts": packets})
        own.add({"replicas": counts.reshape(sizes.shape).sum(axis=0).astype(np.float64)})
        if bursts.powers_db.size:
            owners = np.repeat(np.arange(sizes.size) % packets.size, counts)
            for column, terms in zip(powers.COLUMNS, powers.terms(bursts.powers_db).T, strict=True):
                own[column][:] += np.bincount(owners, terms, packets.size)
        if found.headers:
            sums.at(0).add(dict(zip(tally.HEADER_COLUMNS, found.headers, strict=True)))
        if found.relaying:
            totals = dict(zip(RELAY_COLUMNS, found.relaying.table.sum(axis=0), strict=True))
            feeder = len(sizes) * len(found.relaying.table), totals["bits"], totals["equation_bits"]
            sums.at(0).add(dict(zip(receivers.FEEDER_COLUMNS, feeder, strict=True)))

    def _add_fates(self, by_frame: Floats, by_code: Floats) -> None:
        """`by_frame` is (frames, groups, 3): delivered and failed packets, and delays in slots."""
        assert self._spells
        sums, plan = self._sums.at(self._mini_batch), self._plan
        delivered, failed, slots = by_frame.sum(axis=0).T
        own, corrupted = sums.at(slice(1, None)), by_code[:, FALSE_EQUATION]
        own.values[:, tally.COLUMN_OF_CODE] += by_code
        own.add({"lost": failed - corrupted, "corrupted": corrupted})
        own.add({"delay_s": slots * plan.least_air_s + delivered * plan.propagation_s})
        settled = by_frame[..., 0] + by_frame[..., 1]
        settled = np.column_stack([settled.sum(axis=1), settled])
        sums.add(
            {"clusters": (settled > 0).sum(axis=0), "cluster_squares": (settled**2).sum(axis=0)}
        )
        self._spells.add_each(by_frame[..., 1].sum(axis=1))
        self.lost += int(failed.sum())


def _decoded_at(found: Verdicts) -> Indices:
    """The ground may have solved a packet before the last of its receivers has decided."""
    if not found.relaying:
        return found.times
    ways = zip(found.relaying.ways, found.times.tolist(), strict=True)
    return np.array([way.time if way else time for way, time in ways], np.int64)

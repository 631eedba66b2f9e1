"""The sums of one group of terminals, batch by batch, and the metrics that follow from them."""

from collections import Counter
from dataclasses import dataclass, fields

import numpy as np

from phy.arrays import Floats
from sim.network.batches import BATCHES
from sim.results import intervals
from sim.results.delays import Delays
from sim.results.types import Counts, Estimate, Summary
from sim.scenario.schema import Settings

FATES = ("delivered", "lost", "dropped", "corrupted")


@dataclass(slots=True)
class Sums:
    """One batch."""

    arrivals: int = 0
    delivered: int = 0
    lost: int = 0
    dropped: int = 0
    corrupted: int = 0
    replicas: int = 0
    queued_s: float = 0.0
    """The queue lengths of all terminals, integrated over time."""


class Tally:
    def __init__(self, settings: Settings, terminals: int) -> None:
        self._settings, self._terminals = settings, terminals
        self.batches = [Sums() for _ in range(BATCHES)]
        self.delays = Delays(settings.frame_s, settings.link.propagation)
        self.causes: Counter[str] = Counter()
        self.handed_over = 0
        """Packets that the warm-up left unfinished."""
        self.queue_max = 0
        self.busy_frames = 0
        """Frames that settled a packet's fate."""

    def column(self, name: str) -> Floats:
        return np.array([getattr(sums, name) for sums in self.batches], np.float64)

    def include(self, other: "Tally") -> None:
        """Add a group's sums. Frames that groups share are not counted here."""
        for mine, theirs in zip(self.batches, other.batches, strict=True):
            for name in (field.name for field in fields(Sums)):
                setattr(mine, name, getattr(mine, name) + getattr(theirs, name))
        self.delays.include(other.delays)
        self.causes += other.causes
        self.handed_over += other.handed_over
        self.queue_max = max(self.queue_max, other.queue_max)

    def summary(self, frames: Floats) -> Summary:
        """Return the figures, given the frames in each batch."""
        settings, column = self._settings, self.column
        slots, delivered = frames * settings.frame.slots, column("delivered")
        failed = column("lost") + column("corrupted")
        sent, dropped = delivered + failed, column("dropped")
        unseen = intervals.unseen_bound(frames.sum()) / settings.frame.slots
        throughput = intervals.rate(delivered, slots, unseen * max(sent.sum() / frames.sum(), 1))
        trials = self.busy_frames
        if settings.receiver.model == "table":  # no run can show what is rarer than the table
            trials = min(trials, settings.receiver.table_slots)
        metrics = {
            "offered_load": intervals.rate(column("arrivals"), slots, unseen),
            "throughput": throughput,
            "sum_rate": throughput.scaled(settings.code.load().rate),
            "goodput_bps": throughput.scaled(settings.payload_bits / settings.slot_s),
            "packet_loss_rate": intervals.share(failed, sent, min(trials, sent.sum())),
            "failure_rate": intervals.share(failed + dropped, sent + dropped, trials),
            "energy_per_packet": intervals.inverse(intervals.ratio(delivered, column("replicas"))),
            "delay_mean": self.delays.mean(),
            "delay_p50": self.delays.percentile(0.5),
            "delay_p95": self.delays.percentile(0.95),
            "delay_p99": self.delays.percentile(0.99),
            "queue_mean": intervals.ratio(
                column("queued_s"), frames * settings.frame_s * self._terminals
            ),
            "queue_max": Estimate(self.queue_max),
        }
        fates = {fate: int(column(fate).sum()) for fate in FATES}
        generated = self.handed_over + int(column("arrivals").sum())
        counts = Counts(generated, **fates, pending=generated - sum(fates.values()))
        return Summary(metrics, counts, dict(self.causes.most_common()))

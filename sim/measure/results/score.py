"""What a trial of a search for the best policy has counted: one row of `Sums`."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from sim.measure.measurement import Measurement
from sim.measure.plan import MeterPlan
from sim.measure.results import service
from sim.measure.tally import Tally

RATIOS = {
    "throughput": ("delivered", "slots"),
    "failure_rate": ("failed", "finished"),
    "delay_mean": ("delay_s", "delivered"),
    "age_mean": ("age_s2", "aged_s"),
    "energy_per_packet": ("energy", "delivered"),
    "late": ("late", "delivered"),
    "energy_per_attempt": ("energy", "attempts"),
    "jammed": ("jammed", "runs"),
    "drain": ("drawn_j", "battery_j_s"),
}
"""Each ratio's numerator and denominator."""


class Score(NamedTuple):
    """Where there are messages, it is they that finish, fail, are delivered and are late."""

    runs: float = 0
    jammed: float = 0
    """The runs that were unstable, or did not recover from a surge."""
    refused: float = 0
    """The runs that passed a limit of the simulator. They count as jammed too."""
    slots: float = 0
    finished: float = 0
    failed: float = 0
    delivered: float = 0
    late: float = 0
    """The delivered packets that missed the delay limit."""
    attempts: float = 0
    energy: float = 0
    delay_s: float = 0
    age_s2: float = 0
    aged_s: float = 0
    cluster_squares: float = 0
    further_packets: float = 0
    """The delivered packets, less `delivered`."""
    drawn_j: float = 0
    battery_j_s: float = 0

    @classmethod
    def of(cls, plan: MeterPlan, measured: Measurement, late_s: float | None) -> "Score":
        """Packets of a burst or a file that are still pending count as failed."""
        total, groups = measured.total(), list(zip(plan.groups, measured.groups, strict=True))
        pending = sum(-(-t.counts.pending // g.cut) for g, t in groups if g.packets is not None)
        own = {name: each.sum() for name, each in service.message_columns(groups).items()}
        delivered = own["messages_delivered"]
        finished = delivered + own["messages_failed"] + pending
        # A cluster's packets are of as many messages, so clusters keep their mean size.
        own_share = (finished - pending) / max(total.finished.sum(), 1)
        battery = service.battery_columns(plan, groups, measured.frames)
        aged_s = min(tally["aged_s"].sum() for tally in measured.groups)
        age_s = aged_s and sum(map(_summed_age_s, measured.groups)) / sum(
            g.in_use for g in plan.groups
        )
        return cls(
            runs=1,
            jammed=float(total.unstable),
            slots=measured.frames.sum() * plan.slots,
            finished=finished,
            failed=finished - delivered,
            delivered=delivered,
            late=(total.message_delays or total.delays).beyond(late_s) if late_s else 0,
            attempts=total["attempts"].sum(),
            energy=total.energy.sum(),
            delay_s=own["message_delay_s"],
            age_s2=age_s * aged_s,
            aged_s=aged_s,
            cluster_squares=total["cluster_squares"].sum() * own_share,
            further_packets=total["delivered"].sum() - delivered,
            drawn_j=service.drawn_j(battery).sum() if battery else 0,
            battery_j_s=battery["battery_j_s"].sum() if battery else 0,
        )

    @classmethod
    def total(cls, scores: Iterable["Score"]) -> "Score":
        return cls(*np.sum([cls(), *scores], axis=0).tolist())

    def parts(self, figure: str) -> tuple[float, float]:
        top, bottom = (getattr(self, name) for name in RATIOS[figure])
        if figure == "throughput":
            return top + self.further_packets, bottom
        return top, bottom + self.further_packets * (figure == "energy_per_packet")

    def ratio(self, figure: str) -> float | None:
        top, bottom = self.parts(figure)
        return top / bottom if bottom else None


REFUSED = Score(runs=1, jammed=1, refused=1)


def _summed_age_s(tally: Tally) -> float:
    return float(tally["age_s2"].sum() / tally["aged_s"].sum())

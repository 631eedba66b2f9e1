"""What a trial of a search for the best policy has counted: one row of `Sums`."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from sim.measure.measurement import Measurement
from sim.measure.plan import MeterPlan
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
}
"""Each ratio's numerator and denominator."""


class Score(NamedTuple):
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

    @classmethod
    def of(cls, plan: MeterPlan, measured: Measurement, late_s: float | None) -> "Score":
        """Packets of a burst or a file that are still pending count as failed."""
        total, groups = measured.total(), zip(plan.groups, measured.groups, strict=True)
        pending = sum(tally.counts.pending for g, tally in groups if g.packets is not None)
        finished, delivered = total.finished.sum() + pending, total["delivered"].sum()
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
            late=total.delays.beyond(late_s) if late_s else 0,
            attempts=total["attempts"].sum(),
            energy=total.energy.sum(),
            delay_s=total["delay_s"].sum(),
            age_s2=age_s * aged_s,
            aged_s=aged_s,
            cluster_squares=total["cluster_squares"].sum(),
        )

    @classmethod
    def total(cls, scores: Iterable["Score"]) -> "Score":
        return cls(*np.sum([cls(), *scores], axis=0).tolist())

    def parts(self, figure: str) -> tuple[float, float]:
        top, bottom = RATIOS[figure]
        return getattr(self, top), getattr(self, bottom)

    def ratio(self, figure: str) -> float | None:
        top, bottom = self.parts(figure)
        return top / bottom if bottom else None


REFUSED = Score(runs=1, jammed=1, refused=1)


def _summed_age_s(tally: Tally) -> float:
    return float(tally["age_s2"].sum() / tally["aged_s"].sum())

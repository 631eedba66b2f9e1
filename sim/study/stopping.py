"""When a point has run long enough."""

from sim.network.batches import BatchPlan
from sim.results.meter import Meter
from sim.results.types import Estimate
from sim.scenario.schema import Stop


def relative_width(estimate: Estimate) -> float:
    """Return half the interval over the value, or infinity while that is undefined."""
    if not estimate.value or estimate.low is None or estimate.high is None:
        return float("inf")
    return (estimate.high - estimate.low) / 2 / estimate.value


class StopRule:
    """The duration is the cap. Precision is judged whenever a batch's stretch is complete."""

    def __init__(self, stop: Stop, plan: BatchPlan, meter: Meter) -> None:
        self._stop, self._plan, self._meter = stop, plan, meter
        self._precision_share = 0.0

    def reason(self) -> str | None:
        """Return what ends the run after the latest frame, if anything does."""
        stop, plan, meter = self._stop, self._plan, self._meter
        capped = meter.frames >= plan.frames
        if capped or plan.may_stop(meter.frames):
            if stop.lost_packets and meter.lost >= stop.lost_packets:
                return "lost_packets"
            if stop.precision and (capped or plan.batch(plan.warmup + meter.frames) != meter.batch):
                width = relative_width(meter.estimate(stop.metric))
                if width <= stop.precision:
                    return "precision"
                self._precision_share = (stop.precision / width) ** 2
        return "duration" if capped else None

    def share(self, frames_done: int) -> float:
        """Guess how much of the run is done."""
        lost = self._meter.lost / self._stop.lost_packets if self._stop.lost_packets else 0.0
        frames = frames_done / (self._plan.warmup + self._plan.frames)
        return min(max(frames, lost, self._precision_share), 1.0)

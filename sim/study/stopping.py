"""When a point has run long enough."""

from collections.abc import Callable

from sim.results.batches import TRUSTED_MEMORIES, TRUSTED_PASSES, BatchPlan
from sim.results.measurement import Measurement
from sim.results.meter import Meter
from sim.results.types import Estimate
from sim.scenario import settling
from sim.scenario.schema import Settings

LEAST_FRAMES = 128
_PATIENCE = 10_000
"""A policy may hold packets for ever. So a run waits this many frames for the next to finish."""


def relative_width(estimate: Estimate) -> float:
    """Return half the interval over the value, or infinity while that is undefined."""
    if not estimate.value or estimate.low is None or estimate.high is None:
        return float("inf")
    return (estimate.high - estimate.low) / 2 / estimate.value


class StopRule:
    """The duration is the cap. No rule ends a run before its intervals can be trusted.

    The run's memory and its precision are judged whenever a stretch is complete. Where traffic
    comes in passes, a rule ends a run only with one of them.
    """

    def __init__(
        self,
        settings: Settings,
        plan: BatchPlan,
        meter: Meter,
        estimate: Callable[[Measurement, str], Estimate],
        give_up: int | None,
    ) -> None:
        self._give_up, self._first_met = give_up, 0
        self._stop, self._plan, self._meter, self._estimate = settings.stop, plan, meter, estimate
        self._waits = settings.duration.at_least
        self._passing = [at for at, g in enumerate(settings.terminals) if settling.is_passing(g)]
        passing = [settings.terminals[at] for at in self._passing]
        last_s = max((settling.last_arrival_s(settings, group) for group in passing), default=0)
        self._last_arrival = int(last_s / settings.frame_s) + 1 - plan.warmup
        self._patience = _PATIENCE + max(
            (group.retries * settling.retry_gap(settings, group) for group in passing), default=0
        )
        self._patience += 2 * settling.wait_frames(settings)
        self._least = LEAST_FRAMES
        if plan.pass_ends and (give_up or settings.stop.has_rule):
            self._least = plan.pass_ends[TRUSTED_PASSES - 1]
        self._left, self._progress = 0, self._last_arrival
        self._trusted, self._precision_share = LEAST_FRAMES, 0.0

    def reason(self) -> str | None:
        """Return what ends the run after the latest frame, if anything does."""
        stop, meter = self._stop, self._meter
        if not self._plan.open_ended:
            return "duration" if meter.frames >= self._plan.frames else None
        may_end = meter.frames >= self._least and (
            meter.stretch_complete or not self._plan.pass_ends
        )
        if self._give_up and meter.lost >= self._give_up and may_end:
            return "lost_packets"
        settled = not self._passing or meter.passing_settled
        capped = meter.frames >= self._plan.frames and (settled or self._out_of_patience())
        if stop.has_rule and settled and (capped or may_end):
            look = meter.stretches() if capped or meter.stretch_complete else None
            if look:
                self._trusted = int(TRUSTED_MEMORIES * look.memory)
            if meter.frames >= self._trusted:
                if stop.lost_packets and meter.lost >= stop.lost_packets:
                    return "lost_packets"
                if stop.precision and look:
                    width = relative_width(self._estimate(look, stop.metric))
                    if width <= stop.precision and self._is_confirmed(capped):
                        return "precision"
                    self._precision_share = (stop.precision / width) ** 2
        return "duration" if capped else None

    def _is_confirmed(self, capped: bool) -> bool:
        """Return whether the precision was met before too, when the run was two thirds as long.

        With memory, a narrow interval often means only that no busy spell has come yet.
        """
        self._first_met = self._first_met or self._meter.frames
        return capped or not self._trusted or self._meter.frames >= 1.5 * self._first_met

    def frames_to_next_look(self) -> int:
        """Return how many empty frames can pass at once, apart from the end of a stretch."""
        marks = self._plan.frames, self._least, self._trusted, self._progress + self._patience + 1
        return min(
            (mark - self._meter.frames for mark in marks if mark > self._meter.frames),
            default=2**62,
        )

    def _out_of_patience(self) -> bool:
        if not self._waits:
            return True
        left = sum(self._meter.unfinished[group] for group in self._passing)
        if left != self._left:
            self._left, self._progress = left, max(self._meter.frames, self._last_arrival)
        return self._meter.frames > self._progress + self._patience

    def share(self, frames_done: int) -> float:
        """Guess how much of the run is done."""
        plan, meter, wanted = self._plan, self._meter, self._stop.lost_packets
        rule = max(meter.lost / wanted if wanted else 0.0, self._precision_share)
        length = plan.warmup + max(plan.frames, self._last_arrival * self._waits)
        return min(
            max(frames_done / length, min(rule, meter.frames / max(self._trusted, self._least))),
            1.0,
        )

"""When a point has run long enough."""

import math
from collections.abc import Callable
from typing import NamedTuple

from sim.measure.batches import TRUSTED_MEMORIES, TRUSTED_PASSES, BatchPlan
from sim.measure.measurement import Measurement
from sim.measure.meter import Meter
from sim.measure.results import losses, metrics
from sim.measure.results.sample import Sample
from sim.scenario import settling
from sim.scenario.schema.settings import Settings, Stop
from sim.stats.estimate import Estimate

LEAST_FRAMES = 128
_PATIENCE = 10_000
"""A policy may hold packets for ever, so a run ends after this many frames without progress."""
_CONFIRMATION = 1.5
"""A correlated run goes on to this multiple of the length at which it first met its precision."""


def relative_width(estimate: Estimate) -> float:
    """Return half the interval over the value, or infinity while that is undefined."""
    if not estimate.value or estimate.low is None or estimate.high is None:
        return float("inf")
    return (estimate.high - estimate.low) / 2 / estimate.value


def allowance_share(sample: Sample, metric: str = "packet_loss_rate") -> float:
    """Return the run's length over that at which the loss's rare-event allowance is small."""
    shortfall = losses.failures(sample.whole.units, metric).shortfall() or math.inf
    return 1 / (losses.MARGIN * shortfall)


def precision_share(stop: Stop, sample: Sample) -> float:
    """Return the run's length over that which `stop.precision` needs."""
    assert stop.precision
    width = relative_width(metrics.of_the_whole(sample)[stop.metric])
    share = (stop.precision / width) ** 2 if width else math.inf
    metric = "failure_rate" if stop.metric == "message_loss_rate" else stop.metric
    return min(share, allowance_share(sample, metric)) if metric in losses.LOSS_METRICS else share


class Ending(NamedTuple):
    """What a scenario says of a network's end. Frames count from the end of the warm-up."""

    stop: Stop
    give_up: int | None
    waits: bool
    """Whether the run goes on past its duration until transient traffic has settled."""
    transient: list[int]
    """The groups that have such traffic."""
    last_arrival: int
    patience: int
    """The frames for which the run waits for another of those packets to finish."""


def ending_of(settings: Settings, give_up: int | None) -> Ending:
    places = [at for at, group in enumerate(settings.terminals) if settling.is_transient(group)]
    groups = [settings.terminals[at] for at in places]
    last_s = max((settling.last_arrival_s(settings, group) for group in groups), default=0)
    last = int(last_s / settings.frame_s) + 1 - settings.frames(settings.warmup)
    chain = max((g.retries * settling.retry_gap(settings, g) for g in groups), default=0)
    patience = _PATIENCE + chain + 2 * settling.wait_frames(settings)
    return Ending(settings.stop, give_up, settings.duration.at_least, places, last, patience)


class Interim(NamedTuple):
    """Callbacks that give a stop rule the measurement so far, and its batches."""

    mini_batches: Callable[[], Measurement]
    sample: Callable[[Measurement], Sample]


class StopRule:
    """Decides when a run ends: at its duration, or by a rule once its intervals can be trusted.

    Memory, precision and the rare-event allowance are checked at the end of each mini-batch. Where
    traffic comes in passes, a rule ends a run only at the end of a pass.
    """

    def __init__(self, ending: Ending, plan: BatchPlan, meter: Meter, interim: Interim) -> None:
        self._stop, self._give_up, self._waits, self._transient = ending[:4]
        self._last_arrival, self._patience = ending.last_arrival, ending.patience
        self._plan, self._meter, self._interim, self._first_met = plan, meter, interim, 0
        self._least = LEAST_FRAMES
        if plan.pass_ends and (ending.give_up or ending.stop.has_rule):
            self._least = plan.pass_ends[TRUSTED_PASSES - 1]
        self._left, self._progress = 0, self._last_arrival
        self._trusted, self._precision_share = LEAST_FRAMES, 0.0
        self._allowance_share: float | None = None
        """None until enough packets are lost."""

    def reason(self) -> str | None:
        """Return what ends the run after the latest frame, if anything does."""
        stop, meter = self._stop, self._meter
        if not self._plan.open_ended:
            return "duration" if meter.frames >= self._plan.frames else None
        may_end = meter.frames >= self._least and (
            meter.mini_batch_complete or not self._plan.pass_ends
        )
        if self._give_up and meter.lost >= self._give_up and may_end:
            return "lost_packets"
        settled = not self._transient or all(meter.groups[at].is_settled for at in self._transient)
        capped = meter.frames >= self._plan.frames and (settled or self._out_of_patience())
        if stop.has_rule and settled and (capped or may_end):
            so_far = self._interim.mini_batches() if capped or meter.mini_batch_complete else None
            if so_far:
                self._trusted = int(TRUSTED_MEMORIES * so_far.memory)
            if meter.frames >= self._trusted:
                if stop.lost_packets and meter.lost >= stop.lost_packets:
                    if so_far or self._allowance_share is None:
                        sample = self._interim.sample(so_far or self._interim.mini_batches())
                        self._allowance_share = allowance_share(sample)
                    if self._allowance_share >= 1:
                        return "lost_packets"
                if stop.precision and so_far:
                    self._precision_share = precision_share(stop, self._interim.sample(so_far))
                    if self._precision_share >= 1 and self._is_confirmed(capped):
                        return "precision"
        return "duration" if capped else None

    def _is_confirmed(self, capped: bool) -> bool:
        """Return whether the precision was also met earlier, by `_CONFIRMATION`.

        In a correlated run, a narrow interval often means only that no busy period has come yet.
        """
        self._first_met = self._first_met or self._meter.frames
        return capped or not self._trusted or self._meter.frames >= _CONFIRMATION * self._first_met

    def frames_to_next_check(self) -> int:
        """Return how many idle frames can be skipped before a limit of this rule is reached."""
        marks = self._plan.frames, self._least, self._trusted, self._progress + self._patience + 1
        return min(
            (mark - self._meter.frames for mark in marks if mark > self._meter.frames),
            default=2**62,
        )

    def _out_of_patience(self) -> bool:
        if not self._waits:
            return True
        left = sum(self._meter.groups[group].unfinished for group in self._transient)
        if left != self._left:
            self._left, self._progress = left, max(self._meter.frames, self._last_arrival)
        return self._meter.frames > self._progress + self._patience

    def share(self, frames_done: int) -> float:
        """Guess how much of the run is done."""
        plan, meter, wanted = self._plan, self._meter, self._stop.lost_packets
        lost = meter.lost / wanted if wanted else 0.0
        rule = max(self._allowance_share or lost, self._precision_share)
        length = plan.warmup + max(plan.frames, self._last_arrival * self._waits)
        return min(
            max(frames_done / length, min(rule, meter.frames / max(self._trusted, self._least))),
            1.0,
        )

"""The network experiment: one run, from its first frame to its measurement."""

import contextlib
import gc
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import simpy

from sim.network.feed import Feed, InBlocks
from sim.network.network import Watched
from sim.network.records import Frame, Lull
from sim.results import metrics
from sim.results.batches import BatchPlan
from sim.results.measurement import Measurement
from sim.results.meter import Meter, in_batches
from sim.results.types import Estimate
from sim.scenario.radio import Radio
from sim.scenario.schema import Settings
from sim.scenario.traffic import Steady
from sim.streams import derived_seed
from sim.study import collapse
from sim.study.experiments.run import Run
from sim.study.journal import Journaled
from sim.study.parallel import FRAMES_AHEAD, Parallel
from sim.study.progress import Report
from sim.study.stopping import StopRule

if TYPE_CHECKING:
    from sim.results.trace import TraceWriter

_BLOCK_FRAMES, _BLOCK_PACKETS = 32, 2000


@dataclass
class _Watch:
    """Measures and traces what the gateway has received, and ends the run."""

    meter: Meter
    rule: StopRule
    ended: simpy.Event
    report: Report
    stride: int
    """The frames from one report to the next."""
    trace: "TraceWriter | None" = None

    def record(self, frame: Frame) -> None:
        if self.trace:
            self.trace.record(frame)
        self.meter.record(frame)
        if reason := self.rule.reason():
            self.ended.succeed(reason)
        elif frame.index % self.stride == 0:
            self.report(self.rule.share(frame.index))

    def skip(self, lull: Lull) -> None:
        first, end = lull.first, lull.first + lull.frames
        while first < end and not self.ended.triggered:
            most = min(end - first, self.rule.frames_to_next_look())
            taken = self.meter.skip(lull._replace(first=first, frames=most))
            if self.trace:
                self.trace.skip(lull._replace(first=first, frames=taken))
            first += taken
            if reason := self.rule.reason():
                self.ended.succeed(reason)


def _frames_ahead(settings: Settings, radio: Radio, cores: int) -> int:
    """Return how many frames the model should have at hand.

    A quick model gains little from them, so for it no user's class is run past the end.
    """
    if radio.kind.slow:
        return FRAMES_AHEAD * cores if cores > 1 else 0
    if any(g.policy.plugin or not isinstance(g.traffic, Steady) for g in settings.terminals):
        return 0
    return min(
        _BLOCK_FRAMES, int(_BLOCK_PACKETS / (1 + settings.steady_load * settings.frame.slots))
    )


def run_network(settings: Settings, run: Run, report: Report) -> Measurement:
    if run.number:
        seed = derived_seed(settings.seed, "replication", run.number)
        settings = settings.model_copy(update={"seed": seed})
    radio, detailed = Radio(settings), run.trace is not None
    parallel = radio.kind.slow and run.cores > 1
    feed: Feed = (
        Parallel(settings, detailed, run.cores) if parallel else InBlocks(radio.make(), detailed)
    )
    if radio.kind.slow and run.journal and not run.trace:
        feed = Journaled(feed, run.journal)
    env, plan = simpy.Environment(), BatchPlan.of(settings, bool(run.give_up))
    network = Watched(env, settings, feed, _frames_ahead(settings, radio, run.cores))
    meter = Meter(settings, plan)

    def estimate(stretches: Measurement, metric: str) -> Estimate:
        alone = in_batches(stretches, settings, 1, feed.table_effects())
        return metrics.finding(settings, alone).result.metrics[metric]

    watch = _Watch(
        meter,
        StopRule(settings, plan, meter, estimate, run.give_up),
        env.event(),
        report,
        4 if radio.kind.slow else 32,
    )
    network.watch(watch.record, watch.skip)
    with contextlib.ExitStack() as stack:
        stack.callback(feed.close)
        # Packets make no cycles, but in large frames they live long enough for the garbage
        # collector to walk them again and again.
        stack.callback(gc.set_threshold, *gc.get_threshold())
        gc.set_threshold(50_000)
        if run.trace:
            from sim.results import trace

            watch.trace = writer = trace.TraceWriter(run.trace, settings, run.about)
            stack.callback(
                lambda: writer.close(complete=watch.ended.triggered, passes=meter.passes())
            )
        stopped_by = str(env.run(watch.ended))
    # A search tries surges itself, and one surge speaks for all replications.
    surge = not run.number and not run.give_up
    stretches = collapse.judged(settings, meter.stretches(), surge=surge)
    measured = in_batches(stretches, settings, settings.replications, feed.table_effects())
    return replace(measured, stopped_by=stopped_by)

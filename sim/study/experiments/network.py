"""The network experiment: one run, from its first frame to its measurement."""

import contextlib
import gc
from dataclasses import replace

import simpy

from sim.network.feed import Feed, InBlocks
from sim.network.network import Uplink
from sim.network.records import Frame
from sim.results import metrics
from sim.results.batches import BatchPlan
from sim.results.measurement import Measurement
from sim.results.meter import Meter, in_batches
from sim.results.types import Estimate
from sim.scenario.radio import Radio
from sim.scenario.schema import Settings
from sim.streams import derived_seed
from sim.study import collapse
from sim.study.experiments.run import Run
from sim.study.journal import Journaled
from sim.study.parallel import FRAMES_AHEAD, Parallel
from sim.study.progress import Report
from sim.study.stopping import LEAST_FRAMES, StopRule


def run_network(settings: Settings, run: Run, report: Report) -> Measurement:
    if run.number:
        seed = derived_seed(settings.seed, "replication", run.number)
        settings = settings.model_copy(update={"seed": seed})
    radio, detailed, give_up = Radio(settings), run.trace is not None, run.give_up
    parallel = radio.kind.slow and run.cores > 1
    feed: Feed = (
        Parallel(settings, detailed, run.cores) if parallel else InBlocks(radio.make(), detailed)
    )
    if radio.kind.slow and run.journal and not run.trace:
        feed = Journaled(feed, run.journal)
    env, plan = simpy.Environment(), BatchPlan.of(settings, bool(give_up))
    network = Uplink(env, settings, feed, FRAMES_AHEAD * run.cores if parallel else 0)
    meter, ended = Meter(settings, plan), env.event()

    def estimate(metric: str) -> Estimate:
        alone = in_batches(meter.stretches(), settings, 1, feed.table_effects())
        return metrics.finding(settings, alone).result.metrics[metric]

    rule = StopRule(settings, plan, meter, estimate)

    def judge(frame: Frame) -> None:
        if give_up and meter.lost >= give_up and meter.frames >= LEAST_FRAMES:
            ended.succeed("lost_packets")
        elif reason := rule.reason():
            ended.succeed(reason)
        elif frame.index % 4 == 0:
            report(rule.share(frame.index))

    with contextlib.ExitStack() as stack:
        stack.callback(feed.close)
        # Packets make no cycles, but in large frames they live long enough for the garbage
        # collector to walk them again and again.
        stack.callback(gc.set_threshold, *gc.get_threshold())
        gc.set_threshold(50_000)
        if run.trace:
            from sim.results.trace import TraceWriter

            writer = TraceWriter(run.trace, settings)
            stack.callback(lambda: writer.close(complete=ended.triggered))
            network.on_frame(writer.record)
        network.on_frame(meter.record)
        network.on_frame(judge)
        env.run(ended)
    # A search tries surges itself, and one surge speaks for all replications.
    surge = not run.number and not give_up
    stretches = collapse.judged(settings, meter.stretches(), surge=surge)
    measured = in_batches(stretches, settings, settings.replications, feed.table_effects())
    return replace(measured, stopped_by=str(ended.value))

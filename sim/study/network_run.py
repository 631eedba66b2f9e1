"""The network experiment: one run, from its first frame to its measurement."""

import contextlib
import gc
from dataclasses import dataclass, replace
from pathlib import Path

import simpy

from sim.network.models import make_model
from sim.network.network import Uplink
from sim.network.records import Frame
from sim.results import metrics
from sim.results.batches import BatchPlan
from sim.results.measurement import Measurement
from sim.results.meter import Meter, in_batches
from sim.results.types import Estimate
from sim.scenario.schema import Settings
from sim.streams import derived_seed
from sim.study import collapse
from sim.study.journal import Journaled
from sim.study.parallel import FRAMES_AHEAD, Parallel
from sim.study.progress import Report
from sim.study.stopping import LEAST_FRAMES, StopRule


@dataclass(frozen=True)
class Run:
    """Which of a point's replications to make, and where."""

    number: int = 0
    cores: int = 1
    trace: Path | None = None
    journal: Path | None = None


def run_network(settings: Settings, run: Run, report: Report, give_up: int | None) -> Measurement:
    """In a trial of a search, `give_up` losses settle the question, whatever the intervals say."""
    if run.number:
        seed = derived_seed(settings.seed, "replication", run.number)
        settings = settings.model_copy(update={"seed": seed})
    waveform, detailed = settings.receiver.model == "waveform", run.trace is not None
    parallel = waveform and run.cores > 1
    model = (
        Parallel(settings, detailed, run.cores)
        if parallel
        else make_model(settings, detailed=detailed)
    )
    if waveform and run.journal and not run.trace:
        model = Journaled(model, run.journal)
    env, plan = simpy.Environment(), BatchPlan.of(settings, bool(give_up))
    network = Uplink(env, settings, model, FRAMES_AHEAD * run.cores if parallel else 0)
    meter, ended = Meter(settings, plan), env.event()

    def estimate(metric: str) -> Estimate:
        alone = in_batches(meter.stretches(), settings, 1, model.table_effects())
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
        stack.callback(model.close)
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
    measured = in_batches(stretches, settings, settings.replications, model.table_effects())
    return replace(measured, stopped_by=str(ended.value))

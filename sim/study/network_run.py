"""The network experiment: one point, from its first frame to its result."""

import contextlib
import gc
from dataclasses import replace
from pathlib import Path

import simpy

from sim.network.batches import BatchPlan
from sim.network.models import make_model
from sim.network.network import Uplink
from sim.network.records import Frame
from sim.results import advice
from sim.results.meter import Meter
from sim.results.types import PointResult
from sim.scenario.schema import Settings
from sim.study.journal import Journaled
from sim.study.parallel import FRAMES_AHEAD, Parallel
from sim.study.progress import Report
from sim.study.stopping import StopRule


def run_network(
    settings: Settings, cores: int, trace: Path | None, journal: Path | None, report: Report
) -> PointResult:
    waveform, detailed = settings.receiver.model == "waveform", trace is not None
    parallel = waveform and cores > 1
    model = (
        Parallel(settings, detailed, cores) if parallel else make_model(settings, detailed=detailed)
    )
    if waveform and journal and not trace:
        model = Journaled(model, journal)
    env, plan = simpy.Environment(), BatchPlan.of(settings)
    network = Uplink(env, settings, model, FRAMES_AHEAD * cores if parallel else 0)
    meter = Meter(settings, plan)
    rule, ended = StopRule(settings.stop, plan, meter), env.event()

    def judge(frame: Frame) -> None:
        if reason := rule.reason():
            ended.succeed(reason)
        elif frame.index % 4 == 0:
            report(rule.share(frame.index))

    with contextlib.ExitStack() as stack:
        stack.callback(model.close)
        # Packets make no cycles, but in large frames they live long enough for the garbage
        # collector to walk them again and again.
        stack.callback(gc.set_threshold, *gc.get_threshold())
        gc.set_threshold(50_000)
        if trace:
            from sim.results.trace import TraceWriter

            writer = TraceWriter(trace, settings)
            stack.callback(lambda: writer.close(complete=ended.triggered))
            network.on_frame(writer.record)
        network.on_frame(meter.record)
        network.on_frame(judge)
        env.run(ended)
    result = meter.result(str(ended.value))
    return replace(result, notes=advice.notes(settings, result))

"""The network experiment: one run, from its first frame to its measurement."""

import contextlib
from dataclasses import dataclass
from typing import TYPE_CHECKING

import simpy

from sim.measure.measurement import Measurement
from sim.measure.meter import Meter
from sim.measure.plan import trace_header
from sim.network.constellation import Receivers
from sim.network.frame_decoder import BlockDecoder, FrameDecoder
from sim.network.plan import plan_of
from sim.network.receiver import CommonFrames, Receiver
from sim.network.records import Decisions, Frame, IdlePeriod
from sim.network.sliding import SlidingFrames
from sim.network.uplink import Uplink
from sim.scenario.radio import Radio, model_maker
from sim.scenario.schema.settings import Settings
from sim.scenario.schema.traffic import Steady
from sim.study.experiments.course import Course, seeded
from sim.study.experiments.parallel import FRAMES_AHEAD, ParallelDecoder
from sim.study.experiments.replay import JournaledDecoder
from sim.study.experiments.run import Run, rare_collections
from sim.study.experiments.stopping import StopRule
from sim.study.progress import Report
from sim.study.storage.journal import Journal

if TYPE_CHECKING:
    from sim.measure.trace.writer import TraceWriter

_BLOCK_FRAMES, _SPARSE_BLOCK_FRAMES, _BLOCK_PACKETS = 32, 1024, 2000


@dataclass
class _Watch:
    """Measures and traces what the gateway has received, and ends the run."""

    meter: Meter
    rule: StopRule
    ended: simpy.Event
    report: Report
    stride: int
    """The frames from one report to the next."""
    is_brief: bool
    trace: "TraceWriter | None" = None

    def record(self, frame: Frame, decisions: Decisions) -> None:
        if self.trace:
            self.trace.record(frame, decisions)
        self.meter.record(frame, decisions)
        if reason := self.rule.reason():
            self.ended.succeed(reason)
        elif frame.index % self.stride == 0:
            self.report(self.rule.share(frame.index))

    def skip(self, idle: IdlePeriod) -> None:
        while idle.frames and not self.ended.triggered:
            most = min(self.meter.room(idle.first), self.rule.frames_to_next_check())
            taken, idle = idle.split(min(idle.frames, most))
            self.meter.skip(taken)
            if self.trace:
                self.trace.skip(taken)
            if reason := self.rule.reason():
                self.ended.succeed(reason)


def _frames_ahead(settings: Settings, radio: Radio, cores: int) -> int:
    """Return how many frames to collect before decoding, so that the model works in blocks.

    One core gains little from that, so it gets none if a user's class would then be called for
    frames past the run's end.
    """
    if radio.kind.slow and cores > 1:
        return FRAMES_AHEAD * cores
    if any(g.policy.plugin or not isinstance(g.traffic, Steady) for g in settings.terminals):
        return 0
    if settings.receiver.control and settings.receiver.control.plugin:
        return 0
    if radio.kind.slow:
        return (most := radio.kind.frames_at_once(radio.setup)) * (most > 1)
    packets = settings.steady_load * settings.cells
    if radio.setup.diversity and settings.link.orbit.moves:  # a block costs more, and skips gaps
        return min(_SPARSE_BLOCK_FRAMES, int(_BLOCK_PACKETS / max(packets, 1e-9)))
    return min(_BLOCK_FRAMES, int(_BLOCK_PACKETS / (1 + packets)))


@rare_collections()
def run_network(settings: Settings, run: Run, report: Report) -> Measurement:
    settings = seeded(settings, run)
    radio, plan, env = Radio(settings), plan_of(settings), simpy.Environment()
    with contextlib.ExitStack() as stack:
        receiver: Receiver
        if settings.own_frames:
            receiver = sliding = SlidingFrames(plan, radio, detailed=run.trace is not None)
            course, cores = Course(settings, run, Meter, sliding.table_effects), 1
        else:
            decoder = _decoder(settings, radio, plan.constellation, run)
            stack.callback(decoder.close)
            receiver = CommonFrames(decoder, skips_empty=plan.moves)
            course, cores = Course(settings, run, Meter, decoder.table_effects), run.cores
        stride = 4 if radio.kind.slow else 32
        watch = _Watch(course.meter, course.rule, env.event(), report, stride, not run.trace)
        Uplink(env, plan, receiver, watch, _frames_ahead(settings, radio, cores))
        if run.trace:
            from sim.measure.trace.writer import TraceWriter

            header, symbol_rate = trace_header(settings, run.about), settings.link.symbol_rate
            watch.trace = writer = TraceWriter(run.trace, plan, header, symbol_rate)
            stack.callback(
                lambda: writer.close(complete=watch.ended.triggered, passes=course.meter.passes())
            )
        stopped_by = str(env.run(watch.ended))
        if watch.trace and isinstance(receiver, SlidingFrames):
            watch.trace.add_slots(receiver.window.remaining_slots())
    return course.finish(stopped_by)


def _decoder(settings: Settings, radio: Radio, sky: Receivers | None, run: Run) -> FrameDecoder:
    """Only a slow model gets more cores or a journal. A journal lacks what a trace needs."""
    detailed = run.trace is not None
    if not radio.kind.slow:
        return BlockDecoder(radio.make(), sky, detailed)
    frames = settings.frames(settings.duration)
    decoder: FrameDecoder = (
        ParallelDecoder(model_maker(settings), sky, detailed, run.cores, frames)
        if run.cores > 1
        else BlockDecoder(radio.make(), sky, detailed)
    )
    return (
        JournaledDecoder(decoder, Journal(run.journal)) if run.journal and not detailed else decoder
    )

"""The frames experiment with own frames: one unbroken stream, drawn and decoded in blocks.

Starting afresh would clear a stalled receiver, so a run is never cut into independent parts. Its
replications are, and they use the cores.
"""

from dataclasses import replace

import numpy as np

from phy.arrays import Floats
from sim.measure.measurement import Measurement
from sim.measure.stream_meter import StreamMeter
from sim.radio.attempts import TICKS, Attempts
from sim.radio.bursts import Bursts, Codes, Offsets
from sim.radio.models.base import check_size
from sim.radio.models.table import table_effects
from sim.scenario.radio import Radio
from sim.scenario.schema.settings import Settings
from sim.streams import keys
from sim.study.experiments.course import Course, seeded
from sim.study.experiments.frame_sources import block_frames, frame_source
from sim.study.experiments.run import Run
from sim.study.progress import Report

_BLOCK_CELLS, _SLOW_BLOCK_CELLS = 2**17, 256
"""The bursts and slots of a block."""


def run_stream(settings: Settings, run: Run, report: Report) -> Measurement:
    settings = seeded(settings, run)
    model, source = (radio := Radio(settings)).make(), frame_source(settings)
    window, timer = (
        radio.window(model, detailed=False),
        _Timer(settings, in_order=model.slow or model.pools(radio.setup)),
    )
    course = Course(settings, run, StreamMeter, lambda: table_effects(model, window.table_use()))
    meter, reason = course.meter, None
    assert isinstance(meter, StreamMeter)
    most = block_frames(settings, _SLOW_BLOCK_CELLS if model.slow else _BLOCK_CELLS)
    if not model.slow:  # each call goes over the whole memory again
        most = max(most, settings.verdict_frames)
    while not reason:
        frames = min(most, meter.room(meter.done), course.rule.frames_to_next_check())
        bursts, sizes = source.draw(range(meter.done, meter.done + frames))
        check_size(model, bursts)
        attempts, made, groups = timer.placed(bursts, sizes)
        window.put(attempts)
        meter.add(
            bursts,
            sizes,
            made,
            groups,
            window.advance((meter.done + frames) * settings.frame.slots),
        )
        reason = course.rule.reason() if meter.frames else None
        report(course.rule.share(meter.done))
    return replace(course.finish(reason), unplotted=source.has_recorded)


class _Timer:
    """Gives each packet a time within the frame that it was drawn for, and a frame of its own."""

    def __init__(self, settings: Settings, *, in_order: bool) -> None:
        """With `in_order`, attempts are numbered as they begin, which distinct seeds need."""
        assert settings.own_frames
        self._key, self._slots = keys(settings.seed, "times")[0], settings.frame.slots
        self._grid, self._in_order = TICKS if settings.own_frames.slotted else 1, in_order
        self._count = 0

    def placed(self, bursts: Bursts, sizes: Offsets) -> tuple[Attempts, Floats, Codes]:
        """Return the attempts, when each was generated, and its group."""
        from sim.radio.kernels import traffic

        count = bursts.packet_starts.size - 1
        made, begins = np.empty(count), np.empty(count, np.int64)
        traffic.draw_times(
            self._key, bursts.first, bursts.frame_starts, self._slots, self._grid, made, begins
        )
        groups = np.tile(np.arange(sizes.shape[1], dtype=np.uint8), len(sizes)).repeat(
            sizes.ravel()
        )
        attempts = Attempts.of(self._count, begins, bursts)
        self._count += count
        if not self._in_order:
            return attempts, made, groups
        order = np.argsort(made)
        return attempts.only(order)._replace(numbers=attempts.numbers), made[order], groups[order]

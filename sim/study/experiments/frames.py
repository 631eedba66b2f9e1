"""The frames experiment: independent frames, drawn, decoded and counted in blocks."""

import collections
import contextlib
import math
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from dataclasses import replace
from typing import Any, cast

from sim.errors import InputError
from sim.measure.frame_counts import FrameCounts
from sim.measure.measurement import Measurement
from sim.measure.plan import MeterPlan, meter_plan
from sim.measure.results.sampling import sample_of
from sim.radio.bursts import Bursts, Offsets
from sim.radio.models import ReceiverModel
from sim.radio.models.base import check_size
from sim.radio.models.table import table_effects
from sim.scenario.radio import Radio, model_maker
from sim.scenario.schema.settings import Settings, Stop
from sim.study.experiments.frame_sources import FrameSource, block_frames, frame_source
from sim.study.experiments.run import Run, rare_collections
from sim.study.experiments.stopping import LEAST_FRAMES, allowance_share, precision_share
from sim.study.experiments.stream import run_stream
from sim.study.progress import Report
from sim.study.storage.journal import Journal
from sim.study.workers import start_pool, stop_pool

_BLOCK_CELLS = 2**19
"""The bursts and slots of a block: enough to hide Python, and few enough to stay in the cache."""
_SLOW_BLOCK_CELLS = 256
_KEEP_EVERY_S = 2.0
"""How often the counts, which are the whole state of this experiment, go to the journal."""
_ALONE_S = 0.5
"""A run on a slow model that is shorter than this starts no helper."""
_helper_model: list[ReceiverModel] = []


@rare_collections()
def run_frames(settings: Settings, run: Run, report: Report) -> Measurement:
    """Blocks and their order are fixed by the settings, so the cores change no number."""
    if settings.own_frames:
        return run_stream(settings, run, report)
    model, source = Radio(settings).make(), frame_source(settings)
    total = settings.frames(settings.duration) * settings.replications
    journal, due = Journal(run.journal), time.monotonic() + _KEEP_EVERY_S
    counts = journal.kept(FrameCounts) or FrameCounts.blank(len(settings.terminals))
    rule = _Rule(settings.stop, settings.replications, run.give_up, meter_plan(settings), model)
    blocks = _blocks(settings, model, total, bool(settings.stop.has_rule or run.give_up))
    work = _Work(model_maker(settings), model, source, run.cores)
    reason = None
    try:
        with contextlib.closing(work.counted(blocks, counts.frames)) as counted:
            for more in counted:
                before, counts = counts, counts + more
                if reason := rule.reason(before, counts, total):
                    break
                if time.monotonic() > due:
                    journal.keep(counts)
                    due = time.monotonic() + _KEEP_EVERY_S
                report(max(counts.frames / total, rule.share))
    except KeyboardInterrupt:
        journal.keep(counts)
        raise
    table = table_effects(model, counts.table_use)
    measured = counts.measurement(table, reason or "duration")
    return replace(measured, unplotted=source.has_recorded)


def _blocks(
    settings: Settings, model: ReceiverModel, total: int, may_stop: bool
) -> Iterator[range]:
    """Yield each block's frames. If the run may stop early, blocks grow with it to limit waste."""
    most, first = block_frames(settings, _SLOW_BLOCK_CELLS if model.slow else _BLOCK_CELLS), 0
    while first < total:
        size = min(most, max(first // 32, 4)) if may_stop else most
        yield range(first, first := min(first + size, total))


class _Rule:
    def __init__(
        self, stop: Stop, runs: int, give_up: int | None, plan: MeterPlan, model: ReceiverModel
    ) -> None:
        self._stop, self._model, self._give_up = stop, model, give_up
        self._lost = (stop.lost_packets or math.inf) * runs
        self._plan, self.share = plan, 0.0

    def reason(self, before: FrameCounts, now: FrameCounts, total: int) -> str | None:
        """Return what ends the run, if anything. Intervals are checked 32 times per doubling."""
        if now.frames < min(LEAST_FRAMES, total):
            return None
        if self._give_up and now.lost >= self._give_up:
            return "lost_packets"
        shift, has_lost = max(now.frames.bit_length() - 6, 0), now.lost >= self._lost
        is_due = now.frames >> shift > before.frames >> shift or now.frames == total
        if not (is_due or before.lost < self._lost <= now.lost):
            return None
        shares = {"lost_packets": now.lost / self._lost}
        if has_lost or self._stop.precision:
            table = table_effects(self._model, now.table_use)
            sample = sample_of(self._plan, now.measurement(table, ""))
            if has_lost:
                shares["lost_packets"] = allowance_share(sample)
            if self._stop.precision:
                shares["precision"] = precision_share(self._stop, sample)
        self.share = max(shares.values())
        return next((reason for reason, share in shares.items() if share >= 1), None)


class _Work:
    """Counts blocks in parallel: compiled models on threads, slow ones on processes for the GIL."""

    def __init__(
        self,
        make_model: Callable[[], ReceiverModel],
        model: ReceiverModel,
        source: FrameSource,
        cores: int,
    ) -> None:
        self._make_model, self._model, self._source, self._cores = make_model, model, source, cores

    def counted(self, blocks: Iterator[range], done: int) -> Generator[FrameCounts, None, None]:
        """Yield the counts of each block from frame `done` on, in order."""
        alone_until = time.monotonic() + (_ALONE_S if self._model.slow else 0)
        for block in blocks:
            if block.start < done:
                self._source.pass_over(block)
                continue
            yield self._whole(block)
            if self._cores > 1 and time.monotonic() > alone_until and self._worth_sharing:
                yield from self._shared(blocks)

    @property
    def _worth_sharing(self) -> bool:
        return self._model.slow or self._source.any_order

    def _whole(self, block: range) -> FrameCounts:
        return _count(self._model, *self._source.draw(block))

    def _shared(self, blocks: Iterator[range]) -> Iterator[FrameCounts]:
        with contextlib.ExitStack() as stack:
            if self._model.slow:
                pool: Any = start_pool(self._cores, _start_helper, self._make_model)
                stack.callback(stop_pool, pool)
            else:
                pool = ThreadPoolExecutor(self._cores)
                stack.callback(pool.shutdown, cancel_futures=True)
            running: collections.deque[Callable[[], FrameCounts]] = collections.deque()
            for block in blocks:
                running.append(self._submit(pool, block))
                if len(running) > 4 * self._cores:
                    yield running.popleft()()
            while running:
                yield running.popleft()()

    def _submit(self, pool: Any, block: range) -> Callable[[], FrameCounts]:
        """Start a block, and return a function that waits for its counts or raises its error."""
        future: Future[FrameCounts] = Future()
        if not self._model.slow:
            return cast(Future[FrameCounts], pool.submit(self._whole, block)).result
        try:
            drawn = self._source.draw(block)
            future = pool.submit(_help, *drawn)
        except (InputError, BrokenExecutor) as error:
            future.set_exception(error)

        def result() -> FrameCounts:
            broken = isinstance(future.exception(), BrokenExecutor)  # go on without the helpers
            return _count(self._model, *drawn) if broken else future.result()

        return result


def _count(model: ReceiverModel, bursts: Bursts, sizes: Offsets) -> FrameCounts:
    check_size(model, bursts)
    return FrameCounts.of(bursts, sizes, model.receive(bursts))


def _start_helper(make_model: Callable[[], ReceiverModel]) -> None:
    _helper_model.append(make_model())


def _help(bursts: Bursts, sizes: Offsets) -> FrameCounts:
    return _count(_helper_model[0], bursts, sizes)

"""The frames experiment: independent frames, drawn, decoded and counted in blocks."""

import collections
import contextlib
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from dataclasses import replace
from typing import Any, cast

from sim.errors import InputError
from sim.radio.bursts import Bursts, Offsets
from sim.radio.models import ReceiverModel
from sim.results import metrics
from sim.results.frame_counts import FrameCounts
from sim.results.measurement import Measurement
from sim.scenario.radio import Radio
from sim.scenario.schema import Settings
from sim.study import checkpoint
from sim.study.experiments.frame_sources import FrameSource, frame_source
from sim.study.experiments.run import Run
from sim.study.progress import Report
from sim.study.stopping import LEAST_FRAMES, relative_width
from sim.study.workers import start_pool, stop_pool

_BLOCK_CELLS = 2**19
"""The bursts and slots of a block: enough to hide Python, and few enough to stay in the cache."""
_SLOW_BLOCK_CELLS = 256
_ALONE_S = 0.5
"""A run on a slow model that is shorter than this starts no helper."""
_helper_model: list[ReceiverModel] = []


def run_frames(settings: Settings, run: Run, report: Report) -> Measurement:
    """Blocks and their order are fixed by the settings, so the cores change no number."""
    model, source = Radio(settings).make(), frame_source(settings)
    total = settings.frames(settings.duration) * settings.replications
    counts = checkpoint.restored(run.journal) or FrameCounts.blank(len(settings.terminals))
    save, rule = checkpoint.saver(run.journal), _Rule(settings, run.give_up, model)
    blocks = _blocks(settings, model, total, bool(settings.stop.has_rule or run.give_up))
    work = _Work(settings, model, source, run.cores)
    reason = None
    try:
        with contextlib.closing(work.counted(blocks, counts.frames)) as counted:
            for more in counted:
                before, counts = counts, counts + more
                if reason := rule.reason(before, counts, total):
                    break
                save(counts, False)
                report(max(counts.frames / total, rule.share))
    except KeyboardInterrupt:
        save(counts, True)
        raise
    table = model.table_effects(counts.table_use)
    measured = counts.measurement(settings, table, reason or "duration")
    return replace(measured, unplotted=source.has_recorded)


def _blocks(
    settings: Settings, model: ReceiverModel, total: int, may_stop: bool
) -> Iterator[range]:
    """Yield the frames of each block. Under a rule, one is at most a 32nd of all before it."""
    bursts = sum(
        settings.packets_a_frame(group) * degree * share
        for group in settings.terminals
        for degree, share in group.replica_shares(settings.frame.slots).items()
    )
    cells = _SLOW_BLOCK_CELLS if model.slow else _BLOCK_CELLS
    if any(group.policy.plugin for group in settings.terminals):
        cells = min(cells, _BLOCK_CELLS // 32)
    most, first = max(int(cells / (bursts + settings.frame.slots)), 1), 0
    while first < total:
        size = min(most, max(first // 32, 4)) if may_stop else most
        yield range(first, first := min(first + size, total))


class _Rule:
    def __init__(self, settings: Settings, give_up: int | None, model: ReceiverModel) -> None:
        self._settings, self._model = settings, model
        self._lost = give_up or (settings.stop.lost_packets or 0) * settings.replications
        self.share = 0.0

    def reason(self, before: FrameCounts, now: FrameCounts, total: int) -> str | None:
        """Return what ends the run. Precision is judged 32 times in each doubling of its length."""
        stop = self._settings.stop
        if now.frames < min(LEAST_FRAMES, total):
            return None
        if self._lost:
            self.share = now.lost / self._lost
            if now.lost >= self._lost:
                return "lost_packets"
        shift = max(now.frames.bit_length() - 6, 0)
        if stop.precision and (now.frames >> shift > before.frames >> shift or now.frames == total):
            measured = now.measurement(self._settings, self._model.table_effects(now.table_use), "")
            width = relative_width(
                metrics.finding(self._settings, measured).result.metrics[stop.metric]
            )
            if width <= stop.precision:
                return "precision"
            self.share = max(self.share, (stop.precision / width) ** 2)
        return None


class _Work:
    """Compiled models run on threads. A slow one runs on processes, as it has Python in between."""

    def __init__(
        self, settings: Settings, model: ReceiverModel, source: FrameSource, cores: int
    ) -> None:
        self._settings, self._model, self._source, self._cores = settings, model, source, cores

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
                pool: Any = start_pool(self._cores, _start_helper, self._settings)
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
        """Start on a block, and return what waits for it. An error is kept for the block's turn."""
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
    if excess := model.excess_of(bursts):
        raise InputError(excess)
    return FrameCounts.of(bursts, sizes, model.receive(bursts))


def _start_helper(settings: Settings) -> None:
    _helper_model.append(Radio(settings).make())


def _help(bursts: Bursts, sizes: Offsets) -> FrameCounts:
    return _count(_helper_model[0], bursts, sizes)

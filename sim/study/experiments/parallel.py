"""Decoding the frames of one run on several cores."""

import math
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from typing import Any

from sim.errors import InputError
from sim.network.constellation import Receivers
from sim.network.frame_decoder import FrameDecoder, checked_bursts, receptions, take_block
from sim.network.records import Frame, Reception
from sim.radio.bursts import Bursts
from sim.radio.models import ReceiverModel
from sim.study.experiments.run import rare_collections
from sim.study.workers import start_pool, stop_pool

FRAMES_AHEAD = 80
"""How many frames to queue for each core, so that no helper runs out of work."""
_CHUNK_FRAMES, _CHUNK_PACKETS = 16, 400
_CHUNKS_EACH = 3
"""A helper's queue is filled only between this process's own chunks, and has to outlast one."""
_ALONE_S, _ALONE_FRAMES = 0.3, 300
"""Helpers start once a run has taken so long, or at once if it is planned for more frames."""

_Decoded = dict[int, Reception | InputError]
_Block = tuple[list[int], Bursts]
"""Some frames: their numbers, and their bursts."""
_helper_model: list[ReceiverModel] = []


class ParallelDecoder(FrameDecoder):
    """Helper processes take chunks of the frames at hand, and this process decodes the rest.

    They are processes because threads would wait on each other for the Python between kernels.
    """

    def __init__(
        self,
        make_model: Callable[[], ReceiverModel],
        constellation: Receivers | None,
        detailed: bool,
        cores: int,
        frames: int,
    ) -> None:
        self._constellation = constellation
        self._model, self._make_model, self._detailed = make_model(), make_model, detailed
        self._helpers, self._start_at = cores - 1, -math.inf if frames > _ALONE_FRAMES else math.inf
        self._pool: Any = None
        self._ready, self._at_once = False, self._model.frames_at_once(self._model.setup)
        self._waiting: deque[Frame] = deque()
        self._running: dict[Future[_Decoded], list[_Block]] = {}
        self._done: _Decoded = {}

    def submit(self, frame: Frame) -> None:
        self._waiting.append(frame)

    def decode(self, frame: Frame) -> Reception:
        self._exchange()
        while frame.index not in self._done:
            if self._waiting:
                chunk = self._take(min(self._at_once, _CHUNK_FRAMES))
                self._done |= _decode(self._model, chunk, self._detailed)
            else:
                wait(self._running, return_when=FIRST_COMPLETED)
            self._exchange()
        if frame.packets:  # the first such frame also loads the kernels, and does not count
            self._start_at = min(self._start_at, time.monotonic() + _ALONE_S)
        outcome = self._done.pop(frame.index)
        if isinstance(outcome, InputError):
            raise outcome
        return outcome

    def close(self) -> None:
        if self._pool:
            stop_pool(self._pool)

    def _exchange(self) -> None:
        """Collect what the helpers have finished, and keep some chunks ready for each."""
        for future in [future for future in self._running if future.done()]:
            chunk = self._running.pop(future)
            if isinstance(future.exception(), BrokenExecutor):  # go on without them
                self._helpers = 0
                self._done |= _decode(self._model, chunk, self._detailed)
            else:
                self._done |= future.result()
                self._ready = True
        if not self._pool and time.monotonic() > self._start_at:
            self._pool = start_pool(self._helpers, _start_helper, self._make_model)
            self._running[self._pool.submit(_help, [], False)] = []
        while self._ready and len(self._waiting) > 1 and self._has_room():
            chunk = self._take(_CHUNK_FRAMES)
            try:
                self._running[self._pool.submit(_help, chunk, self._detailed)] = chunk
            except BrokenExecutor:
                self._helpers = 0
                self._done |= _decode(self._model, chunk, self._detailed)

    def _has_room(self) -> bool:
        """Where few frames are at hand, no helper gets more of them than this process keeps."""
        return len(self._running) < min(_CHUNKS_EACH, len(self._waiting)) * self._helpers

    def _take(self, most: int) -> list[_Block]:
        """Take at `most` so many frames, and leave enough for the other processes."""
        most = min(most, max(len(self._waiting) // (2 * self._helpers + 2), 1))
        model, sky, chunk, packets = self._model, self._constellation, [], 0
        while most > 0 and packets < _CHUNK_PACKETS:
            frames = take_block(self._waiting, model, min(most, self._at_once), with_gaps=bool(sky))
            numbers = [frame.index for frame in frames]
            most, packets = most - len(frames), packets + sum(len(f.packets) for f in frames)
            try:
                chunk.append((numbers, checked_bursts(frames, model, sky)))
            except InputError as error:
                self._done |= dict.fromkeys(numbers, error)
        return chunk


def _decode(model: ReceiverModel, chunk: list[_Block], detailed: bool) -> _Decoded:
    """Return an error as its frame's outcome, so that a run fails alike on any number of cores."""
    decoded: _Decoded = {}
    for numbers, bursts in chunk:
        try:
            found = receptions(bursts, model.receive(bursts, detailed))
            decoded.update(zip(numbers, found, strict=True))
        except InputError as error:
            decoded |= dict.fromkeys(numbers, error)
    return decoded


def _start_helper(make_model: Callable[[], ReceiverModel]) -> None:
    _helper_model.append(make_model())
    _helper_model[0].load_kernels(1)


@rare_collections()
def _help(chunk: list[_Block], detailed: bool) -> _Decoded:
    return _decode(_helper_model[0], chunk, detailed)

"""Decoding the frames of one run on several cores."""

import math
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from typing import Any

from sim.errors import InputError
from sim.network.constellation import Receivers
from sim.network.frame_decoder import FrameDecoder, checked_bursts, receptions
from sim.network.records import Frame, Reception
from sim.radio.bursts import Bursts
from sim.radio.models import ReceiverModel
from sim.study.workers import start_pool, stop_pool

FRAMES_AHEAD = 48
"""How many frames to queue for each core, so that no helper runs out of work."""
_CHUNK_FRAMES, _CHUNK_PACKETS = 12, 300
_ALONE_S = 0.3
"""A run shorter than this starts no helper."""

_Decoded = dict[int, Reception | InputError]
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
    ) -> None:
        self._constellation = constellation
        self._model, self._make_model, self._detailed = make_model(), make_model, detailed
        self._helpers, self._start_at = cores - 1, math.inf
        self._pool: Any = None
        self._ready = False
        self._waiting: deque[Bursts] = deque()
        self._running: dict[Future[_Decoded], list[Bursts]] = {}
        self._done: _Decoded = {}

    def submit(self, frame: Frame) -> None:
        try:
            self._waiting.append(checked_bursts([frame], self._model, self._constellation))
        except InputError as error:
            self._done[frame.index] = error

    def decode(self, frame: Frame) -> Reception:
        self._exchange()
        while frame.index not in self._done:
            if self._waiting:
                self._done |= _decode(self._model, [self._waiting.popleft()], self._detailed)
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
        """Collect what the helpers have finished, and keep two chunks ready for each."""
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
        while self._ready and len(self._waiting) > 1 and len(self._running) < 2 * self._helpers:
            most = min(_CHUNK_FRAMES, max(len(self._waiting) // (2 * self._helpers + 2), 1))
            chunk = []
            while len(chunk) < most and sum(b.frame_starts[1] for b in chunk) < _CHUNK_PACKETS:
                chunk.append(self._waiting.popleft())
            try:
                self._running[self._pool.submit(_help, chunk, self._detailed)] = chunk
            except BrokenExecutor:
                self._helpers = 0
                self._waiting.extendleft(reversed(chunk))


def _decode(model: ReceiverModel, chunk: list[Bursts], detailed: bool) -> _Decoded:
    """Return an error as its frame's outcome, so that a run fails alike on any number of cores."""
    decoded: _Decoded = {}
    for bursts in chunk:
        try:
            (decoded[bursts.first],) = receptions(bursts, model.receive(bursts, detailed))
        except InputError as error:
            decoded[bursts.first] = error
    return decoded


def _start_helper(make_model: Callable[[], ReceiverModel]) -> None:
    _helper_model.append(make_model())
    _helper_model[0].load_kernels(1)


def _help(chunk: list[Bursts], detailed: bool) -> _Decoded:
    return _decode(_helper_model[0], chunk, detailed)

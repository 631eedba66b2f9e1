"""Decoding frames on other cores while they are still on their way."""

from concurrent.futures import Future, ThreadPoolExecutor

from sim.network.models.base import ReceiverModel
from sim.network.records import Frame, Reception


class Threaded(ReceiverModel):
    """Wraps a model whose frames do not depend on each other. Kernels release the GIL."""

    def __init__(self, model: ReceiverModel, threads: int) -> None:
        self._model, self._pool = model, ThreadPoolExecutor(threads, "decoder")
        self._pending: dict[int, Future[Reception]] = {}

    def prepare(self, frame: Frame) -> None:
        self._pending[frame.index] = self._pool.submit(self._model.receive, frame)

    def receive(self, frame: Frame) -> Reception:
        return self._pending.pop(frame.index).result()

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)

"""A receiver as a stream: bursts go in, and packets and equations come out, each with its time."""

from abc import ABC, abstractmethod

from sim.network.frame_decoder import FrameDecoder
from sim.network.records import Decisions, Decoded, Frame, Reception


class Receiver(ABC):
    @abstractmethod
    def put(self, frame: Frame) -> None:
        """Take the bursts that began in a frame. They are still on their way."""

    @abstractmethod
    def advance(self, frame: Frame, now_s: float) -> Decisions:
        """Return what is newly decided, in order of time, now that the frame's end has arrived.

        A sliding receiver may be called for parts of the frame too. Every attempt is decided once.
        This also sets the frame's `reception`.
        """


class CommonFrames(Receiver):
    """The fast path: frames are independent, and each is decided whole when its end arrives."""

    def __init__(self, decoder: FrameDecoder, *, skips_empty: bool) -> None:
        """With `skips_empty`, empty frames are not decoded, and so have no false alarms."""
        self._decoder, self._skips_empty = decoder, skips_empty

    def put(self, frame: Frame) -> None:
        if frame.packets or not self._skips_empty:
            self._decoder.submit(frame)

    def advance(self, frame: Frame, now_s: float) -> Decisions:
        if not frame.packets and self._skips_empty:
            frame.reception = Reception([], 0, 0)
            return ()
        found = frame.reception = self._decoder.decode(frame)
        if not frame.packets and not found.slots:
            return ()
        positions = range(len(frame.packets))
        return (
            Decoded(
                now_s, frame, positions, found.causes, found.received, found.slots, found.relay
            ),
        )

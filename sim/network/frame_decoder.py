"""Decoding independent frames with a receiver model, in blocks where that is quicker."""

import bisect
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Sequence

from phy.arrays import Floats
from sim.network.channel import bursts_of
from sim.network.constellation import Receivers
from sim.network.records import Frame, Reception
from sim.network.relays import relays
from sim.radio.bursts import CAUSES, NOMINAL, Bursts, Fates
from sim.radio.models import ReceiverModel
from sim.radio.models.base import check_size
from sim.radio.models.table import table_effects

_BLOCK_PACKETS = 4096
"""A block of frames holds at most so many, which is within a fast model's limit on one frame."""
_SLOW_BLOCK_PACKETS = 600


class FrameDecoder(ABC):
    def submit(self, frame: Frame) -> None:  # noqa: B027
        """Announce a frame that `decode` will be asked for, so that work on it can start early."""

    @abstractmethod
    def decode(self, frame: Frame) -> Reception:
        """Return what became of the frame's packets. Frames come in order."""

    def table_effects(self) -> Floats:
        """Return `table_effects` for the frames so far."""
        return NOMINAL

    def close(self) -> None:  # noqa: B027
        """Let go of processes and files."""


class BlockDecoder(FrameDecoder):
    """Decodes the queued frames in few calls of a model, as much of its cost is per call."""

    def __init__(
        self, model: ReceiverModel, constellation: Receivers | None, detailed: bool = False
    ) -> None:
        self._model, self._constellation, self._detailed = model, constellation, detailed
        self._waiting: deque[Frame] = deque()
        self._done: deque[Reception] = deque()
        self._table_use, self._most = NOMINAL, model.frames_at_once(model.setup)

    def submit(self, frame: Frame) -> None:
        self._waiting.append(frame)

    def decode(self, frame: Frame) -> Reception:
        if not self._done:
            with_gaps = bool(self._constellation)
            block = take_block(self._waiting, self._model, self._most, with_gaps=with_gaps)
            bursts = checked_bursts(block, self._model, self._constellation)
            fates = self._model.receive(bursts, self._detailed)
            self._done.extend(receptions(bursts, fates))
            if (use := fates.table_use).size:
                self._table_use = self._table_use + use if self._table_use.size else use
        return self._done.popleft()

    def pass_over(self, frame: Frame) -> None:
        """Drop the next frame from the queue without decoding it."""
        (self._done or self._waiting).popleft()

    def table_effects(self) -> Floats:
        return table_effects(self._model, self._table_use)


def take_block(
    waiting: deque[Frame], model: ReceiverModel, most: int, *, with_gaps: bool
) -> list[Frame]:
    """Take at `most` so many frames. A large one goes alone, so that a limit's error names it."""
    block = [waiting.popleft()]
    packets = len(block[0].packets)
    if model.slow and _is_too_large(block[0], model):
        return block
    while waiting and len(block) < most:
        if not with_gaps and waiting[0].index > block[-1].index + 1:
            break
        packets += len(waiting[0].packets)
        if packets > (_SLOW_BLOCK_PACKETS if model.slow else _BLOCK_PACKETS):
            break
        if model.slow and _is_too_large(waiting[0], model):
            break
        block.append(waiting.popleft())
    return block


def _is_too_large(frame: Frame, model: ReceiverModel) -> bool:
    return bool(model.excess(model.setup, len(frame.packets), sum(map(len, frame.slots))))


def checked_bursts(
    frames: Sequence[Frame], model: ReceiverModel, constellation: Receivers | None
) -> Bursts:
    """Return the frames' bursts, checking the size that retries and plug-ins can push too far."""
    bursts = bursts_of(frames, model.setup, by_sight=not constellation, with_data=model.slow)
    if constellation:  # then the frames need not be consecutive
        bursts = bursts._replace(copies=constellation.copies(frames))
    if len(frames) == 1 and (model.slow or bursts.slots.size > _BLOCK_PACKETS):
        check_size(model, bursts)
    return bursts


def receptions(bursts: Bursts, fates: Fates) -> list[Reception]:
    starts, causes = bursts.frame_starts.tolist(), [CAUSES[code] for code in fates.causes.tolist()]
    found = [
        Reception(causes[low:high], rank, high - low)
        for low, high, rank in zip(starts, starts[1:], fates.ranks.tolist(), strict=False)
    ]
    if fates.heard is not None:
        for at, reception in enumerate(found):
            reception.heard = int(fates.heard[at])
            reception.headers = fates.headers[at] if fates.headers else None
    for packet, data in (fates.received or {}).items():
        at = bisect.bisect(starts, packet) - 1
        found[at].received = (found[at].received or {}) | {packet - starts[at]: data}
    for at, relay in enumerate(relays(bursts, fates.relayed) if fates.relayed else ()):
        found[at].relay = relay
    if fates.energies.size:
        own = fates.relayed.copies.receptions if fates.relayed else None
        places = zip(own.frames.tolist(), own.receivers.tolist(), strict=True) if own else None
        for (at, receiver), row in zip(
            places or ((at, 0) for at in range(len(found))), fates.energies, strict=True
        ):
            found[at].energies = (found[at].energies or {}) | {receiver: row}
    for at, slots in enumerate(fates.slots):
        found[at].slots = slots
    return found

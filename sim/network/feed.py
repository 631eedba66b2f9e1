"""How the network's frames get to a receiver model and back."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Sequence

import numpy as np

from phy.arrays import Floats
from sim.errors import InputError
from sim.network.records import Frame, Reception
from sim.radio.bursts import CAUSES, NOMINAL, Bursts, Fates
from sim.radio.models import ReceiverModel

_BLOCK_PACKETS = 4096


class Feed(ABC):
    def prepare(self, frame: Frame) -> None:  # noqa: B027
        """Hear that a frame is on its way, and may be worked on ahead."""

    @abstractmethod
    def receive(self, frame: Frame) -> Reception:
        """Return what became of the frame's packets. Frames come in order."""

    def table_effects(self) -> Floats:
        """Return `ReceiverModel.table_effects` for the frames so far."""
        return NOMINAL

    def close(self) -> None:  # noqa: B027
        """Let go of processes and files."""


class InBlocks(Feed):
    """A quick model gets all the frames at hand in one call, which costs no more than one would."""

    def __init__(self, model: ReceiverModel, detailed: bool = False) -> None:
        self._model, self._detailed = model, detailed
        self._waiting: deque[Frame] = deque()
        self._done: deque[Reception] = deque()
        self._table_use = NOMINAL

    def prepare(self, frame: Frame) -> None:
        self._waiting.append(frame)

    def receive(self, frame: Frame) -> Reception:
        if not self._done:
            block = self._next_block()
            bursts = bursts_of(block, self._model)
            fates = self._model.receive(bursts, self._detailed)
            self._done.extend(receptions(bursts, fates))
            if (use := fates.table_use).size:
                self._table_use = self._table_use + use if self._table_use.size else use
        return self._done.popleft()

    def pass_over(self, frame: Frame) -> None:
        """Take the next frame out of line, without asking what became of it."""
        (self._done or self._waiting).popleft()

    def table_effects(self) -> Floats:
        return self._model.table_effects(self._table_use)

    def _next_block(self) -> list[Frame]:
        """A large frame goes alone, so that one past a limit stops the run in its own turn."""
        waiting = self._waiting
        block = [waiting.popleft()]
        packets = len(block[0].packets)
        while waiting and not self._model.slow and waiting[0].index == block[-1].index + 1:
            if (packets := packets + len(waiting[0].packets)) > _BLOCK_PACKETS:
                break
            block.append(waiting.popleft())
        return block


def bursts_of(frames: Sequence[Frame], model: ReceiverModel) -> Bursts:
    """Return consecutive frames as arrays. Retries and plug-ins can take one past a limit."""
    setup, levels, data = model.setup, list[float](), None
    if frames[0].sights:
        levels = [sight.level for frame in frames for sight in frame.sights]
    elif setup.levels.count(1) < len(setup.levels):
        levels = [setup.levels[packet.group] for frame in frames for packet in frame.packets]
    if model.slow:
        packets = enumerate(packet for frame in frames for packet in frame.packets)
        data = {at: packet.payload for at, packet in packets if packet.payload is not None}
    bursts = Bursts.of(frames[0].index, [frame.slots for frame in frames], levels, data)
    if any(frame.powers_db for frame in frames):
        bursts = bursts.powered(powers_of(frames))
    large = len(frames) == 1 and (model.slow or bursts.slots.size > _BLOCK_PACKETS)
    if large and (excess := model.excess_of(bursts)):
        raise InputError(excess)
    return bursts


def powers_of(frames: Sequence[Frame]) -> Floats:
    """Return that of each burst, in dB."""
    powers_db = list[float]()
    for frame in frames:
        for position, slots in enumerate(frame.slots):
            powers_db += frame.powers_db.get(position) or [0.0] * len(slots)
    return np.array(powers_db)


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
            reception.received = {
                packet - starts[at]: data
                for packet, data in (fates.received or {}).items()
                if starts[at] <= packet < starts[at + 1]
            }
    for at, slots in enumerate(fates.slots):
        found[at].slots = slots
    return found

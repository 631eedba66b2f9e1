"""How a group's terminals consult their policy."""

import functools
import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

import mac
from mac.policies import Memoryless
from sim.network.records import Decoded, Frame, LinkState, Packet
from sim.scenario.plugins.choices import Choice
from sim.streams import stream


class Placed(list[int]):
    """Slots whose powers are not all nominal, or that lie on one of several carriers."""

    __slots__ = ("carriers", "powers_db")

    def __init__(
        self, slots: Sequence[int], powers_db: Sequence[float], carriers: Sequence[int] = ()
    ) -> None:
        super().__init__(slots)
        self.powers_db, self.carriers = powers_db, carriers


class Silent(list[int]):
    """An attempt that drew no slot, and counts as lost. A plain empty list means to wait."""

    def __bool__(self) -> bool:
        return True


def put(frame: Frame, packet: Packet, slots: list[int]) -> None:
    """Send a packet in the slots that were chosen for it."""
    if type(slots) is Placed:
        if slots.powers_db:
            frame.powers_db[len(frame.packets)] = slots.powers_db
        if slots.carriers:
            frame.carriers[len(frame.packets)] = slots.carriers
    frame.packets.append(packet)
    frame.slots.append(slots)


class Chooser(ABC):
    listens = False
    """Whether the policy wants the outcomes of attempts, through `on_outcome`."""

    @abstractmethod
    def choose(
        self, packet: Packet, frame: Frame, queue_length: int, state: LinkState
    ) -> list[int]:
        """Return the packet's slots in this frame, or none to wait or to discard it."""

    def on_outcome(self, decoded: Decoded, position: int, now: Frame) -> None:  # noqa: B027
        """Pass on the outcome of the attempt at `position` of its frame."""


class Link(NamedTuple):
    """The facts of the link that a chooser needs."""

    seed: int
    slots: int
    carriers: int
    refuses_powers: str

    def random_carriers(self, group: int) -> Iterator[int]:
        rng = stream(self.seed, "carriers", group)
        blocks = (rng.integers(self.carriers, size=1024).tolist() for _ in itertools.count())
        return itertools.chain.from_iterable(blocks)


def built_in_chooser(policy: Choice, group: int, rng: np.random.Generator, link: Link) -> Chooser:
    built_in: Memoryless = policy.create()
    size = 1024 if link.slots <= 1000 else 32
    blocks = (built_in.draw(rng, link.slots, size) for _ in itertools.count())
    own: Iterator[list[int]] = itertools.chain.from_iterable(blocks)
    if policy.options.get("powers_db") is not None:
        own = _powered(own, built_in, stream(link.seed, "powers", group))
    if link.carriers > 1:
        own = _on_carriers(own, link.random_carriers(group))
    if policy.options.get("silent") == "lost":
        own = (slots or Silent() for slots in own)
    return BlockChooser(own)


def _powered(
    choices: Iterator[list[int]], policy: Memoryless, rng: np.random.Generator
) -> Iterator[list[int]]:
    powers = functools.cache(policy.powers)
    for slots in choices:
        own: Sequence[float] = powers(len(slots))
        if len(set(own)) > 1:
            own = rng.permutation(own).tolist()
        yield Placed(slots, own) if any(own) else slots


def _on_carriers(choices: Iterator[list[int]], carriers: Iterator[int]) -> Iterator[list[int]]:
    for slots in choices:
        powers_db = slots.powers_db if type(slots) is Placed else ()
        yield Placed(slots, powers_db, list(itertools.islice(carriers, len(slots))))


class BlockChooser(Chooser):
    """Hands out a built-in policy's choices, which are drawn ahead for all of a group."""

    def __init__(self, choices: Iterator[list[int]]) -> None:
        self._choices = choices

    def choose(
        self, packet: Packet, frame: Frame, queue_length: int, state: LinkState
    ) -> list[int]:
        return next(self._choices)


class Obedient(Chooser):
    """Makes a built-in policy back off as the broadcast of its terminal's receiver asks."""

    def __init__(
        self,
        chooser: Chooser,
        broadcasts: Mapping[int, mac.Broadcast],
        rng: np.random.Generator,
        frame_s: float,
    ) -> None:
        self._chooser, self._broadcasts, self._frame_s = chooser, broadcasts, frame_s
        blocks = (rng.random(1024).tolist() for _ in itertools.count())
        self._draws: Iterator[float] = itertools.chain.from_iterable(blocks)

    def choose(
        self, packet: Packet, frame: Frame, queue_length: int, state: LinkState
    ) -> list[int]:
        broadcast = self._broadcasts.get(state.satellite)
        if not broadcast or next(self._draws) >= broadcast.backoff_chance:
            return self._chooser.choose(packet, frame, queue_length, state)
        return mac.Wait(broadcast.backoff_s) if broadcast.backoff_s > self._frame_s else []

"""How a group's terminals consult their policy."""

import functools
import itertools
import math
import numbers
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

import mac
from mac.policies import Memoryless
from mac.policy import MOST_POWER_DB
from sim.errors import InputError
from sim.network.records import Decoded, Frame, LinkState, Packet, Recorded
from sim.scenario import limits
from sim.scenario.plugins.choices import Choice
from sim.streams import stream

Record = Callable[[str, float], None]
ContextMaker = Callable[[Packet, Frame, int, LinkState, float | None, Record], mac.PolicyContext]
"""Takes the arguments of `choose`, the freshest acknowledged packet's birth, and a recorder."""


class Powered(list[int]):
    """Slots whose powers are not all nominal."""

    __slots__ = ("powers_db",)

    def __init__(self, slots: Sequence[int], powers_db: Sequence[float]) -> None:
        super().__init__(slots)
        self.powers_db = powers_db


class Silent(list[int]):
    """An attempt that drew no slot, and counts as lost. A plain empty list means to wait."""

    def __bool__(self) -> bool:
        return True


def put(frame: Frame, packet: Packet, slots: list[int]) -> None:
    """Send a packet in the slots that were chosen for it."""
    if type(slots) is Powered:
        frame.powers_db[len(frame.packets)] = slots.powers_db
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
    refuses_powers: str


def chooser_of(
    policy: Choice, group: int, rng: np.random.Generator, link: Link, context: ContextMaker
) -> Chooser:
    if policy.plugin:
        return PluginChooser(policy, group, link, context)
    built_in: Memoryless = policy.create()
    size = 1024 if link.slots <= 1000 else 32
    blocks = (built_in.draw(rng, link.slots, size) for _ in itertools.count())
    own: Iterator[list[int]] = itertools.chain.from_iterable(blocks)
    if policy.options.get("powers_db") is not None:
        own = _powered(own, built_in, stream(link.seed, "powers", group))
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
        yield Powered(slots, own) if any(own) else slots


class BlockChooser(Chooser):
    """Hands out a built-in policy's choices, which are drawn ahead for all of a group."""

    def __init__(self, choices: Iterator[list[int]]) -> None:
        self._choices = choices

    def choose(
        self, packet: Packet, frame: Frame, queue_length: int, state: LinkState
    ) -> list[int]:
        return next(self._choices)


class PluginChooser(Chooser):
    """Keeps an instance of a user's policy for each terminal, and checks what it returns."""

    listens = True

    def __init__(self, choice: Choice, group: int, link: Link, context: ContextMaker) -> None:
        assert choice.plugin
        self._choice, self._plugin, self._context = choice, choice.plugin, context
        self._group, self._link = group, link
        self._policies: dict[int, mac.RepetitionPolicy] = {}
        self._acked_s: dict[int, float] = {}
        self._wants_outcomes, self._wants_attempts = (
            choice.overrides(mac.RepetitionPolicy, method)
            for method in ("on_outcome", "on_attempt_outcome")
        )
        self._names = set[str]()
        self._caller: tuple[int, Frame]
        """The terminal and the frame of the latest call. A policy may keep `record` for later."""

    def choose(
        self, packet: Packet, frame: Frame, queue_length: int, state: LinkState
    ) -> list[int]:
        terminal, slots = packet.terminal, self._link.slots
        if terminal not in self._policies:
            self._policies[terminal] = self._choice.create()
        self._caller, acked_s = (terminal, frame), self._acked_s.get(terminal)
        context = self._context(packet, frame, queue_length, state, acked_s, self._record)
        try:
            answer = self._policies[terminal].choose_slots(context)
            if type(answer) is mac.Wait and not answer:
                return mac.Wait(answer.seconds)
            if type(answer) is mac.Discard and not answer:
                return mac.Discard()
            chosen = list(itertools.islice(answer, slots + 1)) if np.iterable(answer) else None
            mapped = type(answer) is not list and isinstance(answer, Mapping)
            powers = [answer[slot] for slot in chosen] if chosen and mapped else []
        except (Exception, SystemExit) as error:
            raise self._plugin.failure(error, f"in frame {frame.index}") from error
        if chosen is None or not all(type(s) is int or isinstance(s, np.integer) for s in chosen):
            fault = "is not a list of whole numbers"
        elif len(set(chosen)) < len(chosen):
            fault = "repeats a slot"
        elif not all(0 <= slot < slots for slot in chosen):
            fault = "has a slot out of range"
        else:
            chosen = [operator.index(slot) for slot in chosen]
            return self._with_powers(chosen, powers, answer, frame) if powers else chosen
        raise self._wrong(
            answer,
            frame,
            f"which {fault}; return distinct slots from 0 to {slots - 1}, or [] to wait, "
            "or mac.Discard()",
        )

    def _with_powers(
        self, slots: list[int], powers: list[Any], answer: object, frame: Frame
    ) -> list[int]:
        if all(each is None or each is True for each in powers):  # a mapping that serves as a set
            return slots
        if not all(isinstance(p, numbers.Real) and abs(float(p)) <= MOST_POWER_DB for p in powers):
            fix = f"map each slot to its dB over the nominal, within ±{MOST_POWER_DB}"
            raise self._wrong(answer, frame, f"which has an impossible power; {fix}")
        if not any(powers):
            return slots
        if self._link.refuses_powers:
            raise self._wrong(answer, frame, f"but {self._link.refuses_powers}")
        return Powered(slots, [float(each) for each in powers])

    def _wrong(self, answer: object, frame: Frame, why: str) -> InputError:
        what = f"returned {answer!r:.80} in frame {frame.index}, {why}"
        return self._plugin.misbehaviour("choose_slots", what)

    def on_outcome(self, decoded: Decoded, position: int, now: Frame) -> None:
        sent = decoded.sent
        packet = sent.packets[position]
        terminal, delivered = packet.terminal, packet.fate in ("delivered", "corrupted")
        if decoded.relay:  # the terminal knows only what a receiver has told it
            delivered = decoded.relay.acknowledged[position]
        if delivered and packet.generated_s > self._acked_s.get(terminal, -math.inf):
            self._acked_s[terminal] = packet.generated_s
        self._caller = terminal, now
        try:
            if self._wants_outcomes:
                self._policies[terminal].on_outcome(delivered)
            if self._wants_attempts:
                slots = tuple(sent.slots[position])
                powers_db = tuple(sent.powers_db.get(position) or [0.0] * len(slots))
                delay_s = decoded.time_s - packet.generated_s
                attempt = sent.index, slots, powers_db, packet.attempts - 1, delay_s
                self._policies[terminal].on_attempt_outcome(
                    mac.Outcome(delivered, *attempt, self._record)
                )
        except (Exception, SystemExit) as error:
            raise self._plugin.failure(error, f"in frame {now.index}") from error

    def _record(self, name: str, value: float) -> None:
        if not isinstance(name, str) or not isinstance(value, numbers.Real | np.bool_):
            raise TypeError(f"record takes a name and a number; got {name!r:.40}, {value!r:.40}")
        if not abs(value := float(value)) <= 1e100:
            raise ValueError(f"record takes numbers within ±1e100; got {value} for {name!r:.40}")
        if name not in self._names:
            if len(self._names) == limits.RECORDED_NAMES:
                raise ValueError(
                    f"{name!r:.40} is past the limit of {limits.RECORDED_NAMES} recorded names; "
                    "the trace already tells terminals and frames apart"
                )
            self._names.add(name)
        terminal, frame = self._caller
        frame.recorded.append(Recorded(terminal, self._group, name, value))

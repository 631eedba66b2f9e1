"""How a group's terminals consult their policy."""

import itertools
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

import mac
from mac.policies import Memoryless
from sim.network.records import Frame, Packet, Sight
from sim.scenario.choices import Choice

ContextMaker = Callable[[Packet, Frame, int, Sight], mac.PolicyContext]


class Chooser(ABC):
    listens = False
    """Whether outcomes are to be passed to `hear`."""

    @abstractmethod
    def choose(self, packet: Packet, frame: Frame, queue_length: int, sight: Sight) -> list[int]:
        """Return the packet's slots in this frame, or none to wait."""

    def hear(self, packet: Packet, frame: Frame, delivered: bool) -> None:  # noqa: B027
        """Pass on the outcome of an attempt."""


class BlockChooser(Chooser):
    """Draws a built-in policy's choices ahead, for all the group's terminals."""

    def __init__(self, policy: Memoryless, rng: np.random.Generator, slots: int) -> None:
        blocks = (policy.draw(rng, slots, 1024 if slots <= 1000 else 32) for _ in itertools.count())
        self._choices = itertools.chain.from_iterable(blocks)

    def choose(self, packet: Packet, frame: Frame, queue_length: int, sight: Sight) -> list[int]:
        return next(self._choices)


class PluginChooser(Chooser):
    """Keeps an instance of a user's policy for each terminal, and checks what it returns."""

    def __init__(self, choice: Choice, context: ContextMaker) -> None:
        assert choice.plugin
        self._choice, self._plugin, self._context = choice, choice.plugin, context
        self._policies: dict[int, mac.RepetitionPolicy] = {}
        self.listens = choice.load().on_outcome is not mac.RepetitionPolicy.on_outcome

    def choose(self, packet: Packet, frame: Frame, queue_length: int, sight: Sight) -> list[int]:
        if packet.terminal not in self._policies:
            self._policies[packet.terminal] = self._choice.create()
        context = self._context(packet, frame, queue_length, sight)
        try:
            answer = self._policies[packet.terminal].choose_slots(context)
            if type(answer) is mac.Wait and not answer:
                return mac.Wait(answer.seconds)
            chosen = (
                list(itertools.islice(answer, context.slots + 1)) if np.iterable(answer) else None
            )
        except (Exception, SystemExit) as error:
            raise self._plugin.failure(error, f"in frame {frame.index}") from error
        if chosen is None or not all(type(s) is int or isinstance(s, np.integer) for s in chosen):
            fault = "is not a list of whole numbers"
        elif len(set(chosen)) < len(chosen):
            fault = "repeats a slot"
        elif not all(0 <= slot < context.slots for slot in chosen):
            fault = "has a slot out of range"
        else:
            return [operator.index(slot) for slot in chosen]
        raise self._plugin.misbehaviour(
            "choose_slots",
            f"returned {answer!r:.80} in frame {frame.index}, which {fault}; "
            f"return distinct slots from 0 to {context.slots - 1}, or [] to wait",
        )

    def hear(self, packet: Packet, frame: Frame, delivered: bool) -> None:
        try:
            self._policies[packet.terminal].on_outcome(delivered)
        except (Exception, SystemExit) as error:
            raise self._plugin.failure(error, f"in frame {frame.index}") from error

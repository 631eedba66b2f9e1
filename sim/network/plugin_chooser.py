"""How a group's terminals consult a user's policy."""

import itertools
import math
import numbers
import operator
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

import mac
from mac.policy import MOST_POWER_DB
from sim.errors import InputError
from sim.network.choosers import Chooser, Link, Placed, built_in_chooser
from sim.network.records import Decoded, Frame, LinkState, Packet, Recorded
from sim.scenario import limits
from sim.scenario.plugins.choices import Choice

Record = Callable[[str, float], None]
ContextMaker = Callable[[Packet, Frame, int, LinkState, float | None, Record], mac.PolicyContext]
"""Takes the arguments of `choose`, the freshest acknowledged packet's birth, and a recorder."""
_PLAIN = frozenset((int, np.int64))


def chooser_of(
    policy: Choice, group: int, rng: np.random.Generator, link: Link, context: ContextMaker
) -> Chooser:
    if policy.plugin:
        return PluginChooser(policy, group, link, context)
    return built_in_chooser(policy, group, rng, link)


def _is_whole(value: object) -> bool:
    return type(value) is int or isinstance(value, np.integer)


class PluginChooser(Chooser):
    """Keeps an instance of a user's policy for each terminal, and checks what it returns."""

    listens = True

    def __init__(self, choice: Choice, group: int, link: Link, context: ContextMaker) -> None:
        assert choice.plugin
        self._choice, self._plugin, self._context = choice, choice.plugin, context
        self._group, self._link, self._carriers = group, link, link.random_carriers(group)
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
        if (policy := self._policies.get(terminal)) is None:
            policy = self._policies[terminal] = self._choice.create()
        self._caller, acked_s = (terminal, frame), self._acked_s.get(terminal)
        context = self._context(packet, frame, queue_length, state, acked_s, self._record)
        try:
            answer: Any = policy.choose_slots(context)
            if type(answer) is list and not answer:
                return []
            if type(answer) is mac.Wait and not answer:
                return mac.Wait(answer.seconds)
            if type(answer) is mac.Discard and not answer:
                return mac.Discard()
            chosen = list(itertools.islice(answer, slots + 1)) if np.iterable(answer) else None
            mapped = type(answer) is not list and isinstance(answer, Mapping)
            powers = [answer[slot] for slot in chosen] if chosen and mapped else []
        except (Exception, SystemExit) as error:
            raise self._plugin.failure(error, f"in frame {frame.index}") from error
        carriers: list[int] = []
        is_plain = chosen is not None and _PLAIN.issuperset(map(type, chosen))
        if chosen and (self._link.carriers > 1 or not is_plain):
            chosen, carriers = self._on_carriers(chosen, answer, frame)
        if chosen is None or not (is_plain or all(map(_is_whole, chosen))):
            fault = "is not a list of whole numbers"
        elif len(set(chosen)) < len(chosen):
            fault = "repeats a slot" + ", and a terminal sends one burst at a time" * bool(carriers)
        elif chosen and not 0 <= min(chosen) <= max(chosen) < slots:
            fault = "has a slot out of range"
        else:
            chosen = list(map(operator.index, chosen))
            powers_db = self._powers_db(powers, answer, frame) if powers else ()
            return Placed(chosen, powers_db, carriers) if powers_db or carriers else chosen
        raise self._wrong(
            answer,
            frame,
            f"which {fault}; return distinct slots from 0 to {slots - 1}, or [] to wait, "
            "or mac.Discard()",
        )

    def _on_carriers(
        self, places: list[Any], answer: object, frame: Frame
    ) -> tuple[list[Any], list[int]]:
        """Return the slots, and with several carriers the one that each names or else draws."""
        slots, carriers, count = [], [], self._link.carriers
        for place in places:
            is_pair = isinstance(place, tuple | list | np.ndarray) and len(place) == 2
            slot, carrier = place if is_pair else (place, next(self._carriers))
            if not _is_whole(carrier) or not 0 <= carrier < count:
                fix = f"return slots, or pairs of a slot and a carrier from 0 to {count - 1}"
                raise self._wrong(answer, frame, f"which has an impossible carrier; {fix}")
            slots.append(slot)
            carriers.append(operator.index(carrier))
        return slots, carriers if count > 1 else []

    def _powers_db(self, powers: list[Any], answer: object, frame: Frame) -> list[float]:
        """Return the checked powers, or none if all are nominal."""
        if all(each is None or each is True for each in powers):  # a mapping that serves as a set
            return []
        if not all(isinstance(p, numbers.Real) and abs(float(p)) <= MOST_POWER_DB for p in powers):
            fix = f"map each slot to its dB over the nominal, within ±{MOST_POWER_DB}"
            raise self._wrong(answer, frame, f"which has an impossible power; {fix}")
        if not any(powers):
            return []
        if self._link.refuses_powers:
            raise self._wrong(answer, frame, f"but {self._link.refuses_powers}")
        return [float(each) for each in powers]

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
                carriers = tuple(sent.carriers.get(position) or [0] * len(slots))
                self._policies[terminal].on_attempt_outcome(
                    mac.Outcome(delivered, *attempt, self._record, carriers)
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

"""Several sliding receivers: each decodes what it hears, and the ground keeps the first copy."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from phy.arrays import Floats, Indices
from sim.radio.attempts import Attempts, Hearers, Outcomes, Relaying, Verdicts, Way
from sim.radio.bursts import NOMINAL, HeaderErrors, SlotOutcome, accepted
from sim.radio.setup import Setup
from sim.radio.sliding.window import Window
from sim.radio.waveform.ground import SlidingGround

_DECODED, _SOLVED, _FAILED = range(3)
"""At one time a receiver's own solution counts first, then the ground's, and then a failure."""
_COUNTED = ("senders", "heard", "failed", "packets", "equations", "bits", "equation_bits")


class Stores(NamedTuple):
    """Satellites that keep what they decode until they meet a station."""

    slot_s: float
    downlinks: Callable[[Indices, Indices], tuple[Indices, Floats, Floats]]
    """For receivers and slot edges: the next station, the wait for it, and the way down."""


class _Event(NamedTuple):
    time: int
    kind: int
    receiver: int
    number: int
    cause: int
    data: bytes | None


@dataclass(slots=True)
class _Open:
    """An attempt that has no verdict yet."""

    awaited: set[int]
    """The receivers that count, and have not decided."""
    cause: int = 0
    way: Way | None = None
    data: bytes | None = None
    acknowledged: bool = False


class RelayingWindow(Window):
    """An attempt is decided once no copy could reach the ground sooner, or be acknowledged."""

    def __init__(
        self,
        setup: Setup,
        make: Callable[[int], Window],
        packet_bits: int,
        ground: SlidingGround | None,
        stores: Stores | None,
    ) -> None:
        """`make` gives the window of a receiver."""
        assert setup.own_frames
        self._setup, self._own, self._make = setup, setup.own_frames, make
        self._packet_bits, self._ground, self._stores = packet_bits, ground, stores
        self._windows: dict[int, Window] = {}
        self._active: dict[int, Window] = {}
        self._is_fixed, self._now = not setup.moves, 0
        """Whether every receiver hears every burst, and so listens all the time."""
        self._open: dict[int, _Open] = {}
        self._counts: defaultdict[int, Counter[str]] = defaultdict(Counter)

    @property
    def is_busy(self) -> bool:
        return any(not self._is_fixed or window.is_busy for window in self._active.values())

    def listen_from(self, slot: int) -> None:
        self._now = max(self._now, slot)
        for window in self._active.values():
            window.listen_from(slot)

    def put(self, attempts: Attempts) -> None:
        numbers = attempts.numbers
        hearers = attempts.hearers or Hearers.everywhere(numbers.size, self._setup.receivers)
        self._open |= {number: _Open(set()) for number in numbers.tolist()}
        counts = hearers.serves | (self._setup.diversity != "none")
        pairs = numbers[hearers.attempts[counts]].tolist(), hearers.receivers[counts].tolist()
        for number, receiver in zip(*pairs, strict=True):
            self._open[number].awaited.add(receiver)
        for receiver in np.unique(hearers.receivers).tolist():
            if receiver not in self._windows:
                self._windows[receiver] = self._make(receiver)
            window = self._active[receiver] = self._windows[receiver]
            own = hearers.receivers == receiver
            window.listen_from(self._now)
            window.put(heard := attempts.only(hearers.attempts[own], hearers.gains[own]))
            self._counts[receiver]["heard"] += int(np.count_nonzero(np.diff(heard.packet_starts)))
        self.pending = len(self._open)

    def advance(self, until: int) -> Verdicts:
        step, events, parts = self._own.step, list[_Event](), list[tuple[int, Verdicts]]()
        edges = range((self._now // step + 1) * step, until, step) if self._ground else ()
        for edge in *edges, until:  # the ground solves at each step
            for receiver, window in self._active.items():
                window.is_deaf = self.is_deaf
                parts.append((receiver, found := window.advance(edge)))
                events += self._events(receiver, found)
            events += self._solve(self._ground, edge) if self._ground else ()
        self._now, events = max(self._now, until), sorted(events, key=lambda event: event[:4])
        closed = list(self._merge(events))
        relaying = Relaying(
            [own.way for _, _, own in closed],
            [own.acknowledged for _, _, own in closed],
            self._table(until),
            [(event.number, event.receiver) for event in events if event.kind == _DECODED],
        )
        if (
            not self._is_fixed and until % self._setup.format.slots == 0
        ):  # it listens to whole periods
            self._active = {at: window for at, window in self._active.items() if window.is_busy}
        self.pending, errors = len(self._open), [each.headers for _, each in parts if each.headers]
        return Verdicts.listed(
            [(number, time, own.cause) for number, time, own in closed]
        )._replace(
            received={number: own.data for number, _, own in closed if own.data is not None}
            or None,
            headers=HeaderErrors.total(errors) if errors else None,
            slots=_by_receiver(parts),
            relaying=relaying,
        )

    def _events(self, receiver: int, found: Verdicts) -> list[_Event]:
        if found.senders is not None:
            self._counts[receiver]["senders"] += found.senders
        if not found.numbers.size:
            return []
        kinds, data = np.where(accepted(found.causes), _DECODED, _FAILED), found.received or {}
        columns = (each.tolist() for each in (found.times, kinds, found.numbers, found.causes))
        return [
            _Event(time, kind, receiver, number, cause, data.get(number))
            for time, kind, number, cause in zip(*columns, strict=True)
        ]

    def _solve(self, ground: SlidingGround, now: int) -> Iterator[_Event]:
        """Give the ground what each receiver has newly got.

        A packet goes with its seed, and an XOR with its slot and the seed of each unknown.
        """
        sent = self._setup.format
        seed_bits, slot_bits = (
            math.ceil(math.log2(each)) for each in (sent.seeds, self._own.memory)
        )
        ground.forget(now - self._own.memory)
        for receiver, window in self._active.items():
            feed, counts = window.take_feed(), self._counts[receiver]
            seeds = len(feed.payloads) + sum(len(each.seeds) for each in feed.xors)
            counts["equations"] += len(feed.xors)
            counts["equation_bits"] += seeds * seed_bits + len(feed.xors) * (
                self._packet_bits + slot_bits
            )
            fresh = ground.put(feed, now)
            for judge in self._active.values() if fresh else ():
                yield from (_Event(now, _SOLVED, receiver, *each) for each in judge.judge(fresh))

    def _merge(self, events: list[_Event]) -> Iterator[tuple[int, int, _Open]]:
        """Yield the number, the time and the state of each attempt that the events decide."""
        ways = self._ways([event for event in events if event.kind == _DECODED])
        for time, kind, receiver, number, cause, data in events:
            way = next(ways) if kind == _DECODED else Way(time, receiver, by_ground=True)
            own, counts = self._open.get(number), self._counts[receiver]
            counts["failed"] += kind == _FAILED
            is_passed = self._setup.diversity != "none" or (own and receiver in own.awaited)
            counts["packets"] += kind == _DECODED and bool(is_passed)
            if not own or not is_passed:
                continue
            if kind != _FAILED and (not own.way or self._arrival_s(way) < self._arrival_s(own.way)):
                own.way, own.cause, own.data = way, cause, data
            elif not own.way:  # the copy that came nearest gives the cause
                own.cause = max(own.cause, cause)
            if kind != _SOLVED:
                own.awaited.discard(receiver)
            own.acknowledged |= kind == _DECODED
            if not own.awaited or (own.acknowledged and own.way and not own.way.stored_s):
                yield number, time, self._open.pop(number)

    def _ways(self, events: list[_Event]) -> Iterator[Way]:
        times, receivers = [each.time for each in events], [each.receiver for each in events]
        down = (
            self._stores.downlinks(*np.array([receivers, times])) if self._stores and events else ()
        )
        return map(Way, times, receivers, *(column.tolist() for column in down))

    def _arrival_s(self, way: Way) -> float:
        return (
            way.time * (self._stores.slot_s if self._stores else 1) + way.stored_s + way.downlink_s
        )

    def _table(self, now: int) -> Floats:
        rows = np.zeros((len(self._active), 2 + len(_COUNTED)))
        for row, receiver in zip(rows, self._active, strict=True):
            counts = self._counts.pop(receiver, Counter[str]())
            counts.setdefault("senders", counts["heard"])
            counts["bits"] = counts["packets"] * self._packet_bits + counts["equation_bits"]
            row[:-1] = receiver, *(counts[name] for name in _COUNTED)
        if self._stores and self._active:
            receivers = np.array([*self._active])
            rows[:, -1] = self._stores.downlinks(receivers, np.full(receivers.size, now))[1]
        return rows

    def remaining_slots(self) -> Outcomes:
        return {at: window.remaining_slots()[None] for at, window in self._active.items()}

    def energies(self, period: int) -> dict[int, Floats]:
        each = self._windows.items()
        return {at: own for at, window in each for own in window.energies(period).values()}

    def table_use(self) -> Floats:
        """It goes by each receiver's own failures, which outnumber the ground's: it errs wide."""
        uses = [use for window in self._windows.values() if (use := window.table_use()).size]
        return np.sum(uses, axis=0) if uses else NOMINAL


def _by_receiver(parts: list[tuple[int, Verdicts]]) -> dict[int | None, dict[int, SlotOutcome]]:
    slots: dict[int | None, dict[int, SlotOutcome]] = {}
    for receiver, found in parts:
        if found.slots:
            slots.setdefault(receiver, {}).update(found.slots[None])
    return slots

"""The sliding receiver of the `waveform` model: real samples, judged against what was sent."""

import heapq
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

import phy
from phy.arrays import Bits
from sim.errors import InputError, LimitError
from sim.radio import energy
from sim.radio.attempts import TICK_BITS, Attempts, Outcomes, Verdicts
from sim.radio.bursts import FALSE_EQUATION, SILENT, HeaderErrors, SlotOutcome
from sim.radio.setup import Setup
from sim.radio.sliding.window import Window
from sim.radio.waveform import payloads
from sim.radio.waveform.air import AirInterface
from sim.radio.waveform.causes import cause_of_loss
from sim.radio.waveform.ground import Feed, Xor, informative
from sim.radio.waveform.hearing import Grants, Payloads, Senders, Slots
from sim.radio.waveform.judging import attribute, outcomes
from sim.radio.waveform.receiver import Receiver, SlotReceiver
from sim.radio.waveform.seal import SEAL_BITS
from sim.radio.waveform.sliding import SlidingReceiver, SlidingSlots
from sim.radio.waveform.sliding_soft import SlidingSoft
from sim.radio.waveform.soft_receiver import SoftReceiver
from sim.radio.waveform.stream import Sent, StreamTransmitter
from sim.radio.waveform.transmission import Transmission

_SLOTS_AT_ONCE = 16
"""The samples of so many are made in one go."""
Row = tuple[int, int, int]
"""A verdict: the attempt's number, the time and the cause."""


class WaveformWindow(Window):
    def __init__(
        self,
        setup: Setup,
        air: AirInterface,
        receiver: Receiver,
        number: int,
        detailed: bool,
        weakest: float,
        most_bursts: int,
    ) -> None:
        """It is receiver `number`. A gain under `weakest` counts as faded."""
        assert setup.own_frames and air.names
        self._own, self._air, self._names = setup.own_frames, air, air.names
        self._detailed, self._weakest, self._most_bursts = detailed, weakest, most_bursts
        self._setup, self._transmitter = setup, StreamTransmitter(setup, air, number)
        self.log = energy.EnergyLog(setup) if setup.senses else None
        self._truth: dict[int, Transmission] = {}
        """By slot, for those in the memory."""
        grants = Grants(None if air.headers else self._senders, None if air.crc else self._check)
        self._receiver, self._now, self._bursts = _sliding(air, receiver, grants), 0, 0
        self._sent: dict[int, list[Sent]] = {}
        """By name, in order."""
        self._data = set[int]()
        self._causes: dict[int, int] = {}
        """By the number of each pending attempt: the cause of its best replica so far."""
        self._ends: list[tuple[int, int]] = []
        """A heap of each attempt's last try, and its number."""
        self._heard = set[int]()
        self._feed = Feed({}, []) if setup.diversity == "equations" else None
        self._passed: dict[int, int] = {}
        """By slot, how many of its equations the feed has seen."""

    @property
    def is_busy(self) -> bool:
        return bool(self._ends)

    def listen_from(self, slot: int) -> None:
        if not self.is_busy:
            self._now = max(self._now, slot)

    def put(self, attempts: Attempts) -> None:
        (_, memory, step), begins = self._own, (attempts.begins >> TICK_BITS).tolist()
        for sent, begin in zip(self._transmitter.put(attempts), begins, strict=True):
            self._causes[sent.number] = 0 if sent.slots else SILENT
            end = (
                (max(sent.slots) + memory) // step * step
                if sent.slots
                else begin + self._names.cells
            )
            heapq.heappush(self._ends, (end, sent.number))
            if sent.slots:
                self._name(sent, begin // self._names.carriers)
            if sent.number in attempts.data:
                self._data.add(sent.number)
        self.pending = len(self._causes)

    def _name(self, sent: Sent, begin: int) -> None:
        if sent.name in self._sent and not self._air.may_clash:
            raise LimitError(
                f"slot {begin}: more than {self._names.seeds} frames begin in it, and each needs "
                "headers of its own; raise frame.seeds"
            )
        self._sent.setdefault(sent.name, []).append(sent)

    def advance(self, until: int) -> Verdicts:
        (_, memory, step), rows, received = self._own, list[Row](), dict[int, bytes]()
        slots, errors, senders = dict[int, SlotOutcome](), [HeaderErrors()], 0
        arrived: dict[int, Transmission] = {}
        while self._now < until and (self._ends or self._air.headers):
            slots |= self._forget((self._now // step + 1) * step - memory)
            if self._now not in arrived and self._is_heard(self._now):
                arrived = self._arriving(range(self._now, min(until, self._now + _SLOTS_AT_ONCE)))
            if sent := arrived.get(self._now):
                senders += self._hear(self._now, sent, errors)
            self._now = now = self._now + 1
            if now % step == 0 and not self.is_deaf:
                rows += self._step(now, received)
            if self._ends and self._ends[0][0] <= now:
                slots |= self._forget((now // step + 1) * step - memory, keeps_names=True)
                rows += self._give_up(now)
        self._now, self.pending = max(self._now, until), len(self._causes)
        headers = HeaderErrors.total(errors) if self._air.headers else None
        return Verdicts(
            *Verdicts.listed(rows)[:3], received, {None: slots} if slots else {}, headers, senders
        )

    def _is_heard(self, slot: int) -> bool:
        return bool(self._air.headers) or slot in self._transmitter.coming

    def _arriving(self, slots: range) -> dict[int, Transmission]:
        numbers = list(filter(self._is_heard, slots))
        return dict(zip(numbers, self._transmitter.slots(numbers), strict=True))

    def _hear(self, slot: int, sent: Transmission, errors: list[HeaderErrors]) -> int:
        """Give the receiver a slot. Return how many senders in it are new to the receiver."""
        self._truth[slot] = sent
        self._bursts += len(sent.seeds)
        if self._bursts > self._most_bursts:
            raise LimitError(
                f"slot {slot // self._names.carriers}: the receiver's memory holds over "
                f"{self._most_bursts:,} bursts, which is the limit; lower the load or "
                "receiver.memory"
            )
        if self.log:
            start = np.array([slot << TICK_BITS])
            self.log.add(start, energy.measured(sent.samples.body, self._setup))
        state = self._receiver.hear(slot, sent.samples.row(0))
        if self._air.headers:
            errors.append(sent.header_errors([state]))
        self._heard |= (new := set(state.heard.seeds) - self._heard)
        return len(new)

    def _step(self, now: int, received: dict[int, bytes]) -> Iterator[Row]:
        try:
            fresh = {name: self._receiver.payloads[name] for name in sorted(self._receiver.step())}
        except InputError as error:
            raise InputError(f"slot {now // self._names.carriers - 1}: {error}") from error
        for number, cause, data in self.judge(fresh):
            if self._causes.pop(number, None) is not None:
                received |= {} if data is None else {number: data}
                yield number, now, cause
        if self._feed is not None:
            self._feed.payloads.update(fresh)
            self._feed.xors.extend(
                informative(self._air, self._new_xors(), self._receiver.payloads)
            )

    def _new_xors(self) -> list[Xor]:
        slots, passed = self._receiver.slots, self._passed
        self._passed = {slot: len(state.equations) for slot, state in slots.items()}
        return [Xor(at, *e) for at, s in slots.items() for e in s.equations[passed.get(at, 0) :]]

    def _give_up(self, now: int) -> Iterator[Row]:
        while self._ends and self._ends[0][0] <= now:
            if (
                cause := self._causes.pop(number := heapq.heappop(self._ends)[1], None)
            ) is not None:
                yield number, now, cause
            self._data.discard(number)

    def _forget(self, end: int, *, keeps_names: bool = False) -> dict[int, SlotOutcome]:
        """Drop the slots that no further try has, and note what each says of its pending packets.

        The ground may still solve a packet in the step of its last try, and `keeps_names` for that.
        """
        first = self._names.first_in(end)
        while not keeps_names and (name := next(iter(self._sent), first)) < first:
            del self._sent[name]
        if next(iter(self._truth), end) >= end:
            return {}
        self._heard = {name for name in self._heard if name >= first}
        found = self._outcomes(gone := self._receiver.forget(end))
        for slot in gone:
            sent = self._truth.pop(slot)
            self._bursts -= len(sent.seeds)
            for number, name in zip(sent.positions, sent.seeds, strict=True):
                if number in self._causes:
                    clashed = len(self._sent[name]) > 1
                    cause = cause_of_loss(number, [found[slot]], self._weakest, clashed)
                    self._causes[number] = max(self._causes[number], cause)
        return found if self._detailed else {}

    def _outcomes(self, slots: Slots) -> dict[int, SlotOutcome]:
        """Describe the slots in use. Without a trace, only those with a pending packet matter."""
        return {
            slot: outcomes(self._truth[slot], {0: state})[0]
            for slot, state in slots.items()
            if any(self._detailed or n in self._causes for n in self._truth[slot].positions)
        }

    def remaining_slots(self) -> Outcomes:
        return {None: self._outcomes(self._receiver.remaining())}

    def take_feed(self) -> Feed:
        assert self._feed is not None
        feed, self._feed = self._feed, Feed({}, [])
        return feed

    def judge(self, packets: Payloads) -> Iterator[tuple[int, int, bytes | None]]:
        payload_bits = self._air.packet_bits - SEAL_BITS * self._air.sealed
        for name, recovered in packets.items():
            owners = self._sent.get(name, [])
            truth = np.array([each.packet for each in owners])
            for at, sent in enumerate(owners):
                if (bits := attribute(at, [name] * len(owners), truth, recovered)) is not None:
                    has_data = sent.number in self._data
                    data = payloads.extract(bits[:payload_bits], name) if has_data else None
                    yield sent.number, 0 if (bits == sent.packet).all() else FALSE_EQUATION, data

    def _senders(self, slot: int) -> Senders:
        return self._truth[slot].senders(0)

    def _check(self, slots: Sequence[int], heard: Senders) -> phy.Check:
        if slots[0] == slots[-1]:
            return self._truth[slots[0]].check([0] * len(slots), heard)
        return _CheckOfEach(self._truth, slots, heard)


def _sliding(air: AirInterface, receiver: Receiver, grants: Grants) -> SlidingReceiver:
    if isinstance(receiver, SoftReceiver):
        return SlidingSoft(air, receiver, grants)
    assert isinstance(receiver, SlotReceiver)
    return SlidingSlots(air, receiver, grants)


class _CheckOfEach(phy.Check):
    """Ideal error detection for the bursts of many slots, which are asked about one by one."""

    def __init__(
        self, truth: Mapping[int, Transmission], slots: Sequence[int], heard: Senders
    ) -> None:
        self._truth, self._slots, self._heard = truth, slots, heard

    def accepts(self, subset: int, message: Bits) -> bool:
        at = subset.bit_length() - 1
        sent, seed = self._truth[self._slots[at]], self._heard.seeds[at]
        if sent.bursts.seeds.count(seed) == 1:
            return sent.oracle.accepts(1 << sent.bursts.seeds.index(seed), message)
        own = Senders._make(column[at : at + 1] for column in self._heard)
        return sent.check([0], own).accepts(1, message)

    def accepted_xors(self, users: Sequence[int], estimates: Bits) -> list[int]:
        return [1 << row for row, at in enumerate(users) if self.accepts(1 << at, estimates[row])]

"""The receivers proper, over a window. They see only samples, the air interface and `Grants`."""

from abc import ABC, abstractmethod

from sim.radio.waveform.air import AirInterface
from sim.radio.waveform.cancelling import canceller_for
from sim.radio.waveform.hearing import Grants, Payloads, Samples, Slots, SlotState
from sim.radio.waveform.receiver import Due, Receiver, SlotReceiver
from sim.radio.waveform.solving import IncrementalSolver


class SlidingReceiver(ABC):
    def __init__(self, air: AirInterface, receiver: Receiver, grants: Grants) -> None:
        assert air.names
        self._air, self._names, self._listen, self._grants = air, air.names, receiver.listen, grants
        self._canceller = canceller_for(air)
        self._due = set[int]()
        """The slots that have changed since they were last decoded."""
        self.slots: Slots = {}
        self.payloads: Payloads = {}
        """The packets that may still have a burst in the memory, or one to come."""

    def hear(self, slot: int, samples: Samples) -> SlotState:
        """Take the next slot."""
        state = self.slots[slot] = self._listen(slot, samples, self._grants)
        self._canceller.add(slot, samples)
        self._due.add(slot)
        return state

    @abstractmethod
    def step(self) -> set[int]:
        """Try the slots in the memory. Return the names that have a new packet in `payloads`."""

    def forget(self, end: int) -> Slots:
        """Drop the slots before `end`, and return them."""
        gone: Slots = {}
        while (slot := next(iter(self.slots), end)) < end:
            gone[slot] = self._last_state(slot)
            del self.slots[slot]
            self._canceller.forget(slot)
        self._due.difference_update(gone)
        return gone

    def remaining(self) -> Slots:
        return {slot: self._last_state(slot) for slot in self.slots}

    def _last_state(self, slot: int) -> SlotState:
        return self.slots[slot]

    def _cancel_known(self) -> None:
        """Take the later replicas of known packets out of the slots that are due."""
        due = {slot: self.slots[slot] for slot in sorted(self._due)}
        known = {name for s in due.values() for name in s.heard.seeds if name in self.payloads}
        self._canceller.cancel(due, self.payloads, known)

    def _cancel(self, names: set[int]) -> list[int]:
        """Take packets out of the slots that their headers point to. Return those that changed."""
        slots, frames = self.slots, {slot for name in names for slot in self._names.frame(name)}
        own = {slot: slots[slot] for slot in sorted(frames) if slot in slots}
        return self._canceller.cancel(own, self.payloads, names)


class SlidingSlots(SlidingReceiver):
    """Decodes each slot as it comes, solves the open equations, and cancels what they give."""

    def __init__(self, air: AirInterface, receiver: SlotReceiver, grants: Grants) -> None:
        super().__init__(air, receiver, grants)
        self._receiver, self._solver = receiver, IncrementalSolver(air)
        self.payloads = self._solver.payloads

    def step(self) -> set[int]:
        most, found, rounds = self._receiver.rounds, set[int](), 0
        if most != 0:
            self._cancel_known()
        while self._due and (most is None or rounds <= most):
            due = {slot: self.slots[slot] for slot in sorted(self._due)}
            left = self._canceller.left
            self._receiver.decode_slots([Due(left(s).body, s, due[s], self._grants) for s in due])
            found |= (fresh := self._solver.solve(due))
            self._due, rounds = set(self._cancel(fresh) if most != 0 else ()), rounds + 1
        return found

    def forget(self, end: int) -> Slots:
        self._solver.forget(end, self._names.first_in(end))
        return super().forget(end)

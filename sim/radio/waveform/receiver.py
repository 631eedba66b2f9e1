"""The receiver proper. It sees only samples, the public configuration, and any `Grants`."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import phy
from phy import gf2
from phy.arrays import Bits, Signal
from phy.slot import decode_each
from sim.radio.setup import Processing
from sim.radio.waveform import attribution
from sim.radio.waveform.air import AirInterface
from sim.radio.waveform.cancelling import canceller_for
from sim.radio.waveform.hearing import Grants, Recovery, Samples, Senders, Slots, SlotState
from sim.radio.waveform.solving import IncrementalSolver, Solver

_DATA_ERRORS, _HEADER_ERRORS = 3.4, 2
"""Two gains are distinct if so many standard errors apart, as data and as headers estimate them.

A wider margin attributes fewer words wrongly, and rejects more that are right.
"""
_SLOTS_AT_ONCE = 256


class Due(NamedTuple):
    """A slot that is to be decoded, with what is left of its samples."""

    body: Signal
    slot: int
    state: SlotState
    grants: Grants


class Receiver(ABC):
    def __init__(self, air: AirInterface, processing: Processing, rounds: int | None) -> None:
        """`rounds` is how many may follow the first pass, or None for its own limit."""
        self._air, self.rounds = air, rounds
        # Two gains are told apart by the data, and by the headers if they are only estimated.
        self._margin = (
            _DATA_ERRORS * (2 / (air.carrier.symbols if air.carrier else air.code.length)) ** 0.5
        )
        if air.headers:
            self._margin = max(
                self._margin, _HEADER_ERRORS * (2 / air.headers.bits.shape[1]) ** 0.5
            )

    @abstractmethod
    def receive(self, samples: Samples, grants: Grants) -> Recovery:
        """Return every packet that can be recovered from a frame."""

    def receive_each(self, frames: Sequence[tuple[Samples, Grants]]) -> list[Recovery]:
        return [self.receive(*frame) for frame in frames]

    def listen(self, slot: int, samples: Samples, grants: Grants) -> SlotState:
        """Find out who has sent in one slot."""
        if grants.senders:
            senders = grants.senders(slot)
        else:
            assert samples.headers is not None
            senders = self._air.detect(samples.headers, slot)
        return SlotState(senders, senders)

    def _listen(self, samples: Samples, grants: Grants) -> Slots:
        return {at: self.listen(at, samples.row(at), grants) for at in range(len(samples.body))}

    def _check(
        self, grants: Grants, slots: Sequence[int], heard: Senders, rivals: Signal
    ) -> phy.Check:
        """`rivals` are the gains of those bursts whose words a decoder could exchange."""
        if grants.check:
            return grants.check(slots, heard)
        assert self._air.crc
        return phy.CrcCheck(self._air.crc, rivals, self._margin)


class SlotReceiver(Receiver):
    """Decodes slots, solves the frame, and for some rounds cancels what it has recovered."""

    def __init__(self, air: AirInterface, processing: Processing, rounds: int | None) -> None:
        super().__init__(air, processing, rounds)
        self._limit, self._decoder = processing.collision_limit, processing.decoder.make()
        self._attributes = attribution.is_needed(air)
        self._combines = processing.decoder.kind.combines
        self._solver = IncrementalSolver if air.may_clash else Solver

    def receive(self, samples: Samples, grants: Grants) -> Recovery:
        return self.receive_each([(samples, grants)])[0]

    def receive_each(self, frames: Sequence[tuple[Samples, Grants]]) -> list[Recovery]:
        decoded = zip(self.first_pass(frames), frames, strict=True)
        return [self._recover(slots, *frame) for slots, frame in decoded]

    def first_pass(self, frames: Sequence[tuple[Samples, Grants]]) -> list[Slots]:
        """Process each slot of some frames once."""
        heard = [self._listen(*frame) for frame in frames]
        self.decode_slots(
            [
                Due(samples.body[slot], slot, state, grants)
                for slots, (samples, grants) in zip(heard, frames, strict=True)
                for slot, state in slots.items()
            ]
        )
        return heard

    def decode_slots(self, slots: list[Due]) -> None:
        """Add the equations that the bursts which are left in some slots give."""
        for each in slots:
            each.state.over_limit = len(each.state.left.seeds) > self._limit
        slots = [each for each in slots if each.state.left.seeds and not each.state.over_limit]
        for first in range(0, len(slots), _SLOTS_AT_ONCE):
            part, collisions = slots[first : first + _SLOTS_AT_ONCE], []
            for body, slot, state, grants in part:
                left, gains = state.left, self._air.gains(state.left)
                check = self._check(grants, [slot] * len(left.seeds), left, gains)
                collisions.append((body, gains, check))
            decoded = decode_each(self._decoder, collisions)
            for each, (body, gains, _), equations in zip(part, collisions, decoded, strict=True):
                self._add(each.state, self._attributed(body, gains, equations))

    def _recover(self, slots: Slots, samples: Samples, grants: Grants) -> Recovery:
        solver, canceller, rounds, found_in = self._solver(self._air), None, 0, dict[int, int]()
        while fresh := solver.solve(slots):
            found_in = dict.fromkeys(fresh, rounds) | found_in
            if rounds == self.rounds:
                break
            canceller, rounds = canceller or canceller_for(self._air, samples), rounds + 1
            changed = canceller.cancel(slots, solver.payloads, fresh)
            self.decode_slots([Due(canceller.left(s).body, s, slots[s], grants) for s in changed])
        return Recovery(solver.payloads, solver.rank, list(slots.values()), found_in)

    def _attributed(
        self, body: Signal, gains: Signal, equations: list[phy.Equation]
    ) -> list[phy.Equation]:
        if not self._attributes:
            return equations
        found = attribution.attributed(self._air, body, gains, equations)
        return [each for each in found if self._combines or len(each.users) == 1]

    def _add(self, state: SlotState, equations: list[phy.Equation]) -> None:
        seeds, known = state.left.seeds, [members for members, _ in state.equations]
        for subset, message in equations:
            members = [*map(seeds.__getitem__, gf2.members(subset))]
            if members not in known or self._is_another(state, members, message):
                state.equations.append((members, message))

    def _is_another(self, state: SlotState, members: list[int], message: Bits) -> bool:
        """Return whether an XOR of already decoded seeds is new, as seeds may have clashed."""
        return self._air.may_clash and not any(
            seeds == members and (own == message).all() for seeds, own in state.equations
        )

"""The receiver proper. It sees only samples, the public configuration, and any `Grants`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import phy
from phy.arrays import Signal
from sim.radio.setup import Processing
from sim.radio.waveform import attribution
from sim.radio.waveform.air import AirInterface
from sim.radio.waveform.cancelling import Canceller, CarefulCanceller
from sim.radio.waveform.hearing import Grants, Recovery, Samples, Senders, Slots, SlotState
from sim.radio.waveform.solving import IncrementalSolver, Solver

_DATA_ERRORS, _HEADER_ERRORS = 3.4, 2
"""Two gains are distinct if so many standard errors apart, as data and as headers estimate them.

A wider margin attributes fewer words wrongly, and rejects more that are right.
"""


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
        self._limit, self._decode = processing.collision_limit, processing.decoder.make().decode
        self._attributes = attribution.is_needed(air)
        self._combines = processing.decoder.kind.combines
        self._solver = IncrementalSolver if air.may_clash else Solver
        careful = air.may_clash or (air.carrier and air.headers)
        self._canceller: Callable[[AirInterface, Samples], Canceller | CarefulCanceller] = (
            CarefulCanceller if careful else Canceller
        )

    def receive(self, samples: Samples, grants: Grants) -> Recovery:
        slots, solver = self.decode_slots(samples, grants), self._solver(self._air)
        canceller, rounds, found_in = None, 0, dict[int, int]()
        while fresh := solver.solve(slots):
            found_in = dict.fromkeys(fresh, rounds) | found_in
            if rounds == self.rounds:
                break
            canceller, rounds = canceller or self._canceller(self._air, samples), rounds + 1
            for slot in canceller.cancel(slots, solver.payloads, fresh):
                self.decode_slot(canceller.left(slot).body, slot, slots[slot], grants)
        return Recovery(solver.payloads, solver.rank, list(slots.values()), found_in)

    def decode_slots(self, samples: Samples, grants: Grants) -> Slots:
        """Process each slot once."""
        slots = self._listen(samples, grants)
        for slot, state in slots.items():
            self.decode_slot(samples.body[slot], slot, state, grants)
        return slots

    def decode_slot(self, body: Signal, slot: int, state: SlotState, grants: Grants) -> None:
        """Add the equations that the bursts which are left in a slot give."""
        seeds = state.left.seeds
        state.over_limit = len(seeds) > self._limit
        if seeds and not state.over_limit:
            gains = self._air.gains(state.left)
            check = self._check(grants, [slot] * len(seeds), state.left, gains)
            equations = self._decode(body, gains, check)
            if self._attributes:
                found = attribution.attributed(self._air, body, gains, equations)
                equations = [each for each in found if self._combines or len(each.users) == 1]
            known = [members for members, _ in state.equations]
            for equation in equations:
                members = [seeds[user] for user in equation.users]
                if members not in known or self._is_another(state, members, equation):
                    state.equations.append((members, equation.message))

    def _is_another(self, state: SlotState, members: list[int], equation: phy.Equation) -> bool:
        """Return whether an XOR of already decoded seeds is new, as seeds may have clashed."""
        return self._air.may_clash and not any(
            seeds == members and (message == equation.message).all()
            for seeds, message in state.equations
        )

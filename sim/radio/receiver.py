"""The receiver proper. It sees samples, the public configuration and what is granted: no more."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

import mac
import phy
from phy.arrays import Bits, Floats
from sim.radio.air import AirInterface
from sim.radio.setup import Processing


class Samples(NamedTuple):
    """A frame as received, one row a slot."""

    headers: Floats | None
    body: Floats


class Senders(NamedTuple):
    seeds: list[int]
    gains: Floats


class Grants(NamedTuple):
    """Ideal knowledge. A real receiver has neither part."""

    senders: Callable[[int], Senders] | None = None
    """Who sent in a slot."""
    check: Callable[[Sequence[int], Sequence[int]], phy.Check] | None = None
    """Error detection for the replicas in the given slots, of the given seeds."""


@dataclass(slots=True)
class SlotState:
    heard: Senders
    left: Senders
    """Those not yet cancelled."""
    equations: list[tuple[list[int], Bits]] = field(default_factory=list)
    """The seeds and the message of each decoded XOR."""
    over_limit: bool = False


class Recovery(NamedTuple):
    payloads: dict[int, Bits]
    """By seed."""
    rank: int
    slots: list[SlotState]


class Receiver(ABC):
    def __init__(self, air: AirInterface, processing: Processing, rounds: int | None) -> None:
        """`rounds` is how many may follow the first pass, or None for its own limit."""
        self._air, self._rounds = air, rounds
        # Two gains are told apart by the data, and by the headers if they are only estimated.
        self._margin = 3.4 * (2 / air.code.length) ** 0.5
        if air.headers:
            self._margin = max(self._margin, 2 * (2 / air.headers.bits.shape[1]) ** 0.5)

    @abstractmethod
    def receive(self, samples: Samples, grants: Grants) -> Recovery:
        """Return every packet that can be recovered from a frame."""

    def _listen(self, samples: Samples, grants: Grants) -> list[SlotState]:
        if grants.senders:
            heard = [grants.senders(slot) for slot in range(len(samples.body))]
        else:
            assert self._air.headers and samples.headers is not None
            found = map(self._air.headers.detect, samples.headers)
            heard = [Senders(seeds.tolist(), gains) for seeds, gains in found]
        return [SlotState(senders, senders) for senders in heard]

    def _check(
        self,
        grants: Grants,
        slots: Sequence[int],
        seeds: Sequence[int],
        gains: Sequence[float] = (),
    ) -> phy.Check:
        if grants.check:
            return grants.check(slots, seeds)
        assert self._air.crc
        return phy.CrcCheck(self._air.crc, gains, self._margin)


class SlotReceiver(Receiver):
    """Decodes slots, solves the frame, and for some rounds cancels what it has recovered."""

    def __init__(self, air: AirInterface, processing: Processing, rounds: int | None) -> None:
        super().__init__(air, processing, rounds)
        self._limit, self._decode = processing.collision_limit, processing.decoder.make().decode

    def receive(self, samples: Samples, grants: Grants) -> Recovery:
        body = samples.body if self._rounds == 0 else samples.body.copy()
        slots = self.decode_slots(samples, grants)
        recovered: dict[int, Bits] = {}
        rounds = 0
        while True:
            solved, rank = self._solve(slots)
            fresh = {seed: payload for seed, payload in solved.items() if seed not in recovered}
            recovered |= fresh
            if not fresh or rounds == self._rounds:
                return Recovery(recovered, rank, slots)
            rounds += 1
            for slot in self._cancel(body, slots, fresh):
                self._decode_slot(body, slot, slots[slot], grants)

    def decode_slots(self, samples: Samples, grants: Grants) -> list[SlotState]:
        """Process each slot once."""
        slots = self._listen(samples, grants)
        for slot, state in enumerate(slots):
            self._decode_slot(samples.body, slot, state, grants)
        return slots

    def _decode_slot(self, body: Floats, slot: int, state: SlotState, grants: Grants) -> None:
        seeds, gains = state.left
        state.over_limit = len(seeds) > self._limit
        if seeds and not state.over_limit:
            check = self._check(grants, [slot] * len(seeds), seeds, gains.tolist())
            known = [members for members, _ in state.equations]
            for equation in self._decode(body[slot], gains, check):
                members = [seeds[user] for user in equation.users]
                if members not in known:
                    state.equations.append((members, equation.message))

    def _solve(self, slots: list[SlotState]) -> tuple[dict[int, Bits], int]:
        columns: dict[int, int] = {}
        terms: list[tuple[int, int, int, int]] = []
        messages: list[Bits] = []
        for slot, state in enumerate(slots):
            for seeds, message in state.equations:
                for seed in seeds:
                    terms.append(
                        (len(messages), columns.setdefault(seed, len(columns)), seed, slot)
                    )
                messages.append(message)
        if not messages:
            return {}, 0
        air, (rows, unknowns, senders, places) = self._air, np.array(terms).T
        matrix = np.zeros((len(messages), len(columns)), np.uint8)
        matrix[rows, unknowns] = mac.coefficients(air.field, senders, places)
        symbols = air.field.to_symbols(np.array(messages)[:, : air.payload_bits])
        solution = mac.solve(air.field, matrix, symbols)
        seeds = list(columns)
        payloads = zip(solution.packets.tolist(), air.field.to_bits(solution.payloads), strict=True)
        return {seeds[column]: payload for column, payload in payloads}, solution.rank

    def _cancel(self, body: Floats, slots: list[SlotState], fresh: dict[int, Bits]) -> list[int]:
        """Subtract every replica of the `fresh` packets. Return the slots that have changed."""
        bursts, changed = [], []
        for slot, state in enumerate(slots):
            seeds, gains = state.left
            kept = [user for user, seed in enumerate(seeds) if seed not in fresh]
            if len(kept) < len(seeds):
                state.left = Senders([seeds[user] for user in kept], gains[kept])
                changed.append(slot)
                if kept:
                    bursts += [
                        (s, slot, g) for s, g in zip(seeds, gains, strict=True) if s in fresh
                    ]
        if bursts:
            senders, places, sizes = zip(*bursts, strict=True)
            messages = self._air.messages(np.array([fresh[s] for s in senders]), senders, places)
            phy.add_bursts(body, places, np.negative(sizes), self._air.code.encode(messages))
        return changed

"""The receiver proper. It sees samples, the public configuration and what is granted: no more."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

import mac
import phy
from phy.arrays import Bits, Floats
from sim.network.models.air import AirInterface
from sim.network.models.guard import GuardedDecoder
from sim.scenario.schema import Settings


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


class Receiver:
    """Decodes slots, solves the frame, and cancels across slots if the scenario says so."""

    def __init__(self, settings: Settings, air: AirInterface) -> None:
        receiver = settings.receiver
        self._air, self._limit = air, settings.collision_limit
        self._rounds = receiver.max_rounds if receiver.cancellation == "hard" else 0
        # Two gains are told apart by the data, and by the headers if they are only estimated.
        self._margin = 3.4 * (2 / air.code.length) ** 0.5
        if air.headers:
            self._margin = max(self._margin, 2 * (2 / settings.frame.header_symbols) ** 0.5)
        decoder, plugin = settings.make_decoder(), receiver.decoder.plugin
        self._decode = GuardedDecoder(decoder, plugin).decode if plugin else decoder.decode
        rounds = receiver.max_rounds or phy.SoftDecoder.max_rounds
        self._soft = phy.SoftDecoder(air.code, rounds, receiver.exact_users)

    def receive(self, samples: Samples, grants: Grants) -> Recovery:
        """Return every packet that can be recovered from a frame."""
        if self._air.interleaved:
            return self._receive_softly(samples, grants)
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

    def _receive_softly(self, samples: Samples, grants: Grants) -> Recovery:
        slots = self._listen(samples, grants)
        places = np.repeat(np.arange(len(slots)), [len(state.heard.seeds) for state in slots])
        senders = np.array([seed for state in slots for seed in state.heard.seeds], np.int64)
        seeds, first, packets = np.unique(senders, return_index=True, return_inverse=True)
        gains = np.concatenate([state.heard.gains for state in slots])
        orders = mac.interleavers(self._air.code.length, senders, places)
        check = self._check(grants, places[first].tolist(), seeds.tolist())
        found = self._soft.decode(
            samples.body,
            phy.Replicas(places, packets, gains, orders),
            lambda packet, message: check.accepts(1 << packet, message),
        )
        messages = {int(seeds[packet]): message for packet, message in found.items()}
        for state in slots:
            state.equations = [([s], messages[s]) for s in state.heard.seeds if s in messages]
        payloads = {seed: message[: self._air.payload_bits] for seed, message in messages.items()}
        return Recovery(payloads, len(payloads), slots)

"""From the equations of a frame, or of a window, to their packets."""

import itertools
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

import mac
from mac.arrays import Symbols
from phy.arrays import Bits
from sim.radio.waveform.air import AirInterface
from sim.radio.waveform.hearing import Payloads, Slots
from sim.radio.waveform.seal import is_sealed

_GUESSES = 64
"""The most combinations of known packets that are tried in one equation."""


class Solver:
    """Gaussian elimination of one frame's equations, with one unknown packet for each seed."""

    def __init__(self, air: AirInterface) -> None:
        self._air = air
        self.payloads: Payloads = {}
        self.rank = 0

    def solve(self, slots: Slots) -> set[int]:
        """Add what the slots' equations now give. Return the seeds that have a new packet."""
        rows, senders, places, messages = list[int](), list[int](), list[int](), list[Bits]()
        for slot, state in slots.items():
            for seeds, message in state.equations:
                for seed in seeds:
                    rows.append(len(messages))
                    senders.append(seed)
                    places.append(slot)
                messages.append(message)
        if not messages:
            return set()
        air, columns = self._air, dict[int, int]()
        unknowns = [columns.setdefault(seed, len(columns)) for seed in senders]
        matrix, width = np.zeros((len(messages), len(columns)), np.uint8), len(columns)
        cells = [row * width + column for row, column in zip(rows, unknowns, strict=True)]
        matrix.put(cells, mac.coefficients(air.field, senders, places))
        bits = np.concatenate(messages).reshape(len(messages), -1)[:, : air.packet_bits]
        solution = mac.solve(air.field, matrix, air.field.to_symbols(bits))
        seeds = list(columns)
        packets = zip(solution.packets.tolist(), air.field.to_bits(solution.payloads), strict=True)
        fresh = {seeds[at]: [packet] for at, packet in packets if seeds[at] not in self.payloads}
        if air.sealed:
            fresh = {seed: own for seed, own in fresh.items() if is_sealed(own[0], seed)}
        self.payloads |= fresh
        self.rank = solution.rank
        return set(fresh)


class _Equation(NamedTuple):
    slot: int
    terms: list[tuple[int, int]]
    """A seed and its coefficient for each burst."""
    total: Symbols


class IncrementalSolver(Solver):
    """It keeps only the equations that are still open, so it suits a window that slides.

    A seed may stand for several packets, if they are sealed. It then keeps those with a valid seal.

    An equation with one unknown is solved directly, for each guess at which known packets its other
    terms are. Gaussian elimination takes the rest. Where that gives a packet with a wrong seal,
    each seed in the same slots is tried in turn as a different packet in every slot.
    """

    def __init__(self, air: AirInterface) -> None:
        super().__init__(air)
        self._known: dict[int, list[Symbols]] = {}
        self._open: list[_Equation] = []
        self._read: dict[int, int] = {}
        self._fresh: set[int] = set()

    def solve(self, slots: Slots) -> set[int]:
        """`slots` need only be those that may have new equations."""
        self._fresh, new = set(), list(self._new_equations(slots))
        if not new:
            return self._fresh
        self._open += new
        count, rank = -1, 0
        while count < (count := self._count()):
            self._open = [equation for equation in self._open if not self._explain(equation)]
            if count == self._count():
                rank = self._eliminate()
        self.rank = count + rank
        return self._fresh

    def forget(self, slot: int, seed: int) -> None:
        """Drop the equations before a slot, and the packets of the seeds under `seed`."""
        self._open = [equation for equation in self._open if equation.slot >= slot]
        self._read = {own: count for own, count in self._read.items() if own >= slot}
        for old in [old for old in self._known if old < seed]:
            del self._known[old], self.payloads[old]

    def _count(self) -> int:
        return sum(map(len, self._known.values()))

    def _new_equations(self, slots: Slots) -> Iterator[_Equation]:
        field, bits = self._air.field, self._air.packet_bits
        for slot, state in slots.items():
            for seeds, message in state.equations[self._read.get(slot, 0) :]:
                factors = mac.coefficients(field, seeds, [slot] * len(seeds)).tolist()
                terms = list(zip(seeds, factors, strict=True))
                yield _Equation(slot, terms, field.to_symbols(message[None, :bits])[0])
            self._read[slot] = len(state.equations)

    def _offer(self, seed: int, symbols: Symbols) -> bool:
        """Keep a packet if its seal is valid, or it has none and no rival. Return if it is."""
        if any(symbols.tobytes() == each.tobytes() for each in self._known.get(seed, ())):
            return True
        (packet,) = self._air.field.to_bits(symbols[None])
        if is_kept := is_sealed(packet, seed) if self._air.sealed else seed not in self._known:
            self._known.setdefault(seed, []).append(symbols)
            self.payloads.setdefault(seed, []).append(packet)
            self._fresh.add(seed)
        return is_kept

    def _explain(self, equation: _Equation) -> bool:
        """Solve an equation with at most one new packet. Return whether all of its are known."""
        field, terms = self._air.field, equation.terms
        unknown = [at for at, (seed, _) in enumerate(terms) if seed not in self._known]
        if len(unknown) > 1:
            return False
        for target in unknown or range(len(terms)):
            seed, factor = terms[target]
            parts = (
                [field.products[own][packet] for packet in self._known[other]]
                for at, (other, own) in enumerate(terms)
                if at != target
            )
            for guess in itertools.islice(itertools.product(*parts), _GUESSES):
                rest = np.bitwise_xor.reduce([equation.total, *guess])
                if self._offer(seed, field.products[field.inverses[factor]][rest]):
                    return True
        return False

    def _eliminate(self) -> int:
        """Offer what the open equations give together, and return their rank."""
        shared = {seed for seed, packets in self._known.items() if len(packets) > 1}
        for equation in self._open:
            seeds = [seed for seed, _ in equation.terms]
            shared |= {seed for seed in seeds if seeds.count(seed) > 1}
        rank, failed = self._attempt(self._open, shared)
        places = {each.slot for each in self._open if any(s in failed for s, _ in each.terms)}
        nearby = [each for each in self._open if each.slot in places]
        for suspect in {seed for each in nearby for seed, _ in each.terms} - shared:
            self._attempt(nearby, shared | {suspect})
        return rank

    def _attempt(self, equations: Sequence[_Equation], shared: set[int]) -> tuple[int, set[int]]:
        """Solve, with the `shared` seeds unknown in each slot. Return the rank, and who failed."""
        field, columns = self._air.field, dict[tuple[int, Hashable], int]()
        terms, totals = [], [equation.total for equation in equations]
        for row, (slot, own, _) in enumerate(equations):
            for at, (seed, factor) in enumerate(own):
                if seed in self._known and seed not in shared:
                    totals[row] = totals[row] ^ field.products[factor][self._known[seed][0]]
                    continue
                burst = (slot, own[:at].count((seed, factor))) if seed in shared else None
                terms.append((row, columns.setdefault((seed, burst), len(columns)), factor))
        if not terms:
            return 0, set()
        matrix = np.zeros((len(totals), len(columns)), np.uint8)
        rows, unknowns, factors = np.array(terms).T
        matrix[rows, unknowns] = factors
        solution, seeds = mac.solve(field, matrix, np.array(totals)), [seed for seed, _ in columns]
        packets = zip(solution.packets.tolist(), solution.payloads, strict=True)
        return solution.rank, {
            seeds[at] for at, packet in packets if not self._offer(seeds[at], packet)
        }

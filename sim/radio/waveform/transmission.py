"""The ground truth of a frame, and the comparison of a receiver's output with it."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import phy
from phy.arrays import Bits
from sim.radio.bursts import HeaderErrors
from sim.radio.waveform.hearing import Samples, Senders, SlotState


@dataclass(frozen=True, eq=False)
class Transmission:
    """None of it reaches the receiver, except through `samples`."""

    samples: Samples
    seeds: list[int]
    packets: Bits
    oracle: phy.IdealCheck
    """It knows the message of each replica."""
    bursts: Senders
    """All replicas, slot by slot."""
    positions: list[int]
    """The packet of each replica."""
    starts: list[int]
    """(slots + 1,): the first replica of each slot."""

    def in_slot(self, slot: int) -> range:
        return range(self.starts[slot], self.starts[slot + 1])

    def senders(self, slot: int) -> Senders:
        (seeds, gains, offsets), own = self.bursts, slice(*self.starts[slot : slot + 2])
        return Senders(seeds[own], gains[own], offsets[own])

    def check(self, slots: Sequence[int], heard: Senders) -> phy.Check:
        """Return ideal error detection for some bursts, given the slot of each."""
        return self.oracle.among(self.meant(slots, heard))

    def meant(self, slots: Sequence[int], heard: Senders) -> Sequence[int | None]:
        """Return the true replica of each detected burst: of its seed, and nearest to its gain."""
        if slots and slots.count(slots[0]) == len(slots) == len(set(heard.seeds)):
            first, end = self.starts[slots[0] : slots[0] + 2]
            if heard.seeds == self.bursts.seeds[first:end]:
                return range(first, end)
        found: list[int | None] = []
        taken, by_seed = set[int](), {slot: self._by_seed(slot) for slot in set(slots)}
        for at, (slot, seed) in enumerate(zip(slots, heard.seeds, strict=True)):
            own = by_seed[slot].get(seed, [])
            if len(own) > 1:
                errors = abs(self.bursts.gains[own] - heard.gains[at])
                own = [own[index] for index in errors.argsort(kind="stable")]
            for replica in own:
                if replica not in taken:
                    taken.add(replica)
                    found.append(replica)
                    break
            else:
                found.append(None)
        return found

    def _by_seed(self, slot: int) -> dict[int, list[int]]:
        found, seeds = dict[int, list[int]](), self.bursts.seeds
        for replica in self.in_slot(slot):
            found.setdefault(seeds[replica], []).append(replica)
        return found

    def authors(self, slot: int, state: SlotState) -> list[Sequence[int | None]]:
        """Return the replicas of each equation. Where seeds clash, its message tells them apart."""
        by_seed, found = self._by_seed(slot), list[Sequence[int | None]]()
        for seeds, message in state.equations:
            choices: list[Sequence[int | None]] = [by_seed.get(seed, (None,)) for seed in seeds]
            best, *others = itertools.product(*choices)
            for each in others:
                if self.is_true(each, message):
                    best = each
                    break
            found.append(best)
        return found

    def is_true(self, replicas: Sequence[int | None], message: Bits) -> bool:
        distinct = len(set(replicas)) == len(replicas)
        return distinct and self.oracle.among(replicas).accepts((1 << len(replicas)) - 1, message)

    def header_errors(self, states: list[SlotState]) -> HeaderErrors:
        """Compare the headers that were detected with those that were sent."""
        errors = [
            float(abs(gain - self.bursts.gains[replica]))
            for slot, state in enumerate(states)
            for gain, replica in zip(state.heard.gains, self.detected(slot, state), strict=True)
            if replica is not None
        ]
        heard, found = sum(len(state.heard.seeds) for state in states), len(errors)
        missed = len(self.positions) - found
        return HeaderErrors(missed, heard - found, found, sum(e * e for e in errors))

    def detected(self, slot: int, state: SlotState) -> Sequence[int | None]:
        return self.meant([slot] * len(state.heard.seeds), state.heard)

"""The ground truth of a frame, and the comparison of a receiver's output with it."""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import phy
from phy.arrays import Bits
from sim.radio.bursts import HeaderErrors
from sim.radio.waveform.hearing import Samples, Senders, SlotState


def by_slot(seeds: list[int], slots: list[int], slot_count: int) -> list[dict[int, list[int]]]:
    """Return `Transmission.replicas`, from the seed and the slot of each replica."""
    replicas: list[dict[int, list[int]]] = [{} for _ in range(slot_count)]
    for replica, seed in enumerate(seeds):
        replicas[slots[replica]].setdefault(seed, []).append(replica)
    return replicas


@dataclass(frozen=True, eq=False)
class Transmission:
    """None of it reaches the receiver, except through `samples`."""

    samples: Samples
    seeds: list[int]
    packets: Bits
    oracle: phy.IdealCheck
    """It knows the message of each replica."""
    bursts: Senders
    """All replicas."""
    positions: list[int]
    """The packet of each replica."""
    replicas: list[dict[int, list[int]]]
    """For each slot, the replicas of each seed in it."""

    def in_slot(self, slot: int) -> list[int]:
        return [replica for own in self.replicas[slot].values() for replica in own]

    def senders(self, slot: int) -> Senders:
        return self._senders[slot]

    @functools.cached_property
    def _senders(self) -> list[Senders]:
        order, ends = list[int](), [0]
        for by_seed in self.replicas:
            for own in by_seed.values():
                order += own
            ends.append(len(order))
        seeds, gains, offsets = self.bursts.only(order)
        return [Senders(seeds[a:b], gains[a:b], offsets[a:b]) for a, b in itertools.pairwise(ends)]

    def check(self, slots: Sequence[int], heard: Senders) -> phy.Check:
        """Return ideal error detection for some bursts, given the slot of each."""
        return self.oracle.among(self.meant(slots, heard))

    def meant(self, slots: Sequence[int], heard: Senders) -> list[int | None]:
        """Return the true replica of each detected burst: of its seed, and nearest to its gain."""
        candidates = [self.replicas[slots[at]].get(seed, []) for at, seed in enumerate(heard.seeds)]
        found: list[int | None] = [own[0] for own in candidates if len(own) == 1]
        if len(set(found)) == len(candidates):
            return found
        found, taken = [], set[int]()
        for at, given in enumerate(candidates):
            own = given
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

    def authors(self, slot: int, seeds: list[int], message: Bits) -> Sequence[int | None]:
        """Return the replicas of an equation. Where seeds clash, the message tells them apart."""
        first, *others = itertools.product(*[self.replicas[slot].get(s, [None]) for s in seeds])
        for each in others:
            if self.is_true(each, message):
                return each
        return first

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

    def detected(self, slot: int, state: SlotState) -> list[int | None]:
        return self.meant([slot] * len(state.heard.seeds), state.heard)

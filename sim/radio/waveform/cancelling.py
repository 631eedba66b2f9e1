"""Taking recovered packets out of a frame's samples. A frame has a canceller of its own."""

import copy
import itertools
from typing import NamedTuple

import numpy as np

from phy.arrays import Bits, Signal
from sim.radio.waveform.air import AirInterface
from sim.radio.waveform.hearing import Payloads, Samples, Senders, SlotState

_SIGNIFICANT = 3.5**2
"""The test of two gains for equality: 3.5 standard errors, squared."""


class Canceller:
    """Subtracts replicas as detected, assuming one packet for each seed and exact gains."""

    def __init__(self, air: AirInterface, samples: Samples) -> None:
        self._air = air
        self.left = Samples(copy.copy(samples.headers), samples.body.copy())
        """The samples less what is cancelled, in slots that still hold a burst."""

    def cancel(self, slots: list[SlotState], payloads: Payloads, fresh: set[int]) -> list[int]:
        """Subtract every replica of the `fresh` seeds. Return the slots that have changed."""
        bursts, changed = [], []
        for slot, state in enumerate(slots):
            before = state.left
            kept = [user for user, seed in enumerate(before.seeds) if seed not in fresh]
            if len(kept) < len(before.seeds):
                state.left = before.only(kept)
                changed.append(slot)
                if kept:
                    bursts += [
                        (slot, *each) for each in zip(*before, strict=True) if each[0] in fresh
                    ]
        if bursts:
            places, seeds, gains, offsets = map(list, zip(*bursts, strict=True))
            messages = self._air.messages(np.array([payloads[s][0] for s in seeds]), seeds, places)
            opposite = Senders(seeds, np.negative(gains), np.array(offsets))
            self._air.add_words(self.left.body, places, opposite, self._air.code.encode(messages))
        return changed


class Replica(NamedTuple):
    """What a recovered packet would have sent in a slot."""

    seed: int
    message: Bits
    symbols: Signal


class CarefulCanceller(Canceller):
    """Also uses the decoded words, to match bursts to packets and to re-estimate their carriers.

    A slot that changes is computed anew from its raw samples, so that errors do not accumulate.
    """

    def __init__(self, air: AirInterface, samples: Samples) -> None:
        super().__init__(air, samples)
        self._samples = samples
        self._candidates: list[list[Replica]] = [[] for _ in samples.body]
        self._built: dict[int, int] = {}
        self.placed: dict[int, list[Replica]] = {}
        """By slot, the replicas that are cancelled."""

    def cancel(self, slots: list[SlotState], payloads: Payloads, fresh: set[int]) -> list[int]:
        new = [
            (slot, seed, packet)
            for slot, state in enumerate(slots)
            for seed in sorted(fresh.intersection(state.heard.seeds))
            for packet in payloads[seed][self._built.get(seed, 0) :]
        ]
        self._built |= {seed: len(payloads[seed]) for seed in fresh}
        if not new:
            return []
        air, (places, seeds, packets) = self._air, zip(*new, strict=True)
        messages = air.messages(np.array(packets), seeds, places)
        symbols = air.symbols(air.words(messages, seeds, places))
        for slot, *replica in zip(places, seeds, messages, symbols, strict=True):
            self._candidates[slot].append(Replica(*replica))
        for slot in (changed := sorted(set(places))):
            self._clear(slot, slots[slot])
        return changed

    def _clear(self, slot: int, state: SlotState) -> None:
        air, bursts, body = self._air, state.heard, self._samples.body[slot]
        if air.may_clash:
            bursts, placed = self._place(slot, bursts)
        else:
            placed = {bursts.seeds.index(each.seed): each for each in self._candidates[slot]}
        self.placed[slot] = list(placed.values())
        kept = [user for user in range(len(bursts.seeds)) if user not in placed]
        if kept:
            known = np.zeros((len(bursts.seeds), body.size), body.dtype)
            for user, replica in placed.items():
                known[user] = replica.symbols
            if air.carrier and air.headers:
                assert self._samples.headers is not None and self.left.headers is not None
                pilots, bits = self._samples.headers[slot], air.headers.bits[bursts.seeds]
                bursts = Senders(
                    bursts.seeds, *air.carrier.refit((pilots, body), bits, known, *bursts[1:])
                )
                gone = air.carrier.headers(bits, *bursts[1:])[list(placed)]
                self.left.headers[slot] = pilots - gone.sum(axis=0)
            self.left.body[slot] = body - (known * air.gains(bursts).reshape(len(known), -1)).sum(
                axis=0
            )
        state.left = bursts.only(kept)

    def _place(self, slot: int, heard: Senders) -> tuple[Senders, dict[int, Replica]]:
        """Return the slot's bursts, and the replica in each that a recovered packet explains.

        A replica belongs to a header of its seed if its word has that header's gain. If the word is
        there with another gain, an estimated header was the sum of two, and becomes two bursts.
        """
        air, rest, placed = self._air, self._samples.body[slot], dict[int, Replica]()
        seeds, gains, offsets = list(heard.seeds), heard.gains.copy(), heard.offsets
        turning = air.gains(Senders(seeds, np.ones_like(gains), offsets)).reshape(len(seeds), -1)
        dimensions, doubt = (
            1 + bool(air.carrier),
            2 / air.headers.bits.shape[1] if air.headers else 0,
        )
        for seed in dict.fromkeys(heard.seeds[user] for user in np.argsort(-np.abs(gains))):
            waiting = [each for each in self._candidates[slot] if each.seed == seed]
            free = [user for user, own in enumerate(heard.seeds) if own == seed]
            while waiting and free:
                pairs = list(itertools.product(range(len(waiting)), free))
                waves = np.array([waiting[at].symbols * turning[user] for at, user in pairs])
                found = waves.conj() @ rest / rest.size
                errors = np.abs(found - gains[[user for _, user in pairs]]) ** 2
                best = int(errors.argmin())
                (at, user), gain = pairs[best], found[best]
                replica, power = waiting.pop(at), np.vdot(rest, rest).real / rest.size
                variance = max((power - abs(gain) ** 2) / dimensions, 1) / rest.size
                fits = errors[best] < _SIGNIFICANT * (variance + doubt)
                if not fits and abs(gain) ** 2 < _SIGNIFICANT * variance:
                    continue
                if not fits and air.headers:
                    placed[len(seeds)], gains[user] = replica, gains[user] - gain
                    seeds.append(seed)
                    gains, offsets = np.append(gains, gain), np.append(offsets, offsets[user])
                else:
                    placed[user], gain = replica, gains[user]
                    free.remove(user)
                rest = rest - gain * waves[best]
        return Senders(seeds, gains, offsets), placed

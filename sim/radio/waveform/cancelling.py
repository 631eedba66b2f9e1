"""Taking recovered packets out of the samples. Each frame or window has its own canceller."""

import itertools
from typing import NamedTuple

import numpy as np

from phy.arrays import Bits, Signal
from sim.radio.waveform.air import AirInterface
from sim.radio.waveform.hearing import Payloads, Samples, Senders, Slots, SlotState

_SIGNIFICANT = 3.5**2
"""The test of two gains for equality: 3.5 standard errors, squared."""


class Canceller:
    """Subtracts replicas as detected, assuming one packet for each seed and exact gains."""

    def __init__(self, air: AirInterface, samples: Samples | None = None) -> None:
        """It starts with the slots of a frame, or with none."""
        self._air, self._left = air, dict[int, Signal](enumerate(samples.body) if samples else ())

    def add(self, slot: int, samples: Samples) -> None:
        self._left[slot] = samples.body

    def forget(self, slot: int) -> None:
        del self._left[slot]

    def left(self, slot: int) -> Samples:
        """Return the samples less what is cancelled, of a slot that still holds a burst."""
        return Samples(None, self._left[slot])

    def cancel(self, slots: Slots, payloads: Payloads, fresh: set[int]) -> list[int]:
        """Subtract every replica of the `fresh` seeds. Return the slots that have changed."""
        changed, gone = [], dict[int, Senders]()
        for slot, state in slots.items():
            if not fresh.isdisjoint(seeds := state.left.seeds):
                changed.append(slot)
                if kept := [user for user, seed in enumerate(seeds) if seed not in fresh]:
                    gone[slot] = state.left.only([u for u, s in enumerate(seeds) if s in fresh])
                state.left = state.left.only(kept)
        if gone:
            self._subtract(gone, payloads)
        return changed

    def _subtract(self, gone: dict[int, Senders], payloads: Payloads) -> None:
        air, bodies = self._air, np.array([self._left[slot] for slot in gone])
        seeds = [seed for own in gone.values() for seed in own.seeds]
        rows = np.arange(len(gone)).repeat([len(own.seeds) for own in gone.values()])
        gains, offsets = (np.concatenate([own[at] for own in gone.values()]) for at in (1, 2))
        places, packets = np.array([*gone])[rows], np.array([payloads[s][0] for s in seeds])
        words = air.words(air.messages(packets, seeds, places), seeds, places)
        air.add_words(bodies, rows.tolist(), Senders(seeds, -gains, offsets), words)
        self._left.update(zip(gone, bodies, strict=True))


class Replica(NamedTuple):
    """What a recovered packet would have sent in a slot."""

    seed: int
    message: Bits
    symbols: Signal


class CarefulCanceller:
    """Also uses the decoded words, to match bursts to packets and to re-estimate their carriers.

    A slot that changes is computed anew from its raw samples, so that errors do not accumulate.
    """

    def __init__(self, air: AirInterface, samples: Samples | None = None) -> None:
        """It starts with the slots of a frame, or with none."""
        self._air, self._raw, self._left = air, dict[int, Samples](), dict[int, Samples]()
        self._candidates: dict[int, list[Replica]] = {}
        self.placed: dict[int, list[Replica]] = {}
        """By slot, the replicas that are cancelled. It is complete if seeds may clash."""
        for slot in range(len(samples.body)) if samples else ():
            assert samples
            self.add(slot, samples.row(slot))

    def add(self, slot: int, samples: Samples) -> None:
        self._raw[slot] = self._left[slot] = samples
        self._candidates[slot] = []

    def forget(self, slot: int) -> None:
        del self._raw[slot], self._left[slot], self._candidates[slot]
        self.placed.pop(slot, None)

    def left(self, slot: int) -> Samples:
        return self._left[slot]

    def cancel(self, slots: Slots, payloads: Payloads, fresh: set[int]) -> list[int]:
        new = []
        for slot, state in slots.items():
            if not self._air.may_clash and payloads.keys() >= set(state.left.seeds):
                state.left = state.left.only([])  # nothing is left to be found in it
                continue
            built = [each.seed for each in self._candidates[slot]]
            for seed in sorted(fresh.intersection(state.heard.seeds)):
                new += [(slot, seed, packet) for packet in payloads[seed][built.count(seed) :]]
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
        air, bursts, (pilots, body) = self._air, state.heard, self._raw[slot]
        if air.may_clash:
            bursts, placed = self._place(slot, bursts)
        else:
            placed = {bursts.seeds.index(each.seed): each for each in self._candidates[slot]}
        self.placed[slot] = list(placed.values())
        kept = [user for user in range(len(bursts.seeds)) if user not in placed]
        if kept:
            users = list(placed)
            symbols = np.array([each.symbols for each in placed.values()]).reshape(-1, body.size)
            if air.carrier and pilots is not None:
                bits, known = (
                    air.header_bits(bursts.seeds, slot),
                    np.zeros((len(bursts.seeds), body.size), body.dtype),
                )
                known[users] = symbols
                bursts = Senders(
                    bursts.seeds, *air.carrier.refit((pilots, body), bits, known, *bursts[1:])
                )
                pilots = pilots - air.carrier.headers(bits, *bursts[1:])[users].sum(axis=0)
            gains = air.gains(bursts)[users]
            gone = np.einsum("un,un->n" if gains.ndim > 1 else "u,un->n", gains, symbols)
            self._left[slot] = Samples(pilots, body - gone)
        state.left = bursts.only(kept)

    def _place(self, slot: int, heard: Senders) -> tuple[Senders, dict[int, Replica]]:
        """Return the slot's bursts, and the replica in each that a recovered packet explains.

        A replica belongs to a header of its seed if its word has that header's gain. If the word is
        there with another gain, an estimated header was the sum of two, and becomes two bursts.
        """
        air, rest, placed = self._air, self._raw[slot].body, dict[int, Replica]()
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


def canceller_for(
    air: AirInterface, samples: Samples | None = None
) -> Canceller | CarefulCanceller:
    is_careful = air.may_clash or (air.carrier and air.headers)
    return (CarefulCanceller if is_careful else Canceller)(air, samples)

"""The receiver that cancels softly, over a whole frame or window at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import mac
import phy
from phy.arrays import Bits, Indices, Signal, Singles
from phy.carrier import modulate
from phy.soft import Exchange
from sim.radio.setup import Processing
from sim.radio.waveform.air import AirInterface
from sim.radio.waveform.cancelling import CarefulCanceller
from sim.radio.waveform.hearing import Grants, Payloads, Recovery, Samples, Senders, Slots
from sim.radio.waveform.receiver import Receiver
from sim.radio.waveform.seal import is_sealed

_REFIT_ROUNDS = 8
_STARTS = 6
"""The most times that decoding restarts on a frame with seed clashes."""
_EVIDENCE = 4.0
"""The prior log-odds that two bursts of one seed belong to one packet."""
Name = tuple[int, int, int]
"""A burst's slot, its seed, and its number among those of that seed in that slot."""
Begin = Callable[[phy.SoftDecoder, Signal, phy.Replicas, list[Name]], Exchange]
_DAMPING = 0.8
"""Discounts each bit's evidence, so that one overconfident L-value cannot rule out a match."""


class Pass(NamedTuple):
    """One decoding of the bursts that were left."""

    names: list[Name]
    packets: Indices
    """The number of each burst's packet."""
    orders: NDArray[np.uint16]
    """Each burst's interleaver."""
    exchange: Exchange | None
    messages: list[tuple[int, Bits]]
    """Each with its seed."""
    rounds: dict[int, int]
    """As in `Recovery`."""


NO_PASS = Pass([], np.zeros(0, np.int64), np.zeros((0, 0), np.uint16), None, [], {})


class SoftReceiver(Receiver):
    """Takes bursts of one seed as one packet. If seeds may clash, it regroups them and retries."""

    def __init__(self, air: AirInterface, processing: Processing, rounds: int | None) -> None:
        super().__init__(air, processing, rounds)
        rounds = rounds or phy.SoftDecoder.max_rounds
        self._soft = phy.SoftDecoder(air.code, rounds, processing.exact_users)

    def receive(self, samples: Samples, grants: Grants) -> Recovery:
        slots = self._listen(samples, grants)
        if self._air.may_clash:
            payloads, rounds = self._with_clashes(samples, slots, grants)
        else:
            done = self.decode(samples, slots, grants, {})
            messages, rounds = dict(done.messages), done.rounds
            for state in slots.values():
                state.equations = [([s], messages[s]) for s in state.heard.seeds if s in messages]
            payloads = {seed: [each[: self._air.packet_bits]] for seed, each in messages.items()}
        return Recovery(payloads, sum(map(len, payloads.values())), [*slots.values()], rounds)

    def _with_clashes(
        self, samples: Samples, slots: Slots, grants: Grants
    ) -> tuple[Payloads, dict[int, int]]:
        canceller, labels = CarefulCanceller(self._air, samples), dict[Name, int]()
        payloads: Payloads = {}
        rounds: dict[int, int] = {}
        for _ in range(_STARTS):
            done = self.decode(Samples.stacked(map(canceller.left, slots)), slots, grants, labels)
            before_it = max(rounds.values(), default=-1) + 1
            rounds = {seed: before_it + own for seed, own in done.rounds.items()} | rounds
            canceller.cancel(slots, payloads, fresh := self.keep(done, payloads))
            left = {seed for state in slots.values() for seed in state.left.seeds}
            before, labels = labels, sorted_by_packet(done, left - fresh)
            if not left & fresh and _groups(labels, labels) == _groups(labels, before):
                break
        for slot, placed in canceller.placed.items():
            slots[slot].equations = [([each.seed], each.message) for each in placed]
        return payloads, rounds

    def keep(self, done: Pass, payloads: Payloads) -> set[int]:
        """Add the packets of a pass to `payloads`. Return the seeds that have a new one."""
        fresh = set()
        for seed, message in done.messages:
            packet, known = message[: self._air.packet_bits], payloads.setdefault(seed, [])
            if not any((packet == each).all() for each in known):
                known.append(packet)
                fresh.add(seed)
        return fresh

    def decode(
        self,
        samples: Samples,
        slots: Slots,
        grants: Grants,
        labels: dict[Name, int],
        begin: Begin = lambda *given: Exchange(*given[:3]),
    ) -> Pass:
        """Decode the bursts that are left. Those of one seed and one label are one packet.

        `samples` has a row for each of `slots`. `begin` makes the exchange.
        """
        air, names = self._air, _names(slots)
        if not names:
            return NO_PASS
        places, seeds, _ = np.array(names).T
        keys = (seeds - seeds.min()) * len(names) + [labels.get(name, name[2]) for name in names]
        _, first, packets = np.unique(keys, return_index=True, return_inverse=True)
        gains, offsets = (np.concatenate([s.left[part] for s in slots.values()]) for part in (1, 2))
        bursts = Senders(seeds.tolist(), gains, offsets)
        rows = np.arange(len(slots)).repeat([len(state.left.seeds) for state in slots.values()])
        orders = mac.interleavers(air.code.length, seeds, places)
        check = self._check(grants, places.tolist(), bursts, np.zeros(0))
        replicas_of: list[list[int]] = [[] for _ in range(first.size)]
        for at, packet in enumerate(packets.tolist()):
            replicas_of[packet].append(at)

        def accepts(packet: int, message: Bits) -> bool:
            if air.may_clash and not is_sealed(
                message[: air.packet_bits], bursts.seeds[first[packet]]
            ):
                return False
            return any(check.accepts(1 << at, message) for at in replicas_of[packet])

        replicas = phy.Replicas(rows, packets, air.gains(bursts), orders)
        exchange = begin(self._soft, samples.body, replicas, names)
        refits = bool(air.carrier and air.headers)
        if refits and exchange.outputs.any():  # it goes on from earlier beliefs
            self._refit(exchange, samples, places, rows, bursts)
        for done in exchange.rounds(accepts):
            if refits and done % _REFIT_ROUNDS == 0:
                self._refit(exchange, samples, places, rows, bursts)
        found = [(bursts.seeds[first[packet]], each) for packet, each in exchange.found.items()]
        rounds = {bursts.seeds[first[p]]: done - 1 for p, done in exchange.found_in.items()}
        return Pass(names, packets, orders, exchange, found, rounds)

    def _refit(
        self, exchange: Exchange, samples: Samples, places: Indices, rows: Indices, bursts: Senders
    ) -> None:
        """Re-estimate the gains and offsets of `bursts` from the soft symbols of their words."""
        carrier = self._air.carrier
        assert carrier and samples.headers is not None
        for slot, members in enumerate(exchange.members):
            if not members.size:
                continue
            everyone, body = np.flatnonzero(rows == slot), samples.body[slot]
            seeds, *estimates = bursts.only(everyone.tolist())
            means = modulate(exchange.chances(everyone), carrier.symbol_bits)
            bits = self._air.header_bits(seeds, places[everyone])
            gains, offsets = carrier.refit((samples.headers[slot], body), bits, means, *estimates)
            bursts.gains[everyone], bursts.offsets[everyone] = gains, offsets
            turning, is_open = (
                carrier.at(carrier.word_places, gains, offsets),
                np.isin(everyone, members),
            )
            exchange.retune(slot, body - (turning * means)[~is_open].sum(axis=0), turning[is_open])


def _names(slots: Slots) -> list[Name]:
    names = []
    for slot, state in slots.items():
        seen: dict[int, int] = {}
        for seed in state.left.seeds:
            seen[seed] = count = seen.get(seed, -1) + 1
            names.append((slot, seed, count))
    return names


def sorted_by_packet(done: Pass, seeds: set[int]) -> dict[Name, int]:
    """Label the bursts of some `seeds`, so that those whose L-values agree have one label.

    With t = tanh(L / 2), the odds that two words are one grow by 1 + t·t' with each bit.
    """
    labels: dict[Name, int] = {}
    if not done.exchange:
        return labels
    outputs = np.empty_like(done.exchange.outputs)  # in the order of the codeword
    np.put_along_axis(outputs, done.orders, done.exchange.outputs, axis=1)
    packets: dict[int, list[tuple[set[int], Singles]]] = {seed: [] for seed in seeds}
    for at in np.argsort(-np.abs(outputs).clip(0, 4).sum(axis=1)).tolist():
        (slot, seed, _), llrs = done.names[at], outputs[at]
        if seed not in seeds:
            continue
        own = packets[seed]
        odds = [
            -np.inf
            if slot in used
            else np.log1p(_DAMPING * np.tanh(llrs / 2) * np.tanh(total / 2)).sum()
            for used, total in own
        ]
        labels[done.names[at]] = label = int(np.argmax([*odds, -_EVIDENCE]))
        if label == len(own):
            own.append(({slot}, llrs))
        else:
            own[label] = own[label][0] | {slot}, own[label][1] + llrs
    return labels


def _groups(names: dict[Name, int], labels: dict[Name, int]) -> set[frozenset[Name]]:
    groups: dict[tuple[int, int], set[Name]] = {}
    for name in names:
        groups.setdefault((name[1], labels.get(name, name[2])), set()).add(name)
    return set(map(frozenset, groups.values()))

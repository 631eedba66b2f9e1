"""The receiver that cancels softly, over a whole frame at once."""

from collections import Counter
from typing import NamedTuple

import numpy as np

import mac
import phy
from phy.arrays import Bits, Indices, Singles
from phy.carrier import modulate
from phy.detectors import ComplexDetector
from phy.soft import Exchange
from sim.radio.setup import Processing
from sim.radio.waveform.air import AirInterface
from sim.radio.waveform.cancelling import CarefulCanceller
from sim.radio.waveform.hearing import Grants, Payloads, Recovery, Samples, Senders, SlotState
from sim.radio.waveform.receiver import Receiver
from sim.radio.waveform.seal import is_sealed

_REFIT_ROUNDS = 8
_STARTS = 6
"""The most times that decoding restarts on a frame with seed clashes."""
_EVIDENCE = 4.0
"""The prior log-odds that two bursts of one seed belong to one packet."""
_Name = tuple[int, int, int]
"""A burst's slot, its seed, and its number among those of that seed in that slot."""
_DAMPING = 0.8
"""Discounts each bit's evidence, so that one overconfident L-value cannot rule out a match."""


class _Pass(NamedTuple):
    """One decoding of the bursts that were left."""

    names: list[_Name]
    outputs: Singles
    """Each burst's latest L-values from the detector, in the order of its codeword."""
    messages: list[tuple[int, Bits]]
    """Each with its seed."""
    rounds: dict[int, int]
    """As in `Recovery`."""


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
            done = self._decode(samples, slots, grants, {})
            messages, rounds = dict(done.messages), done.rounds
            for state in slots:
                state.equations = [([s], messages[s]) for s in state.heard.seeds if s in messages]
            payloads = {seed: [each[: self._air.packet_bits]] for seed, each in messages.items()}
        return Recovery(payloads, sum(map(len, payloads.values())), slots, rounds)

    def _with_clashes(
        self, samples: Samples, slots: list[SlotState], grants: Grants
    ) -> tuple[Payloads, dict[int, int]]:
        canceller, labels = CarefulCanceller(self._air, samples), dict[_Name, int]()
        payloads: Payloads = {}
        rounds: dict[int, int] = {}
        for _ in range(_STARTS):
            done, fresh = self._decode(canceller.left, slots, grants, labels), set[int]()
            before_it = max(rounds.values(), default=-1) + 1
            rounds = {seed: before_it + own for seed, own in done.rounds.items()} | rounds
            for seed, message in done.messages:
                packet, known = message[: self._air.packet_bits], payloads.setdefault(seed, [])
                if not any((packet == each).all() for each in known):
                    known.append(packet)
                    fresh.add(seed)
            canceller.cancel(slots, payloads, fresh)
            left = {seed for state in slots for seed in state.left.seeds}
            before, labels = labels, _sorted_by_packet(done, left - fresh)
            if not left & fresh and _groups(labels, labels) == _groups(labels, before):
                break
        for slot, placed in canceller.placed.items():
            slots[slot].equations = [([each.seed], each.message) for each in placed]
        return payloads, rounds

    def _decode(
        self, samples: Samples, slots: list[SlotState], grants: Grants, labels: dict[_Name, int]
    ) -> _Pass:
        """Decode the bursts that are left. Those of one seed and one label are one packet."""
        air, names = self._air, _names(slots)
        if not names:
            return _Pass([], np.zeros((0, 0), np.float32), [], {})
        places, seeds, _ = np.array(names).T
        keys = seeds * len(names) + [labels.get(name, name[2]) for name in names]
        _, first, packets = np.unique(keys, return_index=True, return_inverse=True)
        gains, offsets = (np.concatenate([state.left[part] for state in slots]) for part in (1, 2))
        bursts = Senders(seeds.tolist(), gains, offsets)
        orders = mac.interleavers(air.code.length, seeds, places)
        check = self._check(grants, places.tolist(), bursts, np.zeros(0))

        def accepts(packet: int, message: Bits) -> bool:
            if air.may_clash and not is_sealed(
                message[: air.packet_bits], bursts.seeds[first[packet]]
            ):
                return False
            return any(
                check.accepts(1 << at, message) for at in np.flatnonzero(packets == packet).tolist()
            )

        exchange = Exchange(
            self._soft, samples.body, phy.Replicas(places, packets, air.gains(bursts), orders)
        )
        for done in exchange.rounds(accepts):
            if air.carrier and air.headers and done % _REFIT_ROUNDS == 0:
                self._refit(exchange, samples, places, bursts)
        outputs = exchange.outputs
        if air.may_clash:
            outputs = np.empty_like(outputs)
            np.put_along_axis(outputs, orders, exchange.outputs, axis=1)
        found = [(bursts.seeds[first[packet]], each) for packet, each in exchange.found.items()]
        rounds = {bursts.seeds[first[p]]: done - 1 for p, done in exchange.found_in.items()}
        return _Pass(names, outputs, found, rounds)

    def _refit(
        self, exchange: Exchange, samples: Samples, places: Indices, bursts: Senders
    ) -> None:
        """Re-estimate the gains and offsets of `bursts` from the soft symbols of their words."""
        carrier, headers, detector = self._air.carrier, self._air.headers, exchange.detector
        assert carrier and headers and samples.headers is not None
        assert isinstance(detector, ComplexDetector)
        for slot, members in enumerate(exchange.members):
            if not members.size:
                continue
            everyone, body = np.flatnonzero(places == slot), samples.body[slot]
            seeds, *estimates = bursts.only(everyone.tolist())
            means = modulate(exchange.chances(everyone), carrier.symbol_bits)
            gains, offsets = carrier.refit(
                (samples.headers[slot], body), headers.bits[seeds], means, *estimates
            )
            bursts.gains[everyone], bursts.offsets[everyone] = gains, offsets
            turning, is_open = (
                carrier.at(carrier.word_places, gains, offsets),
                np.isin(everyone, members),
            )
            detector.retune(
                slot, body - (turning * means)[~is_open].sum(axis=0), members, turning[is_open]
            )


def _names(slots: list[SlotState]) -> list[_Name]:
    names = []
    for slot, state in enumerate(slots):
        seen = Counter[int]()
        for seed in state.left.seeds:
            names.append((slot, seed, seen[seed]))
            seen[seed] += 1
    return names


def _sorted_by_packet(done: _Pass, seeds: set[int]) -> dict[_Name, int]:
    """Label the bursts of some `seeds`, so that those whose L-values agree have one label.

    With t = tanh(L / 2), the odds that two words are one grow by 1 + t·t' with each bit.
    """
    labels: dict[_Name, int] = {}
    packets: dict[int, list[tuple[set[int], Singles]]] = {seed: [] for seed in seeds}
    for at in np.argsort(-np.abs(done.outputs).clip(0, 4).sum(axis=1)).tolist():
        (slot, seed, _), llrs = done.names[at], done.outputs[at]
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


def _groups(names: dict[_Name, int], labels: dict[_Name, int]) -> set[frozenset[_Name]]:
    groups: dict[tuple[int, int], set[_Name]] = {}
    for name in names:
        groups.setdefault((name[1], labels.get(name, name[2])), set()).add(name)
    return set(map(frozenset, groups.values()))

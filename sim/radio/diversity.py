"""Several receivers: each decodes what it hears, and the ground keeps the first copy.

A model sees each reception as a frame of its own, so every model can do this.
"""

import itertools
import math
from collections.abc import Callable

import numpy as np

from phy.arrays import Indices
from sim.radio.bursts import (
    NOMINAL,
    SILENT,
    Bursts,
    Codes,
    Fates,
    HeaderErrors,
    Pooled,
    Relayed,
    accepted,
)
from sim.radio.copies import Copies, Flags, Origins, ranges_from
from sim.radio.models import ReceiverModel


class Diversity:
    """Takes the place of a model's `receive`."""

    def __init__(self, model: ReceiverModel, packet_bits: int) -> None:
        self._model, self._packet_bits = model, packet_bits
        self._receive: Callable[[Bursts, bool], Fates] = model.receive
        setup = model.setup
        self._mode, self._receivers = setup.diversity, setup.receivers
        self._pools = model.pools(setup)
        self._seed_bits = math.ceil(math.log2(setup.format.seeds))
        self._slot_bits = math.ceil(math.log2(setup.format.slots))

    def __call__(self, bursts: Bursts, detailed: bool = False) -> Fates:
        copies = bursts.copies or Copies.everywhere(
            bursts.first, bursts.frame_starts, self._receivers
        )
        copies = copies.only(np.diff(bursts.packet_starts)[copies.packets] > 0)  # not the silent
        heard, count = _as_heard(bursts, copies), copies.receptions.frames.size
        found = self._receive(heard, detailed) if count else Fates(*heard.blank_fates())
        counts = copies.serves | (self._mode != "none")
        passed = counts & accepted(found.causes)
        causes, firsts = _merged(bursts, copies, found.causes, counts, passed)
        (acked,) = (firsts >= 0).nonzero()
        routes = np.full(firsts.size, -1)
        routes[acked] = copies.of[firsts[acked]]
        received = {
            int(copies.packets[at]): data
            for at, data in (found.received or {}).items()
            if firsts[copies.packets[at]] == at
        }
        pooled = Pooled.nothing(count)
        if self._pools and count:
            pooled = self._model.pool(heard, found, copies)
        # The ground's solution counts if no receiver's own came before it, or with it.
        sooner = (routes[pooled.packets] < 0) | (pooled.receptions < routes[pooled.packets])
        solved, by_ground = pooled.packets[sooner], np.zeros(firsts.size, bool)
        causes[solved], routes[solved] = pooled.causes[sooner], pooled.receptions[sooner]
        by_ground[solved] = True
        received |= {packet: data for packet, data in pooled.received.items() if by_ground[packet]}

        senders = np.diff(heard.frame_starts) if found.heard is None else found.heard
        packets = np.bincount(copies.of[passed], minlength=count)
        extra_bits = self._equation_bits(packets, pooled) * self._pools
        sums = packets, pooled.equations, packets * self._packet_bits + extra_bits, extra_bits
        own, most = copies.receptions.frames, np.zeros(bursts.frames, np.int64)
        np.maximum.at(most, own, senders)
        edges = copies.frame_starts(bursts.frames)
        return Fates(
            causes,
            np.bincount(own, found.ranks, bursts.frames).astype(np.int64),
            most,
            _summed(found, edges),
            received if found.received is not None else None,
            table_use=self._model.table_use(bursts, causes, found, edges) if count else NOMINAL,
            relayed=Relayed(
                copies, found.causes, senders, *sums, routes, firsts >= 0, by_ground, found.slots
            ),
            energies=found.energies,
        )

    def _equation_bits(self, packets: Indices, pooled: Pooled) -> Indices:
        """Return what the ground's solver needs beyond the packets.

        That is the seed of each packet, solved or unknown, and for each XOR its bits, its slot and
        one bit for each unknown.
        """
        each = self._packet_bits + self._slot_bits + pooled.unknowns
        bits: Indices = (packets + pooled.unknowns) * self._seed_bits + pooled.equations * each
        return bits


def _as_heard(bursts: Bursts, copies: Copies) -> Bursts:
    """Return each reception as a frame."""
    packets, (frames, numbers, receivers, *_) = copies.packets, copies.receptions
    sizes = np.diff(bursts.packet_starts)[packets]
    own = ranges_from(bursts.packet_starts[packets], sizes)
    levels = np.repeat(copies.gains, sizes)
    places = packets - bursts.frame_starts[frames[copies.of]]
    frame_sizes = np.diff(bursts.frame_starts)[frames].astype(np.int64)
    return Bursts(
        bursts.first,
        copies.starts.astype(np.int32),
        np.append(0, sizes.cumsum()).astype(np.int32),
        bursts.slots[own],
        levels * bursts.levels[own] if bursts.levels.size else levels,
        bursts.data_of(packets),
        origins=Origins(numbers, receivers, frame_sizes, places),
    )


def _merged(
    bursts: Bursts, copies: Copies, own: Codes, counts: Flags, passed: Flags
) -> tuple[Codes, Indices]:
    """Return each packet's cause, and its first copy that was passed on, or -1.

    A packet that none passed on has the cause of the copy that came nearest.
    """
    packets = bursts.packet_starts.size - 1
    causes, firsts = np.zeros(packets, np.uint8), np.full(packets, -1)
    np.maximum.at(causes, copies.packets[counts], own[counts])
    causes[np.diff(bursts.packet_starts) == 0] = SILENT
    (places,) = passed.nonzero()
    winners, at = np.unique(copies.packets[places], return_index=True)
    firsts[winners] = places[at]
    causes[winners] = own[firsts[winners]]
    return causes, firsts


def _summed(found: Fates, edges: Indices) -> list[HeaderErrors]:
    if not found.headers:
        return []
    parts = (found.headers[low:high] for low, high in itertools.pairwise(edges))
    return [HeaderErrors.total(part) for part in parts]

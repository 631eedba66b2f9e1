"""From the arrays of what several receivers did to a record for each frame."""

import itertools
from collections.abc import Iterator

import numpy as np

from sim.network.records import Hearing, Relay, Route
from sim.radio.bursts import Bursts, Relayed, accepted
from sim.radio.silence import renumbered


def relays(bursts: Bursts, relayed: Relayed) -> Iterator[Relay]:
    copies, own = relayed.copies, relayed.copies.receptions
    decoded = accepted(relayed.causes)
    heard, failed = (
        np.bincount(of, minlength=own.frames.size) for of in (copies.of, copies.of[~decoded])
    )
    passed = relayed.packets, relayed.equations, relayed.bits, relayed.equation_bits
    table = np.column_stack([own.receivers, relayed.senders, heard, failed, *passed, own.stored_s])
    routes, acknowledged = _routes(relayed), relayed.acknowledged.tolist()
    hearings = list(_hearings(bursts, relayed, decoded)) if relayed.slots else []
    packets = itertools.pairwise(bursts.frame_starts.tolist())
    receptions = itertools.pairwise(copies.frame_starts(bursts.frames).tolist())
    for (low, high), (first, end) in zip(packets, receptions, strict=True):
        yield Relay(routes[low:high], acknowledged[low:high], table[first:end], hearings[first:end])


def _routes(relayed: Relayed) -> list[Route | None]:
    """Packets that go the same way share one record."""
    ways, of = np.unique(2 * relayed.routes + relayed.by_ground, return_inverse=True)
    none, ways = [None] * int((ways < 0).sum()), ways[ways >= 0]
    columns = [column[ways // 2].tolist() for column in relayed.copies.receptions[2:]]
    made = [*none, *map(Route, *columns, (ways % 2 == 1).tolist())]
    return [made[at] for at in of.tolist()]


def _hearings(bursts: Bursts, relayed: Relayed, decoded: np.ndarray) -> Iterator[Hearing]:
    copies, own = relayed.copies, relayed.copies.receptions
    places = copies.packets - bursts.frame_starts[own.frames[copies.of]]
    spans = itertools.starmap(slice, itertools.pairwise(copies.starts.tolist()))
    for receiver, span, slots in zip(own.receivers.tolist(), spans, relayed.slots, strict=True):
        packets = places[span].tolist()
        columns = (each[span].tolist() for each in (decoded, copies.elevations_deg, copies.gains))
        in_frame = {slot: renumbered(outcome, packets) for slot, outcome in slots.items()}
        yield Hearing._make([receiver, packets, *columns, in_frame])

"""Setting what a receiver has recovered against what was sent."""

from collections.abc import Mapping

import numpy as np

from phy.arrays import Bits
from sim.radio.bursts import SlotOutcome
from sim.radio.waveform.hearing import SlotState
from sim.radio.waveform.transmission import Transmission


def attribute(position: int, seeds: list[int], sent: Bits, recovered: list[Bits]) -> Bits | None:
    """Return the packet recovered under this sender's seed: its own, or else a corrupted one."""
    for packet in recovered:
        if packet.tobytes() == sent[position].tobytes():
            return packet
    if not recovered:
        return None
    owners = sent[np.equal(seeds, seeds[position])]
    return next((packet for packet in recovered if (packet != owners).any(axis=1).all()), None)


def outcomes(sent: Transmission, states: Mapping[int, SlotState]) -> dict[int, SlotOutcome]:
    """Describe those of some slots that hold a burst."""
    if not states:
        return {}
    positions, (_, gains, offsets), found = sent.positions, sent.bursts, {}
    sizes = np.abs(gains).tolist()
    carriers = [np.angle(gains).tolist(), offsets.tolist()] if gains.dtype.kind == "c" else []
    for slot, state in states.items():
        if replicas := sent.in_slot(slot):
            heard = sent.detected(slot, state) if sent.samples.headers is not None else replicas
            authors, own = sent.authors(slot, state), slice(replicas.start, replicas.stop)
            found[slot] = SlotOutcome(
                positions[own],
                sizes[own],
                [[-1 if at is None else positions[at] for at in each] for each in authors],
                state.over_limit,
                tuple(positions[replica] for replica in replicas if replica not in heard),
                *[values[own] for values in carriers],
            )
    return found

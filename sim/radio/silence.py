"""Attempts that drew no slot, as in frameless ALOHA. No model sees them, and they fail."""

from collections.abc import Callable

import numpy as np

from sim.radio.bursts import SILENT, Bursts, Fates, SlotOutcome


def receive(
    model: Callable[[Bursts, bool], Fates], bursts: Bursts, detailed: bool = False
) -> Fates:
    """Return the fates of all packets, from what a `model` makes of those that have a burst."""
    (sent,) = np.diff(bursts.packet_starts).nonzero()
    frame_starts = np.searchsorted(sent, bursts.frame_starts).astype(np.int32)
    on_air = bursts._replace(
        frame_starts=frame_starts,
        packet_starts=np.append(bursts.packet_starts[sent], bursts.packet_starts[-1:]),
        data=bursts.data_of(sent),
    )
    fates, causes = (
        model(on_air, detailed),
        np.full(bursts.packet_starts.size - 1, SILENT, np.uint8),
    )
    causes[sent] = fates.causes
    slots = []
    for at, outcomes in enumerate(fates.slots):
        places = (sent[frame_starts[at] : frame_starts[at + 1]] - bursts.frame_starts[at]).tolist()
        slots.append({slot: renumbered(each, places) for slot, each in outcomes.items()})
    return fates._replace(
        causes=causes,
        heard=np.diff(frame_starts).astype(np.int64) if fates.heard is None else fates.heard,
        received=fates.received and {int(sent[at]): own for at, own in fates.received.items()},
        slots=slots,
    )


def renumbered(outcome: SlotOutcome, places: list[int]) -> SlotOutcome:
    """Map packet positions back to the full frame's. A false alarm stays -1."""
    return outcome._replace(
        packets=[places[packet] for packet in outcome.packets],
        equations=[[places[p] if p >= 0 else p for p in each] for each in outcome.equations],
        missed=tuple(places[packet] for packet in outcome.missed),
    )

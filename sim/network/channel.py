"""From the attempts of some frames to the bursts that reach a receiver, each at its level."""

from collections.abc import Sequence

import numpy as np

from phy.arrays import Floats
from sim.network.records import Frame
from sim.radio.bursts import Bursts
from sim.radio.setup import Setup


def bursts_of(frames: Sequence[Frame], setup: Setup, *, by_sight: bool, with_data: bool) -> Bursts:
    """Return frames as arrays. The receiver's model adds spread, fading and noise.

    With `by_sight`, a packet's own link gives its level. Otherwise each receiver adds its path.
    """
    levels, data, group_levels = list[float](), None, setup.levels
    if (sights := [link for frame in frames for link in frame.sights]) and by_sight:
        levels = [link.level for link in sights]
    elif sights and sights[0].shadow != 1:
        groups = (packet.group for frame in frames for packet in frame.packets)
        levels = [group_levels[at] * link.shadow for at, link in zip(groups, sights, strict=True)]
    elif group_levels.count(1) < len(group_levels):
        levels = [group_levels[packet.group] for frame in frames for packet in frame.packets]
    if with_data:
        packets = enumerate(packet for frame in frames for packet in frame.packets)
        data = {at: packet.payload for at, packet in packets if packet.payload is not None}
    cells = [cells_of(frame, setup.format.carriers) for frame in frames]
    bursts = Bursts.of(frames[0].index, cells, levels, data)
    return bursts.powered(powers_of(frames)) if any(f.powers_db for f in frames) else bursts


def cells_of(frame: Frame, carriers: int) -> list[list[int]]:
    """Return each packet's bursts as a receiver numbers them: slot · carriers + carrier."""
    if not frame.carriers:
        return frame.slots
    return [
        [slot * carriers + own for slot, own in zip(slots, frame.carriers.get(at, ()), strict=True)]
        for at, slots in enumerate(frame.slots)
    ]


def powers_of(frames: Sequence[Frame]) -> Floats:
    """Return each burst's transmit power, in dB over the nominal."""
    powers_db = list[float]()
    for frame in frames:
        for position, slots in enumerate(frame.slots):
            powers_db += frame.powers_db.get(position) or [0.0] * len(slots)
    return np.array(powers_db)

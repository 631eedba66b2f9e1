"""From the attempts of some frames to the bursts that reach a receiver, each at its level."""

from collections.abc import Sequence

import numpy as np

from phy.arrays import Floats
from sim.network.records import Frame
from sim.radio.bursts import Bursts


def bursts_of(
    frames: Sequence[Frame], group_levels: Sequence[float], *, by_sight: bool, with_data: bool
) -> Bursts:
    """Return frames as arrays. The receiver's model adds spread, fading and noise.

    With `by_sight`, the link to a satellite that moves gives each packet its level.
    """
    levels, data = list[float](), None
    if frames[0].sights and by_sight:
        levels = [link.level for frame in frames for link in frame.sights]
    elif group_levels.count(1) < len(group_levels):
        levels = [group_levels[packet.group] for frame in frames for packet in frame.packets]
    if with_data:
        packets = enumerate(packet for frame in frames for packet in frame.packets)
        data = {at: packet.payload for at, packet in packets if packet.payload is not None}
    bursts = Bursts.of(frames[0].index, [frame.slots for frame in frames], levels, data)
    return bursts.powered(powers_of(frames)) if any(f.powers_db for f in frames) else bursts


def powers_of(frames: Sequence[Frame]) -> Floats:
    """Return each burst's transmit power, in dB over the nominal."""
    powers_db = list[float]()
    for frame in frames:
        for position, slots in enumerate(frame.slots):
            powers_db += frame.powers_db.get(position) or [0.0] * len(slots)
    return np.array(powers_db)

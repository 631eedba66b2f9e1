"""One frame as its pictures show it."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from sim.views.traces.reader import Row, Trace, among


class Sender(NamedTuple):
    packet: int
    group: str
    round: int | None
    """The round of cancellation that recovered it: -1 for none, and None if unknown."""
    receiver: str | None = None
    """Where there are several, a packet is a sender at each that hears it."""

    @property
    def section(self) -> str:
        """The name of the rows that it is drawn among."""
        return (
            f"{self.receiver}: {round_name(self.round)}"
            if self.receiver
            else round_name(self.round)
        )


class FrameView(NamedTuple):
    number: int
    senders: list[Sender]
    """By receiver, in the order in which they were recovered."""
    slots: list[Row]

    def rows(self) -> dict[str | None, dict[int, int]]:
        """Return for each receiver where its packets stand in `senders`."""
        found: dict[str | None, dict[int, int]] = {}
        for at, sender in enumerate(self.senders):
            found.setdefault(sender.receiver, {})[sender.packet] = at
        return found


def frame_views(trace: Trace, frames: Iterable[int]) -> dict[int, FrameView]:
    views = {frame: FrameView(frame, [], []) for frame in frames}
    for slot in trace.rows("slots", "frame", views):
        views[slot["frame"]].slots.append(slot)
    wanted = {
        packet for view in views.values() for slot in view.slots for packet in slot["packets"]
    }
    facts: dict[int, tuple[str, int | None]] = {}
    for batch in trace.scan(
        "packets", among("packet", wanted), ["packet", "group", "fate", "finished_frame"]
    ):
        for packet, group, fate, frame in zip(*batch.to_pydict().values(), strict=True):
            facts[packet] = group, frame if fate in ("delivered", "corrupted") else None
    for view in views.values():
        view.senders.extend(_senders(view, facts))
    return views


def _senders(view: FrameView, facts: Mapping[int, tuple[str, int | None]]) -> list[Sender]:
    found = {}
    for slot in view.slots:
        for at, packet in enumerate(slot["packets"]):
            group, accepted_in = facts.get(packet, ("", None))  # a killed run leaves some out
            unknown = None if accepted_in == view.number else -1
            own = slot["rounds"][at] if "rounds" in slot else unknown
            found[packet, slot.get("receiver")] = Sender(packet, group, own, slot.get("receiver"))
    return sorted(
        found.values(), key=lambda s: (s.receiver or "", s.round == -1, s.round or 0, s.packet)
    )


def round_name(number: int | None) -> str:
    names = {None: "recovered", -1: "not recovered", 0: "first pass"}
    return names.get(number, f"round {number}")


def snr_db(gain: float) -> float:
    return 20 * math.log10(max(gain, 1e-15))

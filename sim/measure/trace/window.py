"""The rows of a sliding receiver's slots, whose bursts belong to many frames."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from sim.measure.trace.header import TraceHeader
from sim.measure.trace.tables import outcome_cells
from sim.network.plan import Plan
from sim.network.records import Frame, LinkState, WindowLog
from sim.radio.attempts import Outcomes
from sim.radio.bursts import SlotOutcome

_Angle = tuple[float | None, float]
"""An attempt's elevation and Es/N0 at a receiver."""


def esn0_db_at(nominal: Sequence[LinkState], sent: Frame, position: int, gain: float) -> float:
    """Return an attempt's Es/N0 at one of several receivers, whose path has that `gain`."""
    own_db = nominal[sent.packets[position].group].esn0_db
    return own_db + 10 * math.log10(gain * sent.sights[position].shadow)


class WindowRows:
    """A slot is written when it leaves the memory, under the period that it lies in."""

    def __init__(self, plan: Plan, header: TraceHeader, symbol_rate: float) -> None:
        self._timing, self._links = plan.timing, [group.link for group in plan.groups]
        self._has_geometry = plan.moves or self._links[0].elevation_deg is not None
        self._has_levels = self._has_geometry or plan.fades is not None
        self._names, self._symbol_rate = header.receivers, symbol_rate
        self._sent: dict[int, tuple[Frame, dict[int | None, _Angle]]] = {}
        """By number, the attempts whose slots may be still to come, and how satellites see them."""

    def take(self, log: WindowLog, period: int) -> None:
        """Note a period's new attempts, and forget those whose slots have all been written."""
        sent, oldest = self._sent, period - self._timing.verdict_frames - 3
        while sent and sent[number := next(iter(sent))][0].index < oldest:
            del sent[number]
        for frames, hearers in log.begun:
            sent.update({number: (frame, {}) for number, frame in frames.items()})
            for at, receiver, gain, elevation_deg in zip(
                *(c.tolist() for c in (hearers or ())[:4]), strict=True
            ):
                frame, angles = sent[next(iter(frames)) + at]
                angles[receiver] = elevation_deg, esn0_db_at(self._links, frame, 0, gain)

    def hearings(self, log: WindowLog) -> Iterator[tuple[int, int, bool]]:
        """Yield a packet's id and one of several receivers that has heard it, or decoded it."""
        for frames, _ in log.begun if self._names else ():
            for frame, angles in map(self._sent.__getitem__, frames):
                for receiver in (angles or range(len(self._names))) if len(frame.slots[0]) else ():
                    yield frame.packets[0].id, receiver or 0, False
        for number, receiver in log.decoded:
            yield self._sent[number][0].packets[0].id, receiver, True

    def rows(self, outcomes: Outcomes) -> Iterator[tuple[Any, ...]]:
        for receiver, slots in outcomes.items():
            for number, slot in sorted(slots.items()):
                yield self._row(receiver, number, slot)

    def _row(self, receiver: int | None, cell: int, slot: SlotOutcome) -> tuple[Any, ...]:
        timing, frames = self._timing, [self._sent[each][0] for each in slot.packets]
        number, carrier = divmod(cell, timing.carriers)
        ids = {-1: -1} | {
            each: f.packets[0].id for each, f in zip(slot.packets, frames, strict=True)
        }
        places = [number - frame.turn * timing.slots // timing.span for frame in frames]
        bursts = list(zip(frames, places, strict=True))
        angles = [self._angle(each, receiver) for each in slot.packets if self._has_levels]
        powers_db = [
            f.powers_db[0][f.slots[0].index(at)] if f.powers_db else 0.0 for f, at in bursts
        ]
        return (
            *divmod(number, timing.slots),
            number * timing.slot_s,
            *outcome_cells(slot, ids, self._symbol_rate),
            [elevation_deg for elevation_deg, _ in angles if self._has_geometry],
            [esn0_db for _, esn0_db in angles],
            powers_db if any(frame.powers_db for frame in frames) else [],
            [],
            None if receiver is None else self._names[receiver],
            [frame.start_s + place * timing.slot_s for frame, place in bursts],
            carrier,
        )

    def _angle(self, number: int, receiver: int | None) -> _Angle:
        frame, angles = self._sent[number]
        link = frame.sights[0] if frame.sights else self._links[frame.packets[0].group]
        return angles.get(receiver, (link.elevation_deg, link.esn0_db))

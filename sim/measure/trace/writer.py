"""The listener that turns a network's packets, slots and frames into the rows of a trace."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from sim.atomic import write_atomically
from sim.measure.trace.header import HEADER, TraceHeader
from sim.measure.trace.tables import TraceTables, outcome_cells
from sim.measure.trace.window import WindowRows, esn0_db_at
from sim.network import waits
from sim.network.plan import Plan
from sim.network.records import (
    GATEWAY_NAME,
    Decisions,
    Decoded,
    Frame,
    Hearing,
    IdlePeriod,
    LinkState,
    Packet,
    WindowLog,
)
from sim.network.traffic import terminal_names
from sim.radio.attempts import Outcomes
from sim.radio.bursts import CAUSES, SlotOutcome
from sim.sky import earth


@dataclass(slots=True)
class _Open:
    """An unfinished packet. It has its own counts, as the `Packet` may be frames ahead by now."""

    packet: Packet
    attempts: int = 0
    replicas: int = 0
    energy: float = 0.0
    link: LinkState | None = None
    on_air_s: tuple[float, float] | None = None
    """The start and the end of its latest attempt's frame."""
    receivers: dict[int, bool] = field(default_factory=dict)
    """Those of several that heard any attempt, and whether each decoded one."""
    is_decoded: bool = False


def _backlogs(frames: Frame | IdlePeriod) -> list[int]:
    own = zip(frames.queued, frames.retrying, strict=True)
    return [a + b for a, b in own] if frames.backlog else []


class TraceWriter:
    def __init__(self, folder: Path, plan: Plan, header: TraceHeader, symbol_rate: float) -> None:
        self._folder, self._header, self._symbol_rate = folder, header, symbol_rate
        self._timing, self._links = plan.timing, [group.link for group in plan.groups]
        self._has_geometry = plan.moves or self._links[0].elevation_deg is not None
        self._has_levels = self._has_geometry or plan.fades is not None
        self._places = [group.visibility.place for group in plan.groups if group.visibility]
        self._open: dict[int, _Open] = {}
        self._groups, self._has_paths = [*header.groups, GATEWAY_NAME], bool(plan.constellation)
        self._names: dict[int, str] = {}
        for group in plan.groups:
            self._names.update(enumerate(terminal_names(group.keys), group.first))
        self._write_header(header)
        self._tables, self._window = TraceTables(folder), WindowRows(plan, header, symbol_rate)

    def record(self, frame: Frame, decisions: Decisions) -> None:
        measured, rows = frame.index >= self._header.warmup_frames, self._tables.rows
        for packet in frame.arrivals:
            self._open[packet.id] = _Open(packet)
        for sent in frame.own_frames or [frame]:
            self._note_attempts(sent)
        if log := frame.reception.log:
            self._note_window(log, frame.index)
        rows["recorded"] += [
            (frame.index, frame.start_s, terminal, self._groups[group], *named)
            for terminal, group, *named in frame.recorded
        ]
        solved = 0
        for decoded in decisions:
            rows["slots"] += self._slot_rows(decoded, decoded.slots or {}, None)
            for hearing in decoded.relay.hearings if decoded.relay else ():
                rows["slots"] += self._slot_rows(decoded, hearing.slots, hearing)
                for position, is_decoded in zip(hearing.packets, hearing.decoded, strict=True):
                    own = self._open[decoded.sent.packets[position].id].receivers
                    own[hearing.receiver] = is_decoded or own.get(hearing.receiver, False)
            if frame.reception.log and decoded.causes[0] in (None, "false_equation"):
                self._open[decoded.sent.packets[0].id].is_decoded = True
            solved += decoded.causes.count(None) + decoded.causes.count("false_equation")
        for packet in frame.finished:
            rows["packets"].append(
                self._packet_row(self._open.pop(packet.id), frame.index, measured)
            )
        sizes = len(frame.arrivals), len(frame.packets), sum(map(len, frame.slots))
        outcome = frame.reception.rank, solved, frame.backlog, measured, _backlogs(frame)
        rows["frames"].append((frame.index, frame.start_s, *sizes, *outcome))
        self._tables.flush_if_due()

    def add_slots(self, outcomes: Outcomes) -> None:
        """Add the slots of a sliding receiver."""
        self._tables.rows["slots"] += self._window.rows(outcomes)

    def _note_window(self, log: WindowLog, period: int) -> None:
        self._window.take(log, period)
        for outcomes in log.slots:
            self.add_slots(outcomes)
        for packet, receiver, is_decoded in self._window.hearings(log):
            if entry := self._open.get(packet):
                entry.receivers[receiver] = is_decoded or entry.receivers.get(receiver, False)

    def skip(self, idle: IdlePeriod) -> None:
        frames, warmup = range(idle.first, idle.first + idle.frames), self._header.warmup_frames
        self._tables.add_idle(frames, self._timing.frame_s, warmup, idle.backlog, _backlogs(idle))
        self._tables.flush_if_due()

    def close(self, *, complete: bool, passes: Sequence[Sequence[float]] = ()) -> None:
        pending = (self._packet_row(entry, None, True) for entry in self._open.values())
        self._tables.rows["packets"] += pending
        self._tables.flush()
        self._write_header(replace(self._header, complete=complete, passes=passes))

    def _links_of(self, frame: Frame) -> list[LinkState]:
        return frame.sights or [self._links[packet.group] for packet in frame.packets]

    def _note_attempts(self, frame: Frame) -> None:
        on_air_s = frame.start_s, frame.end_s
        for packet, slots, link in zip(
            frame.packets, frame.slots, self._links_of(frame), strict=True
        ):
            entry = self._open[packet.id]
            entry.attempts, entry.link, entry.on_air_s = entry.attempts + 1, link, on_air_s
            entry.replicas += len(slots)
            entry.energy += len(slots)
        for position, own in frame.powers_db.items():
            self._open[frame.packets[position].id].energy += sum(10 ** (p / 10) - 1 for p in own)

    def _angles(
        self, sent: Frame, hearing: Hearing | None
    ) -> dict[int, tuple[float | None, float]]:
        """Return each packet's elevation and Es/N0 at a receiver, if geometry or fades set them."""
        if not hearing or not self._has_paths:
            links = self._links_of(sent) if self._has_levels else []
            return {at: (link.elevation_deg, link.esn0_db) for at, link in enumerate(links)}
        seen = zip(hearing.packets, hearing.elevations_deg, hearing.gains, strict=True)
        return {
            at: (elevation_deg, esn0_db_at(self._links, sent, at, gain))
            for at, elevation_deg, gain in seen
        }

    def _slot_rows(
        self, decoded: Decoded, slots: dict[int, SlotOutcome], hearing: Hearing | None
    ) -> Iterator[tuple[Any, ...]]:
        """Yield the rows of the only receiver, or of one `hearing` among several."""
        if not slots:
            return
        sent, causes = decoded.sent, dict(zip(decoded.positions, decoded.causes, strict=True))
        failed = {at for at, cause in causes.items() if cause}
        if hearing:
            failed = {
                at for at, own in zip(hearing.packets, hearing.decoded, strict=True) if not own
            }
        ids, angles = [*(packet.id for packet in sent.packets), -1], self._angles(sent, hearing)
        powers = {
            (position, slot): power_db
            for position, own in sent.powers_db.items()
            for slot, power_db in zip(sent.slots[position], own, strict=True)
        }
        for cell, slot in sorted(slots.items()):
            number, carrier = divmod(cell, self._timing.carriers)
            yield (
                sent.index,
                number,
                sent.start_s + number * self._timing.slot_s,
                *outcome_cells(slot, ids, self._symbol_rate),
                [angles[at][0] for at in slot.packets] if self._has_geometry else [],
                [angles[at][1] for at in slot.packets] if angles else [],
                [powers.get((at, number), 0.0) for at in slot.packets] if powers else [],
                slot.rounds or [-1 if at in failed else 0 for at in slot.packets],
                self._header.receivers[hearing.receiver] if hearing else None,
                [],
                carrier,
            )

    def _packet_row(self, entry: _Open, frame: int | None, measured: bool) -> tuple[Any, ...]:
        """Return a packet's row. `frame` is the one that settled its fate, if any has."""
        packet, link = entry.packet, entry.link
        ending: tuple[Any, ...] = None, "pending", None, None
        if frame is not None:
            ending = packet.finished_s, packet.fate, packet.cause, packet.pass_wait_s
        finished_s, fate, cause, pass_wait_s = ending
        who = packet.id, packet.terminal, self._names.get(packet.terminal)
        times = packet.generated_s, packet.first_sent_s if entry.attempts else None, finished_s
        effort = entry.attempts, entry.replicas, packet.queue_length
        seen = (link.elevation_deg, link.esn0_db, link.propagation_s) if link else [None] * 3
        return (
            *(*who, self._header.groups[packet.group], *times, frame, *effort),
            *(fate, cause, measured, pass_wait_s, *seen, entry.energy),
            *self._waits(entry, finished=frame is not None),
            *(
                earth.coordinates(self._places[packet.group](packet.terminal))
                if self._places
                else [None] * 2
            ),
            *self._way(entry, finished=frame is not None),
        )

    def _way(self, entry: _Open, *, finished: bool) -> tuple[Any, ...]:
        """Return the cells on who heard and decoded a packet, and how it reached the ground."""
        if not (names := self._header.receivers):
            return (None,) * 5
        heard = sorted(entry.receivers)
        lists = [names[at] for at in heard], [names[at] for at in heard if entry.receivers[at]]
        if not finished or not (route := entry.packet.route):
            return *lists, None, None, None
        station = self._header.stations[route.station] if route.station >= 0 else None
        return *lists, names[route.receiver], station, route.by_ground

    def _waits(self, entry: _Open, *, finished: bool) -> tuple[Any, ...]:
        """Return the cells on a packet's waits. For a pending one, up to its latest attempt."""
        packet, known = entry.packet, entry.packet.waits or []
        seconds: Iterable[float | None] = [None] * len(waits.PARTS)
        if finished:
            if packet.cause in CAUSES or packet.route or entry.is_decoded:
                known = waits.whole(packet, self._timing.propagation_s)
            seconds = waits.totals(packet.generated_s, known).values()
        elif entry.on_air_s:
            from_s, to_s = entry.on_air_s
            before = [each for each in known if each[1] <= from_s]
            known = [*(before or [("frame", from_s)]), ("air", to_s)]
        else:
            known = []
        return *seconds, [part for part, _ in known], [until_s for _, until_s in known]

    def _write_header(self, header: TraceHeader) -> None:
        write_atomically(self._folder / HEADER, json.dumps(asdict(header), indent=1).encode())

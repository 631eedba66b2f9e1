"""Streaming a run's packets, slots and frames to Parquet."""

import json
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from sim.atomic import write_atomically
from sim.network import waits
from sim.network.outlook import fixed_sight
from sim.network.records import Frame, Lull, Packet, Sight
from sim.network.traffic import terminal_names
from sim.radio.bursts import CAUSES
from sim.results.trace_header import FORMAT, HEADER, About, TraceHeader
from sim.scenario.radio import Radio
from sim.scenario.schema import Settings

_INT, _FLOAT, _TEXT, _IDS = pa.int64(), pa.float64(), pa.string(), pa.list_(pa.int64())
COLUMNS = {
    "packets": {
        "packet": _INT,
        "terminal": _INT,
        "terminal_name": _TEXT,
        "group": _TEXT,
        "generated_s": _FLOAT,
        "first_sent_s": _FLOAT,
        "finished_s": _FLOAT,
        "finished_frame": _INT,
        "attempts": _INT,
        "replicas": _INT,
        "queue_length": _INT,
        "fate": _TEXT,
        "cause": _TEXT,
        "measured": pa.bool_(),
        "pass_wait_s": _FLOAT,
        "elevation_deg": _FLOAT,
        "esn0_db": _FLOAT,
        "propagation_s": _FLOAT,
        "energy": _FLOAT,
        **{f"delay_{part}_s": _FLOAT for part in waits.PARTS},
        "waits": pa.list_(_TEXT),
        "waits_until_s": pa.list_(_FLOAT),
    },
    "slots": {
        "frame": _INT,
        "slot": _INT,
        "start_s": _FLOAT,
        "packets": _IDS,
        "gains": pa.list_(_FLOAT),
        "equations": pa.list_(_IDS),
        "over_limit": pa.bool_(),
        "missed": _IDS,
        "phases": pa.list_(_FLOAT),
        "offsets_hz": pa.list_(_FLOAT),
        "elevations_deg": pa.list_(_FLOAT),
        "esn0_db": pa.list_(_FLOAT),
        "powers_db": pa.list_(_FLOAT),
        "rounds": _IDS,
    },
    "recorded": {
        "frame": _INT,
        "time_s": _FLOAT,
        "terminal": _INT,
        "group": _TEXT,
        "name": _TEXT,
        "value": _FLOAT,
    },
    "frames": {
        "frame": _INT,
        "start_s": _FLOAT,
        "generated": _INT,
        "active": _INT,
        "replicas": _INT,
        "rank": _INT,
        "solved": _INT,
        "backlog": _INT,
        "measured": pa.bool_(),
        "group_backlogs": _IDS,
    },
}
_PART_ROWS = 20_000
_PART_SECONDS = 2.0
_LULL_ROWS = 1_000_000
_LULL_ENCODING = {
    "use_dictionary": ["generated", "active", "replicas", "rank", "solved", "backlog"],
    "column_encoding": {"frame": "DELTA_BINARY_PACKED", "start_s": "BYTE_STREAM_SPLIT"},
    "compression": "zstd",
}


@dataclass(slots=True)
class _Open:
    """A packet that is not finished. It counts for itself, as the packet may be frames ahead."""

    packet: Packet
    attempts: int = 0
    replicas: int = 0
    energy: float = 0.0
    sight: Sight | None = None
    sent_s: float | None = None
    """The start of its latest attempt."""


def _backlogs(stretch: Frame | Lull) -> list[int]:
    own = zip(stretch.queued, stretch.retrying, strict=True)
    return [a + b for a, b in own] if stretch.backlog else []


class TraceWriter:
    """Each table is a folder of whole files, so whatever a killed run leaves behind opens."""

    def __init__(self, folder: Path, settings: Settings, about: About) -> None:
        self._about, self._frame_s = about, settings.frame_s
        self._folder, self._settings, self._slot_s = folder, settings, settings.slot_s
        self._warmup = settings.frames(settings.warmup)
        self._rows: dict[str, list[tuple[Any, ...]]] = {table: [] for table in COLUMNS}
        self._open: dict[int, _Open] = {}
        self._sights = [fixed_sight(settings, group) for group in settings.terminals]
        self._names: dict[int, str] = {}
        first = 0
        for group in settings.terminals:
            self._names.update(enumerate(terminal_names(group), first))
            first += group.count
        self._write_header(complete=False)
        for part in folder.glob("*/part-[0-9][0-9][0-9][0-9][0-9][0-9].parquet"):
            part.unlink()  # of an interrupted run of this same point
        self._part = 0
        self._flush()

    def record(self, frame: Frame) -> None:
        measured, reception = frame.index >= self._warmup, frame.reception
        for packet in frame.arrivals:
            self._open[packet.id] = _Open(packet)
        sights = frame.sights or [self._sights[packet.group] for packet in frame.packets]
        for packet, slots, sight in zip(frame.packets, frame.slots, sights, strict=True):
            entry = self._open[packet.id]
            entry.attempts, entry.sight, entry.sent_s = entry.attempts + 1, sight, frame.start_s
            entry.replicas += len(slots)
            entry.energy += len(slots)
        powers: dict[tuple[int, int], float] = {}
        for position, own in frame.powers_db.items():
            self._open[frame.packets[position].id].energy += sum(10 ** (p / 10) - 1 for p in own)
            powers |= {(position, s): p for s, p in zip(frame.slots[position], own, strict=True)}
        self._rows["recorded"] += [
            (frame.index, frame.start_s, terminal, self._settings.terminals[group].name, *named)
            for terminal, group, *named in frame.recorded
        ]
        in_orbit = self._settings.link.orbit.is_given
        for packet in frame.finished:
            ending = packet.finished_s, frame.index, packet.fate, packet.cause, measured
            self._add_packet(self._open.pop(packet.id), *ending)
        ids = [*(packet.id for packet in frame.packets), -1]
        self._rows["slots"] += [
            (
                frame.index,
                number,
                frame.start_s + number * self._slot_s,
                [ids[position] for position in slot.packets],
                slot.gains,
                [[ids[position] for position in equation] for equation in slot.equations],
                slot.over_limit,
                [ids[position] for position in slot.missed],
                slot.phases,
                [offset * self._settings.link.symbol_rate for offset in slot.offsets],
                [sights[position].elevation_deg for position in slot.packets] if in_orbit else [],
                [sights[position].esn0_db for position in slot.packets] if in_orbit else [],
                [powers.get((position, number), 0.0) for position in slot.packets]
                if powers
                else [],
                slot.rounds or [-1 if reception.causes[at] else 0 for at in slot.packets],
            )
            for number, slot in sorted((reception.slots or {}).items())
        ]
        solved = reception.causes.count(None) + reception.causes.count("false_equation")
        sizes = len(frame.arrivals), len(frame.packets), sum(map(len, frame.slots))
        self._rows["frames"].append(
            (
                frame.index,
                frame.start_s,
                *sizes,
                reception.rank,
                solved,
                frame.backlog,
                measured,
                _backlogs(frame),
            )
        )
        self._flush_if_due()

    def skip(self, lull: Lull) -> None:
        """Give each empty frame its row. Long lulls go straight into parts of their own."""
        end, frame_s = lull.first + lull.frames, self._settings.frame_s
        backlogs = _backlogs(lull)
        if lull.frames < _PART_ROWS:
            self._rows["frames"] += [
                (
                    frame,
                    frame * frame_s,
                    0,
                    0,
                    0,
                    0,
                    0,
                    lull.backlog,
                    frame >= self._warmup,
                    backlogs,
                )
                for frame in range(lull.first, end)
            ]
            self._flush_if_due()
            return
        self._flush()
        for first in range(lull.first, end, _LULL_ROWS):
            frames = np.arange(first, min(first + _LULL_ROWS, end))
            none = np.zeros_like(frames)
            columns = frames, frames * frame_s, *[none] * 5, none + lull.backlog
            by_group = pa.repeat(pa.scalar(backlogs, _IDS), frames.size)
            self._write("frames", [*columns, frames >= self._warmup, by_group], _LULL_ENCODING)
            self._part += 1

    def _flush_if_due(self) -> None:
        if max(map(len, self._rows.values())) >= _PART_ROWS or time.monotonic() > self._due:
            self._flush()

    def close(self, *, complete: bool, passes: Sequence[Sequence[float]] = ()) -> None:
        for entry in self._open.values():
            self._add_packet(entry, None, None, "pending", None, True)
        self._flush()
        self._write_header(complete=complete, passes=passes)

    def _add_packet(
        self,
        entry: _Open,
        finished_s: float | None,
        frame: int | None,
        fate: str,
        cause: str | None,
        measured: bool,
    ) -> None:
        packet = entry.packet
        who = packet.id, packet.terminal, self._names.get(packet.terminal)
        group = self._settings.terminals[packet.group].name
        times = packet.generated_s, packet.first_sent_s if entry.attempts else None, finished_s
        effort = entry.attempts, entry.replicas, packet.queue_length
        waited_s, sight = None if finished_s is None else packet.pass_wait_s, entry.sight
        seen = (sight.elevation_deg, sight.esn0_db, sight.propagation_s) if sight else [None] * 3
        ending = fate, cause, measured, waited_s, *seen, entry.energy
        self._rows["packets"].append(
            (*who, group, *times, frame, *effort, *ending, *self._waits(entry, frame))
        )

    def _waits(self, entry: _Open, frame: int | None) -> tuple[Any, ...]:
        """Of a pending packet, they go up to its latest attempt."""
        packet, sent_s = entry.packet, entry.sent_s
        if frame is None:
            known = [each for each in packet.waits or () if each[1] <= (sent_s or 0)]
            if sent_s is not None:
                known = [*(known or [("frame", sent_s)]), ("air", sent_s + self._frame_s)]
            seconds: Iterable[float | None] = [None] * len(waits.PARTS)
        else:
            known = waits.whole(packet, sent_s if packet.cause in CAUSES else None, self._frame_s)
            seconds = waits.totals(packet.generated_s, known).values()
        return *seconds, [part for part, _ in known], [until_s for _, until_s in known]

    def _flush(self) -> None:
        for table, types in COLUMNS.items():  # frames come last, so a frame's rows are all there
            rows, self._rows[table] = self._rows[table], []
            if rows or not self._part:
                columns = list(zip(*rows, strict=True)) or [()] * len(types)
                self._write(table, [list(column) for column in columns], {})
        self._part += 1
        # Parts come less often as a run goes on, so that a long one does not make too many.
        self._due = time.monotonic() + _PART_SECONDS * min(self._part, 30)

    def _write(self, table: str, columns: list[Any], options: Mapping[str, Any]) -> None:
        sink = pa.BufferOutputStream()
        pq.write_table(pa.table(columns, schema=pa.schema(COLUMNS[table])), sink, **options)
        path = self._folder / table / f"part-{self._part:06}.parquet"
        write_atomically(path, sink.getvalue().to_pybytes())

    def _write_header(self, *, complete: bool, passes: Sequence[Sequence[float]] = ()) -> None:
        settings, radio = self._settings, Radio(self._settings)
        header = TraceHeader(
            FORMAT,
            complete,
            settings.frame.slots,
            self._slot_s,
            settings.propagation_s,
            self._warmup,
            settings.terminal_count,
            radio.collision_limit,
            settings.code.load().rate,
            radio.payload_bits,
            settings.symbol_bits,
            passes,
            [group.name for group in settings.terminals],
            *self._about,
        )
        write_atomically(self._folder / HEADER, json.dumps(asdict(header), indent=1).encode())

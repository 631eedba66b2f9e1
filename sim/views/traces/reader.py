"""Reading a trace back."""

import contextlib
import functools
import itertools
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds
from pydantic import TypeAdapter

from phy.arrays import Floats, Indices
from sim.errors import InputError
from sim.measure.trace.header import FORMAT, HEADER, TraceHeader
from sim.network.waits import PARTS
from sim.radio.attempts import TICKS
from sim.scenario.syntax.units import ceiling

_HEADER = TypeAdapter(TraceHeader)
Row = dict[str, Any]
"""One row of a table, by column."""


PLAIN = (
    *("packet", "terminal", "terminal_name", "group", "generated_s", "first_sent_s"),
    *("finished_s", "finished_frame", "attempts", "queue_length", "fate", "cause"),
)
WAY = ("heard_by", "decoded_by", "receiver", "station", "solved_on_ground")
"""The columns of packets that are filled where receivers pass them on to the ground."""
PART_COLUMNS = tuple(f"delay_{part}_s" for part in PARTS)


def among(column: str, values: Iterable[int]) -> Any:
    """Return a filter for some values, with their bounds so that whole files can be skipped."""
    wanted, field = np.fromiter(values, np.int64), ds.field(column)
    low, high = (wanted.min(), wanted.max()) if wanted.size else (0, -1)
    return (field >= low) & (field <= high) & field.isin(wanted)


def at_receiver(slot: Row) -> str:
    """Return the words that name a slot's receiver, if it is one of several."""
    return f" at {slot['receiver']}" if slot.get("receiver") else ""


def carrier_of(slot: Row) -> int:
    """Traces of earlier releases have one carrier, and no such column."""
    carrier: int = slot.get("carrier", 0)
    return carrier


def is_solved(packet: Row) -> bool:
    """One that was decoded on board may still be lost on its way down."""
    return packet["fate"] in ("delivered", "corrupted") or bool(packet.get("receiver"))


class Trace:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        try:
            fields = json.loads((folder / HEADER).read_bytes())
            newer = fields["format"] > FORMAT
            if not newer:
                self.header = _HEADER.validate_python(fields)
        except (OSError, ValueError, TypeError, KeyError) as error:
            raise InputError(
                f"{folder / HEADER} cannot be read ({error}); run again with --trace"
            ) from None
        if newer:
            raise InputError(f"{folder} is from a later release; upgrade seekdecode to read it")
        self.frame_s = self.header.slots * self.header.slot_s
        self.cells = self.header.slots * self.header.carriers
        """A frame's slots on all carriers. Loads and throughputs are in packets a cell."""
        self.own_frames = self.header.start != "common"
        """If so, a frame of the tables is only a period of time, of a frame's length."""

    def in_slots(self, time_s: float) -> float:
        """Return a burst's or a frame's start in slots, on the exact grid that the run used."""
        return round(time_s / self.header.slot_s * TICKS) / TICKS

    def where(self, slot: Row) -> str:
        """Return the words that tell a row of `slots` from the others of its time slot."""
        carrier = f" on carrier {carrier_of(slot)}" if self.header.carriers > 1 else ""
        return carrier + at_receiver(slot)

    def scan(self, table: str, where: Any = None, columns: Sequence[str] | None = None) -> Any:
        """Yield a table in small batches, with those `columns` that this trace has."""
        with self._opened(table) as dataset:
            known = columns and [name for name in columns if name in dataset.schema.names]
            options = {"batch_readahead": 1, "fragment_readahead": 1, "use_threads": False}
            yield from filter(len, dataset.to_batches(columns=known, filter=where, **options))

    @contextlib.contextmanager
    def _opened(self, table: str) -> Iterator[Any]:
        try:
            yield ds.dataset(self.folder / table, format="parquet")
        except (pa.ArrowException, OSError) as error:
            raise InputError(
                f"{self.folder / table} is damaged ({error}); delete the trace and run again"
            ) from None

    def tables(self) -> dict[str, pa.Table]:
        found = {}
        for name in "packets", "slots", "frames", "recorded":
            if name != "recorded" or self.has_recorded:
                with self._opened(name) as dataset:
                    found[name] = dataset.to_table()
        return found

    @functools.cached_property
    def frames(self) -> int:
        with self._opened("frames") as dataset:
            return int(dataset.count_rows())

    @functools.cached_property
    def packet_count(self) -> int:
        with self._opened("packets") as dataset:
            return int(dataset.count_rows())

    @functools.cached_property
    def names_waits(self) -> bool:
        """False for a trace of release 0.1.0, whose waits have to be worked out."""
        with self._opened("packets") as dataset:
            return "waits" in dataset.schema.names

    @functools.cached_property
    def groups(self) -> list[str]:
        if self.header.groups:
            return list(self.header.groups)
        firsts: dict[str, int] = {}
        for batch in self.scan("packets", None, ["group", "terminal"]):
            least = pa.table(batch).group_by("group").aggregate([("terminal", "min")])
            firsts |= {row["group"]: row["terminal_min"] for row in least.to_pylist()}
        return sorted(firsts, key=firsts.__getitem__)

    def answer_s(self, propagation_s: float | None = None) -> float:
        """Return the time from a success's end on the air to its answer, for a terminal in view.

        With common frames, an answer is used only at the start of one.
        """
        trip_s = 2 * (propagation_s or self.header.propagation_s)
        return trip_s if self.own_frames else ceiling(trip_s / self.frame_s) * self.frame_s

    def packets(self, where: Any) -> list[Row]:
        """Return packets. `waits` has each wait and when it ended.

        For each attempt, `starts_s` has its start and `sent` the frame in which that lies.
        """
        columns = [
            *PLAIN,
            *("propagation_s", "elevation_deg", "esn0_db"),
            "waits",
            "waits_until_s",
            *(WAY if self.header.receivers else ()),
        ]
        rows = [row for batch in self.scan("packets", where, columns) for row in batch.to_pylist()]
        if not self.names_waits:
            sent = self._attempts([row["packet"] for row in rows if row["attempts"] > 1])
        for row in rows:
            if self.names_waits:
                row["waits"] = list(zip(row["waits"], row.pop("waits_until_s"), strict=True))
            else:
                row["waits"] = self._waits(row, sent.get(row["packet"]))
            row["starts_s"], row["sent"] = self._starts(row)
        return rows

    def _starts(self, row: Row) -> tuple[list[float], list[int]]:
        if not self.own_frames:
            ends_s = (until_s for part, until_s in row["waits"] if part == "air")
            frames = [round(end_s / self.frame_s) - 1 for end_s in ends_s]
            return [frame * self.frame_s for frame in frames], frames
        pairs = itertools.pairwise([("", row["generated_s"]), *row["waits"]])
        starts_s = [since_s for (_, since_s), (part, _) in pairs if part == "air"]
        return starts_s, [int(self.in_slots(each)) // self.header.slots for each in starts_s]

    def attempts(self, batch: Any) -> tuple[Indices, Floats, np.ndarray]:
        """Return for each attempt of a batch of packets its packet's position, its start, and
        whether the receiver's verdict on it settled the packet's fate."""
        if not self.names_waits:
            rows = zip(*(batch[n].to_pylist() for n in ("packet", "first_sent_s")), strict=True)
            sent = [
                self._retried.get(packet) or ([] if s is None else [round(s / self.frame_s)])
                for packet, s in rows
            ]
            owners = np.repeat(np.arange(len(sent)), list(map(len, sent)))
            starts_s = np.fromiter(itertools.chain(*sent), float) * self.frame_s
            return owners, starts_s, np.zeros(owners.size, bool)
        parts, ends_s = batch["waits"].flatten(), np.asarray(batch["waits_until_s"].flatten())
        airs = np.flatnonzero(np.asarray(pc.equal(parts, "air")))
        owners = np.asarray(batch["waits"].value_parent_indices(), np.int64)
        is_way = np.append(np.asarray(pc.equal(parts, "propagation")), False)
        starts_s = (np.round(ends_s[airs] / self.frame_s) - 1) * self.frame_s
        if self.own_frames:
            is_first = (np.diff(owners, prepend=-1) != 0)[airs]
            generated_s = np.asarray(batch["generated_s"])[owners[airs]]
            starts_s = np.where(is_first, generated_s, ends_s[airs - 1])
        return owners[airs], starts_s, is_way[airs + 1]

    def frames_of(self, starts_s: Floats) -> Indices:
        """Return the frames in which attempts begin, on the grid of `in_slots`."""
        ticks = np.round(starts_s / self.header.slot_s * TICKS).astype(np.int64)
        return ticks // (TICKS * self.header.slots)

    @functools.cached_property
    def _retried(self) -> dict[int, list[int]]:
        batches = self.scan("packets", ds.field("attempts") > 1, ["packet"])
        return self._attempts([packet for each in batches for packet in each["packet"].to_pylist()])

    def _attempts(self, packets: Sequence[int]) -> dict[int, list[int]]:
        """Return the frames in which some packets were sent, from the table of slots."""
        wanted, found = pa.array(packets, pa.int64()), defaultdict(set)
        for batch in self.scan("slots", None, ["frame", "packets"]) if packets else ():
            ids = batch["packets"].flatten()
            frames, own = (
                batch["frame"].take(batch["packets"].value_parent_indices()),
                pc.is_in(ids, wanted),
            )
            for packet, frame in zip(
                *(x.filter(own).to_pylist() for x in (ids, frames)), strict=True
            ):
                found[packet].add(frame)
        return {packet: sorted(frames) for packet, frames in found.items()}

    def _waits(self, row: Row, frames: list[int] | None) -> list[tuple[str, float]]:
        """Reconstruct an old trace's waits: queue before sending, and back-off after answers."""
        frame_s, end_s = self.frame_s, row["finished_s"]
        waits = [("frame", (row["generated_s"] // frame_s + 1) * frame_s)]
        first_s = [row["first_sent_s"]] if row["attempts"] else []
        starts_s = [f * frame_s for f in frames] if frames else first_s
        for number, start_s in enumerate(starts_s):
            if number:
                waits.append(("answer", waits[-1][1] + self.answer_s()))
            waits += [("backoff" if number else "queue", start_s), ("air", start_s + frame_s)]
        if end_s is not None and row["cause"] not in ("deadline", "queue_full"):
            waits.append(("propagation", end_s))
        elif end_s is not None:
            if starts_s:
                waits.append(("answer", waits[-1][1] + self.answer_s()))
            waits = [(part, min(until_s, end_s)) for part, until_s in waits]
            waits.append(("backoff" if starts_s else "queue", end_s))
        before = [row["generated_s"], *(until_s for _, until_s in waits)]
        return [
            wait for wait, since_s in zip(waits, before, strict=False) if wait[1] > since_s + 1e-9
        ]

    def parts(self, delivered: Any) -> Floats:
        """Return (packets, PARTS) for a batch of delivered packets, as `packets` names them."""
        if self.names_waits:
            none, own = np.zeros(len(delivered)), delivered.schema.names  # 0.2.0 has no stores
            return np.column_stack([delivered[c] if c in own else none for c in PART_COLUMNS])
        made_s, sent_s, end_s, attempts = (
            np.asarray(delivered[name])
            for name in ("generated_s", "first_sent_s", "finished_s", "attempts")
        )
        edge_s = np.minimum((made_s // self.frame_s + 1) * self.frame_s, sent_s)
        known = {
            "frame": edge_s - made_s,
            "queue": sent_s - edge_s,
            "air": attempts * self.frame_s,
            "answer": (attempts - 1) * self.answer_s(),
            "propagation": self.header.propagation_s + 0 * made_s,
        }
        known["backoff"] = (end_s - made_s - sum(known.values())) * (attempts > 1)
        return np.column_stack([known.get(part, 0 * made_s) for part in PARTS])

    @property
    def has_recorded(self) -> bool:
        """False for a trace of release 0.1.0, which has no such table."""
        return (self.folder / "recorded").is_dir()

    def rows(self, table: str, column: str, values: Iterable[int]) -> list[Row]:
        """Return the rows whose `column` has one of the `values`."""
        return [
            row for batch in self.scan(table, among(column, values)) for row in batch.to_pylist()
        ]

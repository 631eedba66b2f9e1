"""A trace's tables on disk. Each is a folder of whole Parquet files, so a killed run's opens."""

import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from sim.atomic import write_atomically
from sim.network import waits
from sim.radio.bursts import SlotOutcome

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
        "latitude_deg": _FLOAT,
        "longitude_deg": _FLOAT,
        "heard_by": pa.list_(_TEXT),
        "decoded_by": pa.list_(_TEXT),
        "receiver": _TEXT,
        "station": _TEXT,
        "solved_on_ground": pa.bool_(),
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
        "receiver": _TEXT,
        "starts_s": pa.list_(_FLOAT),
        "carrier": _INT,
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
"""A file is written once a table has so many rows waiting, which bounds the memory."""
_PART_SECONDS, _SLOWEST_PACE = 2.0, 30
"""A file is also written after a time: these seconds times the files so far, up to this count."""
_IDLE_ROWS = 1_000_000
_IDLE_ENCODING = {
    "use_dictionary": ["generated", "active", "replicas", "rank", "solved", "backlog"],
    "column_encoding": {"frame": "DELTA_BINARY_PACKED", "start_s": "BYTE_STREAM_SPLIT"},
    "compression": "zstd",
}


def outcome_cells(
    slot: SlotOutcome, ids: Sequence[int] | Mapping[int, int], symbol_rate: float
) -> tuple[Any, ...]:
    """Return a slot's cells from `packets` to `offsets_hz`. `ids` has each packet's id."""
    return (
        [ids[at] for at in slot.packets],
        slot.gains,
        [[ids[at] for at in equation] for equation in slot.equations],
        slot.over_limit,
        [ids[at] for at in slot.missed],
        slot.phases,
        [offset * symbol_rate for offset in slot.offsets],
    )


class TraceTables:
    def __init__(self, folder: Path) -> None:
        self._folder, self._part = folder, 0
        self.rows: dict[str, list[tuple[Any, ...]]] = {table: [] for table in COLUMNS}
        """The rows that wait to be written, with their cells in the order of `COLUMNS`."""
        for part in folder.glob("*/part-[0-9][0-9][0-9][0-9][0-9][0-9].parquet"):
            part.unlink()  # of an interrupted run of this same point
        self.flush()

    def add_idle(
        self, frames: range, frame_s: float, warmup: int, backlog: int, backlogs: Sequence[int]
    ) -> None:
        """Give each empty frame its row. Long idle periods go straight into files of their own."""
        if len(frames) < _PART_ROWS:
            self.rows["frames"] += [
                (frame, frame * frame_s, 0, 0, 0, 0, 0, backlog, frame >= warmup, backlogs)
                for frame in frames
            ]
            return
        self.flush()
        for first in frames[::_IDLE_ROWS]:
            own = np.arange(first, min(first + _IDLE_ROWS, frames.stop))
            none, by_group = np.zeros_like(own), pa.repeat(pa.scalar(backlogs, _IDS), own.size)
            columns = [own, own * frame_s, *[none] * 5, none + backlog, own >= warmup, by_group]
            self._write("frames", columns, _IDLE_ENCODING)
            self._part += 1

    def flush_if_due(self) -> None:
        if max(map(len, self.rows.values())) >= _PART_ROWS or time.monotonic() > self._due:
            self.flush()

    def flush(self) -> None:
        for table, types in COLUMNS.items():  # frames come last, so a frame's rows are all there
            rows, self.rows[table] = self.rows[table], []
            if rows or not self._part:
                columns = list(zip(*rows, strict=True)) or [()] * len(types)
                self._write(table, [list(column) for column in columns], {})
        self._part += 1
        self._due = time.monotonic() + _PART_SECONDS * min(self._part, _SLOWEST_PACE)

    def _write(self, table: str, columns: list[Any], options: Mapping[str, Any]) -> None:
        sink = pa.BufferOutputStream()
        pq.write_table(pa.table(columns, schema=pa.schema(COLUMNS[table])), sink, **options)
        path = self._folder / table / f"part-{self._part:06}.parquet"
        write_atomically(path, sink.getvalue().to_pybytes())

"""Reading a trace back."""

import json
from collections import Counter
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.dataset as ds

from sim.errors import InputError
from sim.results.delays import Delays
from sim.results.timeline import FINE_BINS, Timeline
from sim.results.trace_header import FORMAT, HEADER, TraceHeader
from sim.results.types import Counts, Estimate, PointResult

Row = dict[str, Any]
"""One row of a table, by column."""


class Trace:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        try:
            fields = json.loads((folder / HEADER).read_bytes())
            newer = fields["format"] > FORMAT
            if not newer:
                self.header = TraceHeader(**fields)
        except (OSError, ValueError, TypeError, KeyError) as error:
            raise InputError(
                f"{folder / HEADER} cannot be read ({error}); run again with --trace"
            ) from None
        if newer:
            raise InputError(f"{folder} is from a later release; upgrade seekdecode to read it")
        self.frame_s = self.header.slots * self.header.slot_s

    def _scan(self, table: str, where: Any = None, columns: list[str] | None = None) -> Any:
        try:
            dataset = ds.dataset(self.folder / table, format="parquet")
            yield from dataset.to_batches(columns=columns, filter=where)
        except (pa.ArrowException, OSError) as error:
            raise InputError(
                f"{self.folder / table} is damaged ({error}); delete the trace and run again"
            ) from None

    def first_with(self, cause: str) -> int | None:
        """Return a measured packet that failed for `cause`."""
        batches = self._scan("packets", ds.field("measured") & (ds.field("cause") == cause))
        return next((batch["packet"][0].as_py() for batch in batches if len(batch)), None)

    def rows(
        self,
        table: str,
        column: str,
        low: object,
        high: object = None,
        containing: int | None = None,
    ) -> list[Row]:
        """Return the rows whose `column` equals `low`, or lies from `low` to `high`.

        Of slots, `containing` keeps those that hold that packet.
        """
        field = ds.field(column)
        where = field == low if high is None else (field >= low) & (field <= high)
        rows = (row for batch in self._scan(table, where) for row in batch.to_pylist())
        return [row for row in rows if containing is None or containing in row["packets"]]

    def overview(self) -> PointResult:
        """Return the counts, causes, timeline and delay distribution of the measured frames."""
        measured, header = ds.field("measured"), self.header
        frames = [
            np.column_stack([batch[name] for name in ("frame", "generated", "backlog")])
            for batch in self._scan("frames", measured, ["frame", "generated", "backlog"])
        ]
        table = np.vstack([np.empty((0, 3), np.int64), *frames])
        delivered, delay_s = np.zeros((2, len(table)))
        delays = Delays(self.frame_s, header.propagation_s, np.zeros((1, 0)))
        fates: Counter[str] = Counter()
        causes: Counter[str] = Counter()
        pass_wait_s = 0.0
        for batch in self._scan("packets", measured):
            fates.update(batch["fate"].to_pylist())
            causes.update(batch["cause"].drop_null().to_pylist())
            good = batch.filter(ds.field("fate") == "delivered")
            at = np.asarray(good["finished_frame"]) - header.warmup_frames
            waits = np.asarray(good["finished_s"]) - np.asarray(good["generated_s"])
            known = at < len(table)  # a killed run may have written packets before their frame
            np.add.at(delivered, at[known], 1)
            np.add.at(delay_s, at[known], waits[known])
            if "pass_wait_s" in good.schema.names:
                pass_wait_s += np.asarray(good["pass_wait_s"]).sum()
            if waits.size:
                delays.add(0, waits.tolist())
        timeline = Timeline(header.warmup_frames * self.frame_s, self.frame_s, header.slots)
        if header.passes:
            timeline.most_bins = FINE_BINS
        for (_, generated, backlog), count, total in zip(
            table.tolist(), delivered, delay_s, strict=True
        ):
            timeline.add(generated, int(count), float(total), backlog)
        return PointResult(
            {"pass_wait_mean": Estimate(pass_wait_s / fates["delivered"])} if pass_wait_s else {},
            counts=Counts(fates.total(), **fates),
            causes=dict(causes.most_common()),
            slots=len(table) * header.slots,
            timeline=timeline.intervals(),
            delay_cdf=delays.cdf(),
            passes=tuple((start_s, end_s) for start_s, end_s in header.passes),
        )

    def graph(self, frame: int) -> "nx.Graph[str]":
        """Return a frame's packets, slots and equations. An edge is a burst or a term of an XOR."""
        finished = self.rows("packets", "finished_frame", frame)
        solved = {row["packet"] for row in finished if row["fate"] in ("delivered", "corrupted")}
        graph: nx.Graph[str] = nx.Graph(frame=frame)
        for row in self.rows("slots", "frame", frame):
            slot = f"slot {row['slot']}"
            graph.add_node(slot, kind="slot", number=row["slot"], over_limit=row["over_limit"])
            for at, packet in enumerate(row["packets"]):
                graph.add_node(
                    f"packet {packet}", kind="packet", number=packet, solved=packet in solved
                )
                gain = {"gain": row["gains"][at]} if row["gains"] else {}
                graph.add_edge(slot, f"packet {packet}", kind="burst", **gain)
            for at, members in enumerate(row["equations"]):
                equation = f"equation {row['slot']}.{at}"
                graph.add_node(equation, kind="equation", slot=row["slot"])
                graph.add_edges_from(
                    ((equation, f"packet {p}") for p in members if p >= 0), kind="term"
                )
        return graph

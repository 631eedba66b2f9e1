"""Packets, slots and equations as a graph. An edge is a burst or a term of an XOR."""

import math
from collections.abc import Container, Iterable, Sequence

import networkx as nx

from sim.views.traces.attempts import Slot
from sim.views.traces.reader import Row, Trace, carrier_of, is_solved


def frame_graph(trace: Trace, frame: int) -> "nx.Graph[str]":
    finished = trace.rows("packets", "finished_frame", [frame])
    solved = {row["packet"] for row in finished if is_solved(row)}
    slots = ((row["slot"], row) for row in trace.rows("slots", "frame", [frame]))
    return _graph(trace, frame, slots, solved)


def window_graph(
    trace: Trace, frame: int, slots: Sequence[Slot], edge: float = math.inf
) -> "nx.Graph[str]":
    """Slots count from the run's start. A packet is solved if it was recovered by that `edge`."""
    solved = {a.packet for slot in slots for a in slot.attempts if a.was_recovered(edge)}
    return _graph(trace, frame, ((slot.number, slot.row) for slot in slots), solved)


def _graph(
    trace: Trace, frame: int, slots: Iterable[tuple[int, Row]], solved: Container[int]
) -> "nx.Graph[str]":
    graph: nx.Graph[str] = nx.Graph(frame=frame)
    for number, row in slots:
        slot = f"slot {number}{trace.where(row)}"
        carrier = {"carrier": carrier_of(row)} if trace.header.carriers > 1 else {}
        graph.add_node(slot, kind="slot", number=number, over_limit=row["over_limit"], **carrier)
        for at, packet in enumerate(row["packets"]):
            graph.add_node(
                f"packet {packet}", kind="packet", number=packet, solved=packet in solved
            )
            gain = {"gain": row["gains"][at]} if row["gains"] else {}
            start = {"start_s": row["starts_s"][at]} if row.get("starts_s") else {}
            graph.add_edge(slot, f"packet {packet}", kind="burst", **gain, **start)
        for at, members in enumerate(row["equations"]):
            equation = f"equation {number}.{at}{trace.where(row)}"
            graph.add_node(equation, kind="equation", slot=number, **carrier)
            graph.add_edges_from(
                ((equation, f"packet {p}") for p in members if p >= 0), kind="term"
            )
    return graph

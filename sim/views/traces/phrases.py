"""Slots and bursts in words, for common frames and for own ones."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import networkx as nx

from sim.network.records import GATEWAY
from sim.views.traces.frame import snr_db
from sim.views.traces.reader import Row, Trace, at_receiver

_MOST_LISTED = 30
"""The most packets in a sentence. The rest are only counted."""


def listed(numbers: Iterable[int]) -> str:
    return joined([str(number) for number in sorted(numbers)])


def joined(items: Sequence[str]) -> str:
    more = len(items) - _MOST_LISTED
    return ", ".join(items[:_MOST_LISTED]) + (f" and {more} more" if more > 0 else "")


def decoded(slot: Row, trace: Trace) -> str:
    if slot["equations"]:
        terms = ([str(p) if p >= 0 else "a false header" for p in e] for e in slot["equations"])
        return "decoded " + ", ".join(" ⊕ ".join(term) for term in terms)
    limit = trace.header.collision_limit
    return f"over the collision limit of {limit}" if slot["over_limit"] else "nothing decoded"


def seen(packet: int, slots: Sequence[Row]) -> str:
    """Return the elevation and the level at the highest receiver, or else at the strongest."""
    if not slots or not slots[0].get("esn0_db"):
        return ""
    elevations_deg, esn0_db, where = max(
        (slot["elevations_deg"][at : at + 1], slot["esn0_db"][at], at_receiver(slot))
        for slot in slots
        for at in [slot["packets"].index(packet)]
    )
    angle = f"an elevation of {elevations_deg[0]:.1f}° and " if elevations_deg else ""
    return f", at {angle}an Es/N0 of {esn0_db:.1f} dB{where}"


def burst(trace: Trace, packet: int, slot: Row, place: str, others: str) -> str:
    """`place` names its slot, and `others` lists the packets that it collided with."""
    facts = [f"slot {place}{trace.where(slot)}", *_signal(slot, slot["packets"].index(packet))]
    facts.append(f"with {others}" if others else "alone")
    if packet in slot["missed"]:
        facts.append("header missed")
    return ", ".join(facts)


def _signal(slot: Row, at: int) -> Iterator[str]:
    if slot.get("powers_db"):
        yield f"sent {slot['powers_db'][at]:+.1f} dB"
    if slot["gains"]:
        yield f"at {snr_db(slot['gains'][at]):.1f} dB"
    if slot.get("phases"):
        yield f"phase {math.degrees(slot['phases'][at]):.0f}°"
        if slot["offsets_hz"][at]:
            yield f"{slot['offsets_hz'][at]:+.1f} Hz"


def controller(trace: Trace, frame: int) -> Iterator[str]:
    """Yield what load control recorded on a frame. A constellation has a value a satellite."""
    values = defaultdict(list)
    for row in trace.rows("recorded", "frame", [frame]) if trace.has_recorded else ():
        if row["terminal"] == GATEWAY:
            values[row["name"]].append(f"{row['value']:.4g}")
    if values:
        named = "; ".join(f"{name} {joined(own)}" for name, own in values.items())
        yield f"The controller recorded: {named}."


def stuck_with(graph: "nx.Graph[str]", packet: int, cause: str) -> str:
    """Name the unsolved packets that are tied to this one, by equations or by crowded slots."""
    stuck = [
        node
        for node, facts in graph.nodes(data=True)
        if facts.get("solved") is False
        or (facts["kind"] == "equation" if cause == "unsolved" else facts.get("over_limit"))
    ]
    part = nx.node_connected_component(graph.subgraph(stuck), f"packet {packet}")
    packets = [
        graph.nodes[node]["number"] for node in part if graph.nodes[node]["kind"] == "packet"
    ]
    others, ties = listed(p for p in packets if p != packet) or "no other", len(part) - len(packets)
    if cause == "unsolved":
        return (
            f"It is in an unsolved set with packets {others}. "
            f"Unknown packets: {len(packets)}; equations that hold them: {ties}."
        )
    return f"Slots over the limit tie it to the undecoded packets {others}."

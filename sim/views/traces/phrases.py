"""Slots and bursts in words, for common frames and for own ones."""

import math
from collections.abc import Iterable, Iterator, Sequence

import networkx as nx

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
    """Return the elevation and the level at the highest receiver."""
    if not slots or not slots[0].get("elevations_deg"):
        return ""
    elevation_deg, esn0_db, where = max(
        (slot["elevations_deg"][at], slot["esn0_db"][at], at_receiver(slot))
        for slot in slots
        for at in [slot["packets"].index(packet)]
    )
    return f", at an elevation of {elevation_deg:.1f}° and an Es/N0 of {esn0_db:.1f} dB{where}"


def burst(packet: int, slot: Row, place: str, others: str) -> str:
    """`place` names its slot, and `others` lists the packets that it collided with."""
    facts = [f"slot {place}{at_receiver(slot)}", *_signal(slot, slot["packets"].index(packet))]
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

"""A packet's, a terminal's or a frame's part of a trace, in words."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

import networkx as nx
import pyarrow.dataset as ds

from sim.errors import InputError
from sim.network import waits
from sim.views.traces.frame import FrameView, snr_db
from sim.views.traces.reader import PLAIN, WAY, Row, Trace, among, at_receiver
from sim.views.wording import CAUSES, PARTS

_MOST_LISTED, _MOST_ROWS = 30, 200
"""The most packets in a sentence, and in a terminal's table. The rest are only counted."""


def _listed(numbers: Iterable[int]) -> str:
    shown = [str(number) for number in sorted(numbers)]
    more = len(shown) - _MOST_LISTED
    return ", ".join(shown[:_MOST_LISTED]) + (f" and {more} more" if more > 0 else "")


def _terminal(row: Row) -> str:
    name = f" ({row['terminal_name']})" if row["terminal_name"] else ""
    return f"{row['terminal']}{name} of {row['group']}"


def _decoded(slot: Row, trace: Trace) -> str:
    if slot["equations"]:
        terms = ([str(p) if p >= 0 else "a false header" for p in e] for e in slot["equations"])
        return "decoded " + ", ".join(" ⊕ ".join(term) for term in terms)
    limit = trace.header.collision_limit
    return f"over the collision limit of {limit}" if slot["over_limit"] else "nothing decoded"


def packet_row(trace: Trace, packet: int) -> Row:
    if not (found := trace.packets(among("packet", [packet]))):
        raise InputError(f"the trace has no packet {packet}; run inspect without --packet for some")
    return found[0]


def packet_json(row: Row) -> Row:
    """`delay_s` runs until its fate was settled, and `parts` add up to it."""
    finished = row["finished_s"] is not None
    return {name: row[name] for name in (*PLAIN, *WAY) if name in row} | {
        "delay_s": row["finished_s"] - row["generated_s"] if finished else None,
        "parts": waits.totals(row["generated_s"], row["waits"]) if finished else None,
        "frames": row["sent"],
    }


def packet_story(trace: Trace, row: Row) -> Iterator[str]:
    """Yield the lines that tell what happened to a packet, and why."""
    packet, frames = row["packet"], iter(enumerate(row["sent"], 1))
    yield (
        f"Packet {packet} was generated at {row['generated_s']:.4f} s "
        f"by terminal {_terminal(row)}, whose queue then held {row['queue_length']}."
    )
    slots = [s for s in trace.rows("slots", "frame", row["sent"]) if packet in s["packets"]]
    for part, seconds in waits.lengths(row["generated_s"], row["waits"]):
        line = f"{seconds:10.4f} s {PARTS[part]}"
        if part != "air":
            yield line
            continue
        number, frame = next(frames)
        own = [slot for slot in slots if slot["frame"] == frame]
        when = f"in frame {frame} at {frame * trace.frame_s:.4f} s"
        yield f"{line}. Attempt {number}, {when}{_seen(packet, own)}:"
        yield from (f"{'':15}{_burst(packet, slot)}: {_decoded(slot, trace)}" for slot in own)
    if dark_s := waits.totals(row["generated_s"], row["waits"])["pass"]:
        yield f"In all, it waited {dark_s:.1f} s with no satellite in view."
    yield from way_story(row)
    if row["fate"] == "pending":
        yield "It was still pending when the run ended."
    elif row["fate"] == "delivered":
        delay_s = row["finished_s"] - row["generated_s"]
        yield f"It was delivered at {row['finished_s']:.4f} s, after {delay_s:.4f} s."
        yield f"The largest part of that: {main_wait(row)}."
    else:
        cause = row["cause"]
        yield f"It was {row['fate']} at {row['finished_s']:.4f} s ({cause}): {CAUSES[cause]}."
        if row["cause"] in ("unsolved", "collision_limit") and slots:
            yield _stuck_with(trace.graph(row["sent"][-1]), packet, row["cause"])


def way_story(row: Row) -> Iterator[str]:
    """Yield who heard and decoded a packet, and its way down, where receivers pass packets on."""
    if heard := row.get("heard_by"):
        decoded = ", ".join(row["decoded_by"]) or "none"
        yield f"It was heard by {', '.join(heard)}, and decoded by {decoded}."
    station = f" at {row['station']}" if row.get("station") else ""
    if row.get("solved_on_ground"):
        yield f"The ground solved it, once the equations of {row['receiver']} had come{station}."
    elif row.get("receiver") and row["cause"] != "no_station":
        yield f"Its first copy came from {row['receiver']}{station}."


def main_wait(row: Row) -> str:
    seconds = waits.totals(row["generated_s"], row["waits"])
    part = max(seconds, key=seconds.__getitem__)
    return f"{100 * seconds[part] / sum(seconds.values()):.0f} % {PARTS[part]}"


def _seen(packet: int, slots: list[Row]) -> str:
    """Return the elevation and the level at the highest receiver."""
    if not slots or not slots[0].get("elevations_deg"):
        return ""
    elevation_deg, esn0_db, where = max(
        (slot["elevations_deg"][at], slot["esn0_db"][at], at_receiver(slot))
        for slot in slots
        for at in [slot["packets"].index(packet)]
    )
    return f", at an elevation of {elevation_deg:.1f}° and an Es/N0 of {esn0_db:.1f} dB{where}"


def _burst(packet: int, slot: Row) -> str:
    at, facts = slot["packets"].index(packet), [f"slot {slot['slot']}{at_receiver(slot)}"]
    if slot.get("powers_db"):
        facts.append(f"sent {slot['powers_db'][at]:+.1f} dB")
    if slot["gains"]:
        facts.append(f"at {snr_db(slot['gains'][at]):.1f} dB")
    if slot.get("phases"):
        facts.append(f"phase {math.degrees(slot['phases'][at]):.0f}°")
        if slot["offsets_hz"][at]:
            facts.append(f"{slot['offsets_hz'][at]:+.1f} Hz")
    others = [p for p in slot["packets"] if p != packet]
    facts.append(f"with {_listed(others)}" if others else "alone")
    if packet in slot["missed"]:
        facts.append("header missed")
    return ", ".join(facts)


def _stuck_with(graph: "nx.Graph[str]", packet: int, cause: str) -> str:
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
    others, ties = (
        _listed(p for p in packets if p != packet) or "no other",
        len(part) - len(packets),
    )
    if cause == "unsolved":
        return (
            f"It is in an unsolved set with packets {others}. "
            f"Unknown packets: {len(packets)}; equations that hold them: {ties}."
        )
    return f"Slots over the limit tie it to the undecoded packets {others}."


def terminal_rows(trace: Trace, terminal: str) -> list[Row]:
    """Return a terminal's packets in order. It is given by name or by number."""
    rows = trace.packets(ds.field("terminal_name") == terminal)
    if not rows and terminal.isascii() and terminal.isdigit() and len(terminal) < 18:
        rows = trace.packets(ds.field("terminal") == int(terminal))
    if not rows:
        raise InputError(
            f"terminal {terminal} generated no packet in this trace; "
            f"terminals run from 0 to {trace.header.terminals - 1}"
        )
    if len(numbers := {row["terminal"] for row in rows}) > 1:
        raise InputError(f"terminals {_listed(numbers)} all have that name; give the number")
    return sorted(rows, key=lambda row: row["packet"])


def terminal_story(rows: list[Row]) -> Iterator[str]:
    fates = ", ".join(f"{n} {fate}" for fate, n in Counter(row["fate"] for row in rows).items())
    longest = max(row["queue_length"] for row in rows)
    yield f"Terminal {_terminal(rows[0])}"
    yield f"{len(rows)} generated, {fates}; longest queue {longest}."
    yield "    packet  generated (s)  queue  first sent (s)  finished (s)  attempts  fate"
    for row in rows[:_MOST_ROWS]:
        sent, done = (
            f"{t:.4f}" if t is not None else "–" for t in (row["first_sent_s"], row["finished_s"])
        )
        yield (
            f"{row['packet']:>10} {row['generated_s']:>14.4f} {row['queue_length']:>6} {sent:>15} "
            f"{done:>13} {row['attempts']:>9}  {row['fate']}"
            + (f" ({row['cause']})" if row["cause"] else "")
            + (f", {main_wait(row)}" if row["fate"] == "delivered" else "")
        )
    if len(rows) > _MOST_ROWS:
        yield f"... and {len(rows) - _MOST_ROWS} more, in the trace's packets table."


def frame_row(trace: Trace, frame: int) -> Row:
    if not (found := trace.rows("frames", "frame", [frame])):
        raise InputError(f"the trace has no frame {frame}; frames run from 0 to {trace.frames - 1}")
    return found[0]


def frame_story(trace: Trace, row: Row, view: FrameView) -> Iterator[str]:
    yield (
        f"Frame {view.number} at {row['start_s']:.4f} s: {row['active']} packets in "
        f"{row['replicas']} bursts, rank {row['rank']}, {row['solved']} solved, "
        f"backlog {row['backlog']}."
    )
    for slot in view.slots:
        where = f"slot {slot['slot']}{at_receiver(slot)}"
        yield f"  {where} holds {_listed(slot['packets'])}: {_decoded(slot, trace)}"
    for section, senders in itertools.groupby(view.senders, lambda sender: sender.section):
        groups = defaultdict(list)
        for sender in senders:
            groups[f" of {sender.group}" if len(trace.groups) > 1 else ""].append(sender.packet)
        listed = "; ".join(_listed(packets) + whose for whose, packets in groups.items())
        yield f"{section[0].upper()}{section[1:]}: {listed}."

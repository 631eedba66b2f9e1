"""A packet's, a terminal's or a frame's part of a trace, in words."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator

import networkx as nx

from sim.errors import InputError
from sim.views.trace_reader import Row, Trace
from sim.views.wording import CAUSES


def _listed(numbers: Iterable[int]) -> str:
    shown = [str(number) for number in sorted(numbers)]
    return ", ".join(shown[:30]) + (f" and {len(shown) - 30} more" if len(shown) > 30 else "")


def _terminal(row: Row) -> str:
    name = f" ({row['terminal_name']})" if row["terminal_name"] else ""
    return f"{row['terminal']}{name} of {row['group']}"


def _decoded(slot: Row, trace: Trace) -> str:
    if slot["equations"]:
        terms = ([str(p) if p >= 0 else "a false header" for p in e] for e in slot["equations"])
        return "decoded " + ", ".join(" ⊕ ".join(term) for term in terms)
    limit = trace.header.collision_limit
    return f"over the collision limit of {limit}" if slot["over_limit"] else "nothing decoded"


def packet_story(trace: Trace, packet: int) -> Iterator[str]:
    """Yield the lines that tell what happened to a packet, and why."""
    found = trace.rows("packets", "packet", packet)
    if not found:
        raise InputError(f"the trace has no packet {packet}; run inspect without --packet for some")
    (row,) = found
    yield (
        f"Packet {packet} was generated at {row['generated_s']:.4f} s "
        f"by terminal {_terminal(row)}, whose queue then held {row['queue_length']}."
    )
    attempts: dict[int, list[Row]] = {}
    if row["attempts"]:
        first, last = round(row["first_sent_s"] / trace.frame_s), row["finished_frame"] or 2**62
        for slot in trace.rows("slots", "frame", first, last, containing=packet):
            attempts.setdefault(slot["frame"], []).append(slot)
    for number, (frame, slots) in enumerate(sorted(attempts.items()), 1):
        seen, at = "", slots[0]["packets"].index(packet)
        if slots[0].get("elevations_deg"):
            elevation_deg, esn0_db = slots[0]["elevations_deg"][at], slots[0]["esn0_db"][at]
            seen = f", at an elevation of {elevation_deg:.1f}° and an Es/N0 of {esn0_db:.1f} dB"
        yield f"Attempt {number}, in frame {frame} at {frame * trace.frame_s:.4f} s{seen}:"
        for slot in slots:
            others = [p for p in slot["packets"] if p != packet]
            gain = slot["gains"][slot["packets"].index(packet)] if slot["gains"] else None
            facts = [f"at {20 * math.log10(gain):.1f} dB"] if gain else []
            if slot.get("powers_db"):
                facts.insert(0, f"sent {slot['powers_db'][slot['packets'].index(packet)]:+.1f} dB")
            if slot.get("phases"):
                at = slot["packets"].index(packet)
                facts.append(f"phase {math.degrees(slot['phases'][at]):.0f}°")
                facts += [f"{slot['offsets_hz'][at]:+.1f} Hz"] * bool(slot["offsets_hz"][at])
            facts.append(f"with {_listed(others)}" if others else "alone")
            if packet in slot["missed"]:
                facts.append("header missed")
            yield f"  slot {slot['slot']}, {', '.join(facts)}: {_decoded(slot, trace)}"
    if row.get("pass_wait_s"):
        yield f"It waited {row['pass_wait_s']:.1f} s with no satellite in view."
    if row["fate"] == "pending":
        yield "It was still pending when the run ended."
    elif row["fate"] == "delivered":
        delay_s = row["finished_s"] - row["generated_s"]
        yield f"It was delivered at {row['finished_s']:.4f} s, after {delay_s:.4f} s."
    else:
        cause = row["cause"]
        yield f"It was {row['fate']} at {row['finished_s']:.4f} s ({cause}): {CAUSES[cause]}."
        if row["cause"] in ("unsolved", "collision_limit") and attempts:
            yield _stuck_with(trace.graph(max(attempts)), packet, row["cause"])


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
    rows = trace.rows("packets", "terminal_name", terminal)
    if not rows and terminal.isascii() and terminal.isdigit() and len(terminal) < 18:
        rows = trace.rows("packets", "terminal", int(terminal))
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
    for row in rows[:200]:
        sent, done = (
            f"{t:.4f}" if t is not None else "–" for t in (row["first_sent_s"], row["finished_s"])
        )
        yield (
            f"{row['packet']:>10} {row['generated_s']:>14.4f} {row['queue_length']:>6} {sent:>15} "
            f"{done:>13} {row['attempts']:>9}  {row['fate']}"
            + (f" ({row['cause']})" if row["cause"] else "")
        )
    if len(rows) > 200:
        yield f"... and {len(rows) - 200} more, in the trace's packets table."


def frame_story(trace: Trace, frame: int, graph: "nx.Graph[str]") -> Iterator[str]:
    found = trace.rows("frames", "frame", frame)
    if not found:
        raise InputError(f"the trace has no frame {frame}; frames count from 0 to the run's end")
    (row,) = found
    yield (
        f"Frame {frame} at {row['start_s']:.4f} s: {row['active']} packets in {row['replicas']} "
        f"bursts, rank {row['rank']}, {row['solved']} solved, backlog {row['backlog']}."
    )
    for slot in trace.rows("slots", "frame", frame):
        yield f"  slot {slot['slot']} holds {_listed(slot['packets'])}: {_decoded(slot, trace)}"
    if left := [
        facts["number"] for _, facts in graph.nodes(data=True) if facts.get("solved") is False
    ]:
        yield f"Not recovered: {_listed(left)}."

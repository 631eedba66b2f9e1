"""A packet's, a terminal's or a frame's part of a trace, in words."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator

import pyarrow.dataset as ds

from sim.errors import InputError
from sim.network import waits
from sim.views import wording
from sim.views.traces import own_stories, phrases
from sim.views.traces.frame import FrameView
from sim.views.traces.graph import frame_graph
from sim.views.traces.phrases import listed
from sim.views.traces.reader import PLAIN, WAY, Row, Trace, among

_MOST_ROWS = 200
"""The most packets in a terminal's table. The rest are only counted."""


def _terminal(row: Row) -> str:
    name = f" ({row['terminal_name']})" if row["terminal_name"] else ""
    return f"{row['terminal']}{name} of {row['group']}"


def packet_row(trace: Trace, packet: int) -> Row:
    if not (found := trace.packets(among("packet", [packet]))):
        raise InputError(f"the trace has no packet {packet}; run inspect without --packet for some")
    return found[0]


def packet_json(trace: Trace, row: Row) -> Row:
    """`delay_s` runs until its fate was settled, and `parts` add up to it."""
    finished = row["finished_s"] is not None
    return {name: row[name] for name in (*PLAIN, *WAY) if name in row} | {
        "delay_s": row["finished_s"] - row["generated_s"] if finished else None,
        "parts": waits.totals(row["generated_s"], row["waits"]) if finished else None,
        "frames": row["sent"],
        **({"starts_s": row["starts_s"]} if trace.own_frames else {}),
    }


def packet_story(trace: Trace, row: Row) -> Iterator[str]:
    """Yield the lines that tell what happened to a packet, and why."""
    packet, parts = row["packet"], wording.part_names(trace.own_frames)
    tell = own_stories.attempt_stories if trace.own_frames else _attempt_stories
    attempts = enumerate(tell(trace, row), 1)
    yield (
        f"Packet {packet} was generated at {row['generated_s']:.4f} s "
        f"by terminal {_terminal(row)}, whose queue then held {row['queue_length']}."
    )
    for part, seconds in waits.lengths(row["generated_s"], row["waits"]):
        line = f"{seconds:10.4f} s {parts[part]}"
        if part != "air":
            yield line
            continue
        number, (when, *bursts) = next(attempts)
        yield f"{line}. Attempt {number}, {when}:"
        yield from (f"{'':15}{burst}" for burst in bursts)
    if dark_s := waits.totals(row["generated_s"], row["waits"])["pass"]:
        yield f"In all, it waited {dark_s:.1f} s with no satellite in view."
    yield from way_story(row)
    if row["fate"] == "pending":
        yield "It was still pending when the run ended."
    elif row["fate"] == "delivered":
        delay_s = row["finished_s"] - row["generated_s"]
        yield f"It was delivered at {row['finished_s']:.4f} s, after {delay_s:.4f} s."
        yield f"The largest part of that: {main_wait(trace, row)}."
    else:
        cause, why = row["cause"], reason(trace, row)
        yield f"It was {row['fate']} at {row['finished_s']:.4f} s ({cause}): {why}."
        if cause in ("unsolved", "collision_limit"):
            yield from (own_stories.stuck_with if trace.own_frames else _stuck_with)(trace, row)


def reason(trace: Trace, row: Row) -> str:
    """Return why a packet did not arrive."""
    if row["cause"] == "deadline" and row["waits"] and row["waits"][-1][0] == "propagation":
        return wording.LATE
    return wording.cause_names(trace.header.start)[row["cause"]]


def _attempt_stories(trace: Trace, row: Row) -> Iterator[list[str]]:
    """Yield for each attempt what follows its number, and then a line for each burst."""
    packet = row["packet"]
    slots = [s for s in trace.rows("slots", "frame", row["sent"]) if packet in s["packets"]]
    for frame, start_s in zip(row["sent"], row["starts_s"], strict=True):
        own = [slot for slot in slots if slot["frame"] == frame]
        lines = [f"in frame {frame} at {start_s:.4f} s{phrases.seen(packet, own)}"]
        for slot in own:
            others = listed(other for other in slot["packets"] if other != packet)
            burst = phrases.burst(trace, packet, slot, str(slot["slot"]), others)
            lines.append(f"{burst}: {phrases.decoded(slot, trace)}")
        yield lines


def _stuck_with(trace: Trace, row: Row) -> Iterator[str]:
    graph = frame_graph(trace, row["sent"][-1])
    if f"packet {row['packet']}" in graph:
        yield phrases.stuck_with(graph, row["packet"], row["cause"])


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


def main_wait(trace: Trace, row: Row) -> str:
    seconds = waits.totals(row["generated_s"], row["waits"])
    part = max(seconds, key=seconds.__getitem__)
    share = seconds[part] / sum(seconds.values())
    return f"{100 * share:.0f} % {wording.part_names(trace.own_frames)[part]}"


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
        raise InputError(f"terminals {listed(numbers)} all have that name; give the number")
    return sorted(rows, key=lambda row: row["packet"])


def terminal_story(trace: Trace, rows: list[Row]) -> Iterator[str]:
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
            + (f", {main_wait(trace, row)}" if row["fate"] == "delivered" else "")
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
    yield from phrases.controller(trace, view.number)
    for slot in view.slots:
        where = f"slot {slot['slot']}{trace.where(slot)}"
        yield f"  {where} holds {listed(slot['packets'])}: {phrases.decoded(slot, trace)}"
    for section, senders in itertools.groupby(view.senders, lambda sender: sender.section):
        groups = defaultdict(list)
        for sender in senders:
            groups[f" of {sender.group}" if len(trace.groups) > 1 else ""].append(sender.packet)
        names = "; ".join(listed(packets) + whose for whose, packets in groups.items())
        yield f"{section[0].upper()}{section[1:]}: {names}."

"""Attempts in frames of their own, and a sliding receiver's window, in words."""

import itertools
import math
from collections.abc import Iterator, Sequence

from sim.views.traces import phrases
from sim.views.traces.attempts import Attempt, Slot, attempts_of, own_slots
from sim.views.traces.graph import window_graph
from sim.views.traces.reader import Row, Trace
from sim.views.traces.window import SECTIONS, WindowView, extent


def place(trace: Trace, start: float) -> str:
    """Return a time in slots, with decimals where bursts begin at any instant."""
    return f"{start:.2f}" if trace.header.start == "any" else f"{start:.0f}"


def attempt_stories(trace: Trace, row: Row) -> Iterator[list[str]]:
    """Yield for each attempt what follows its number, and then a line for each burst."""
    packet, slots = row["packet"], _around(trace, row["sent"])
    bursts = [
        (slot, slot.starts[slot.row["packets"].index(packet)])
        for slot in slots
        if packet in slot.row["packets"]
    ]
    attempts = attempts_of(trace, row, [start for _, start in bursts])
    for attempt, frame, start_s in zip(attempts, row["sent"], row["starts_s"], strict=True):
        begin = trace.in_slots(start_s)
        own = [each for each in bursts if begin <= each[1] < begin + trace.header.slots]
        verdict: str = attempt.outcome if attempt.outcome != "unknown" else "with no verdict"
        if attempt.settled is not None:
            verdict += f" at slot {attempt.settled}"
        yield [
            f"from slot {place(trace, begin)} at {start_s:.4f} s, in frame {frame}"
            f"{phrases.seen(packet, [slot.row for slot, _ in own])}, {verdict}",
            *(_burst(trace, attempt, slot, start, slots) for slot, start in own),
        ]


def _around(trace: Trace, frames: Sequence[int]) -> list[Slot]:
    """Return all slots whose bursts can overlap those of attempts begun in these periods."""
    return own_slots(trace, (frame + step for frame in frames for step in range(-1, 3)))


def _overlaps(
    packet: int, own: Slot, start: float, slots: Sequence[Slot]
) -> Iterator[tuple[Attempt, float]]:
    """Yield the attempt of each other burst that covers a part of this one, and that share."""
    for slot in slots:
        shares_band = (slot.receiver, slot.carrier) == (own.receiver, own.carrier)
        if shares_band and abs(slot.number - own.number) <= 1:
            for other, at in zip(slot.attempts, slot.starts, strict=True):
                if other.packet != packet and abs(at - start) < 1:
                    yield other, 1 - abs(at - start)


def _burst(trace: Trace, attempt: Attempt, slot: Slot, start: float, slots: Sequence[Slot]) -> str:
    packet = attempt.packet
    overlaps = list(_overlaps(packet, slot, start, slots))
    others = phrases.listed(other.packet for other, _ in overlaps)
    outcome = phrases.decoded(slot.row, trace)
    if trace.header.start == "any":
        others = phrases.joined([f"{o.packet} over {100 * share:.0f} %" for o, share in overlaps])
        outcome = "decoded" if [packet] in slot.row["equations"] else "not decoded"
    if attempt.was_recovered(math.ceil(start)):
        outcome = "ended after its recovery"
    return f"{phrases.burst(trace, packet, slot.row, place(trace, start), others)}: {outcome}"


def stuck_with(trace: Trace, row: Row) -> Iterator[str]:
    """Name the packets that kept a lost one from being recovered, if the trace shows any."""
    packet, frame, header = row["packet"], row["sent"][-1], trace.header
    *_, last = attempts_of(trace, row, ())
    edge, reach = last.settled or 0, -(-header.memory_slots // header.slots)
    if row["cause"] == "unsolved":
        slots = own_slots(trace, range(frame - reach, frame + reach + 2))
        graph = window_graph(trace, frame, [slot for slot in slots if slot.number < edge], edge)
        if graph.nodes.get(f"packet {packet}", {}).get("solved") is False:
            yield phrases.stuck_with(graph, packet, "unsolved")
        return
    slots = _around(trace, [frame])
    blockers = {
        other.packet
        for slot in slots
        for attempt, start in zip(slot.attempts, slot.starts, strict=True)
        if attempt == last
        for other, _ in _overlaps(packet, slot, start, slots)
        if not other.was_recovered(start + header.memory_slots)
    }
    if blockers:
        yield f"Packets that overlap it and were not recovered in time: {phrases.listed(blockers)}."


def window_story(trace: Trace, row: Row, view: WindowView) -> Iterator[str]:
    yield (
        f"Frame {view.number} at {row['start_s']:.4f} s: {row['active']} packets began their own "
        f"frames, with {row['replicas']} bursts; {row['solved']} solved, backlog {row['backlog']}."
    )
    yield from phrases.controller(trace, view.number)
    yield f"The window at its end: {extent(trace, view)}."
    for slot in view.slots:
        held = f"holds {phrases.listed(slot.row['packets'])}"
        if trace.header.start == "any":
            starts = sorted(zip(slot.starts, slot.row["packets"], strict=True))
            held = "holds " + phrases.joined([f"{p} from {at:.2f}" for at, p in starts])
        where = f"slot {slot.number}{trace.where(slot.row)}"
        yield f"  {where} {held}: {phrases.decoded(slot.row, trace)}"
    attempts = sorted(view.attempts, key=lambda own: (view.section(own), own.settled or 0))
    for section, members in itertools.groupby(attempts, view.section):
        verdicts = phrases.joined([_verdict(trace, attempt) for attempt in members])
        yield f"{SECTIONS[section].capitalize()}: {verdicts}."


def _verdict(trace: Trace, attempt: Attempt) -> str:
    whose = f" of {attempt.group}" if attempt.group and len(trace.groups) > 1 else ""
    when = "" if attempt.settled is None else f" at slot {attempt.settled}"
    return f"{attempt.packet}{whose}{when}" + (f" by {attempt.by}" if attempt.by else "")


def window_json(trace: Trace, view: WindowView) -> Row:
    """Times are those at the terminals, as a burst's are."""

    def seconds(slots: float | None) -> float | None:
        return None if slots is None else slots * trace.header.slot_s

    return {
        "window": {"from_s": seconds(view.shown.start), "to_s": seconds(view.shown.stop)},
        "packets": [
            {"packet": own.packet, "group": own.group, "start_s": seconds(own.start)}
            | {"outcome": own.outcome, "settled_s": seconds(own.settled)}
            | ({"receiver": receiver, "by": own.by} if receiver else {})
            for own, receiver in view.lanes
        ],
        "slots": [slot.row for slot in view.slots],
    }

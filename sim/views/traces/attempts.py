"""A trace's attempts in frames of their own, and the slots that hold their bursts.

Times are in slots from the start of the run, as the terminals send. The receiver hears each one
propagation later.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

from sim.views.traces.reader import Row, Trace, among, carrier_of, is_solved

Outcome = Literal["recovered", "given up", "unknown"]
GROUND = "the ground"


class Attempt(NamedTuple):
    packet: int
    group: str
    start: float | None = None
    """Of its frame. The trace has none for what was sent after the attempt that counted, or for
    a packet that a killed run left out."""
    outcome: Outcome = "unknown"
    settled: int | None = None
    """The slot edge at which it was recovered or given up."""
    by: str | None = None
    """Of several receivers, the one whose copy counted, or `GROUND`."""

    def was_recovered(self, edge: float) -> bool:
        return self.outcome == "recovered" and self.settled is not None and self.settled <= edge


class Slot(NamedTuple):
    """A row of the table `slots`, with the start and the attempt of each burst."""

    number: int
    row: Row
    starts: list[float]
    attempts: list[Attempt]

    @property
    def receiver(self) -> str | None:
        receiver: str | None = self.row["receiver"]
        return receiver

    @property
    def carrier(self) -> int:
        return carrier_of(self.row)

    def equations(self) -> list[list[int]]:
        """Return the bursts in each decoded XOR, by their positions in this slot."""
        places = {packet: at for at, packet in enumerate(self.row["packets"])}
        return [[places[p] for p in each if p in places] for each in self.row["equations"]]


def own_slots(trace: Trace, frames: Iterable[int]) -> list[Slot]:
    """Return the slots of some periods, in the order of time."""
    wanted, length = set(frames), trace.header.slots
    bursts, rows = defaultdict(list), []
    # An attempt's last burst, which decides when it is given up, may lie in the next period.
    for row in trace.rows("slots", "frame", wanted | {frame + 1 for frame in wanted}):
        starts = list(map(trace.in_slots, row["starts_s"]))
        for packet, start in zip(row["packets"], starts, strict=True):
            bursts[packet].append(start)
        if row["frame"] in wanted:
            rows.append((row["frame"] * length + row["slot"], row, starts))
    senders = {packet for _, row, _ in rows for packet in row["packets"]}
    known = {
        row["packet"]: [
            *attempts_of(trace, row, bursts[row["packet"]]),
            Attempt(row["packet"], row["group"]),
        ]
        for row in trace.packets(among("packet", senders))
    }
    return [
        Slot(
            number,
            row,
            starts,
            [_sender(known, *burst, length) for burst in zip(row["packets"], starts, strict=True)],
        )
        for number, row, starts in sorted(
            rows, key=lambda r: (r[0], r[1]["receiver"] or "", carrier_of(r[1]))
        )
    ]


def _sender(
    known: Mapping[int, Sequence[Attempt]], packet: int, burst: float, length: int
) -> Attempt:
    """Return the attempt that sent a burst. Each packet's last in `known` stands for any other."""
    attempts = known.get(packet, [Attempt(packet, "")])
    return next(a for a in attempts if a.start is None or a.start <= burst < a.start + length)


def attempts_of(trace: Trace, row: Row, bursts: Sequence[float]) -> Iterator[Attempt]:
    """Yield a packet's attempts. `bursts` are the starts of its bursts, where they are known."""
    header, parts = trace.header, [part for part, _ in row["waits"]]
    airs = (at for at, part in enumerate(parts) if part == "air")
    for at, start_s in zip(airs, row["starts_s"], strict=True):
        attempt = Attempt(row["packet"], row["group"], start := trace.in_slots(start_s))
        following = parts[at + 1 : at + 2]
        if following == ["propagation"]:  # the receiver's verdict ended its time on the air
            edge = round(row["waits"][at][1] / header.slot_s)
            if is_solved(row) or row["cause"] == "deadline":
                by = GROUND if row.get("solved_on_ground") else row.get("receiver")
                yield attempt._replace(outcome="recovered", settled=edge, by=by)
            else:
                yield attempt._replace(outcome="given up", settled=edge)
            continue
        own = [burst for burst in bursts if start <= burst < start + header.slots]
        last_try = _last_try(trace, max(own)) if own else None
        has_failed = bool(following) or row["fate"] != "pending"
        if not has_failed and last_try and header.complete and not header.receivers:
            has_failed = max(last_try, start + header.slots) <= trace.frames * header.slots
        yield attempt._replace(outcome="given up", settled=last_try) if has_failed else attempt


def _last_try(trace: Trace, burst: float) -> int:
    """Return the last step of the receiver at which a burst is still in its memory."""
    step = trace.header.step_slots
    return (int(burst) + trace.header.memory_slots) // step * step

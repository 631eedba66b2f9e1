"""Packets and frames as the short lists that the explorer's scripts unpack."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, get_args

from sim.network.waits import lengths
from sim.views.traces import window
from sim.views.traces.attempts import Outcome, Slot, own_slots
from sim.views.traces.frame import FrameView, frame_views, snr_db
from sim.views.traces.reader import Row, Trace, among, carrier_of
from sim.views.traces.stories import reason
from sim.views.wording import LATE, PARTS, printable

SENT, WEIGHT = 8, 9
"""Where a packet has the frames of its attempts, and where its weight is filled in."""
_AT_ONCE = 20_000
_Seen = tuple[float | None, float | None]


def packets(trace: Trace, numbers: list[int]) -> Iterator[list[Any]]:
    """Yield each packet in the form that `unpacked` in packets.js takes."""
    places = {part: at for at, part in enumerate(PARTS)}
    receivers = {name: at for at, name in enumerate(trace.header.receivers)}
    has_levels = _has_levels(trace)
    for first in range(0, len(numbers), _AT_ONCE):
        some = numbers[first : first + _AT_ONCE]
        rows: dict[int, Row] = {row["packet"]: row for row in trace.packets(among("packet", some))}
        for row in map(rows.__getitem__, some):
            waits = (
                (places[part], round(s, 6)) for part, s in lengths(row["generated_s"], row["waits"])
            )
            seen = (row["elevation_deg"], row["esn0_db"]) if has_levels else (None, None)
            yield _trimmed(
                row["packet"],
                trace.groups.index(row["group"]),
                printable(row["terminal_name"] or str(row["terminal"])),
                round(row["generated_s"], 7),
                row["finished_s"] and round(row["finished_s"], 7),
                row["fate"],
                row["cause"] or "",
                list(itertools.chain.from_iterable(waits)),
                row["sent"],
                0,
                int(row["cause"] == "deadline" and reason(trace, row) == LATE),
                [_place(trace.in_slots(s)) for s in row["starts_s"]] if trace.own_frames else None,
                *map(_tenths, seen),
                _way(row, receivers) if receivers else None,
            )


def _has_levels(trace: Trace) -> bool:
    """Return whether geometry or fades set each attempt's Es/N0."""
    for batch in trace.scan("slots", None, ["frame", "esn0_db"]):
        return bool(batch.slice(0, 1).to_pylist()[0].get("esn0_db"))
    return False


def _way(row: Row, receivers: dict[str, int]) -> list[Any]:
    return _trimmed(
        *([receivers[name] for name in row[column]] for column in ("heard_by", "decoded_by")),
        receivers.get(row["receiver"]),
        row["station"] and printable(row["station"]),
        1 if row["solved_on_ground"] else None,
    )


def _trimmed(*cells: Any) -> list[Any]:
    kept = list(cells)
    while kept[-1] is None:
        kept.pop()
    return kept


def _tenths(value: float | None) -> float | None:
    return value and round(value, 1)


def _seen(slot: Row) -> Iterator[_Seen]:
    """Yield the elevation and the Es/N0 of each burst, where the trace has them."""
    columns = (slot.get(name) or () for name in ("elevations_deg", "esn0_db"))
    for _, elevation_deg, esn0_db in itertools.zip_longest(slot["packets"], *columns):
        yield _tenths(elevation_deg), _tenths(esn0_db)


def frames(trace: Trace, numbers: Sequence[int]) -> Iterator[list[Any]]:
    """Yield common frames, or with own frames periods."""
    if not trace.own_frames:
        return (_frame(trace, view) for view in frame_views(trace, numbers).values())
    slots: dict[int, list[Slot]] = {number: [] for number in numbers}
    for slot in own_slots(trace, slots):
        slots[slot.row["frame"]].append(slot)
    return (_period(trace, *each) for each in slots.items())


def _frame(trace: Trace, view: FrameView) -> list[Any]:
    """Return a frame in the form that `unpacked` in frames.js takes. Slots name packets by row."""
    rows_at, seen, slots = view.rows(), dict[int, _Seen](), []
    groups = {group: at for at, group in enumerate(trace.groups)}
    for slot in view.slots:
        rows = rows_at[slot.get("receiver")]
        own = [rows[packet] for packet in slot["packets"]]
        seen.update(zip(own, _seen(slot), strict=True))
        equations = [[rows[p] for p in each if p in rows] for each in slot["equations"]]
        slots.append(
            (
                slot["slot"],
                own,
                _snrs_db(slot),
                equations,
                int(slot["over_limit"]),
                carrier_of(slot),
            )
        )
    senders = [
        _trimmed(s.packet, groups.get(s.group, -1), s.round, s.receiver, *seen[row])
        for row, s in enumerate(view.senders)
    ]
    return [view.number, senders, slots]


def _period(trace: Trace, frame: int, slots: Sequence[Slot]) -> list[Any]:
    """Return a period in the form that `unpacked` in windows.js takes."""
    angles = (each for slot in slots for each in _seen(slot.row))
    seen = dict(zip(window.lanes_of(slots), angles, strict=True))
    rows = {lane: at for at, lane in enumerate(seen)}
    groups = {group: at for at, group in enumerate(trace.groups)}
    return [
        frame,
        [
            _trimmed(
                *(own.packet, groups.get(own.group, -1), own.start and _place(own.start)),
                *(get_args(Outcome).index(own.outcome), own.settled, receiver, own.by, *angle),
            )
            for (own, receiver), angle in seen.items()
        ],
        [
            (
                slot.number,
                [rows[lane] for lane in window.lanes_of([slot])],
                [_place(start - slot.number) for start in slot.starts],
                _snrs_db(slot.row),
                slot.equations(),
                int(slot.row["over_limit"]),
                slot.carrier,
            )
            for slot in slots
        ],
    ]


def _snrs_db(slot: Row) -> list[float]:
    return [round(snr_db(gain), 1) for gain in slot["gains"]]


def _place(slots: float) -> float:
    """Return a time in slots with few digits, yet enough to tell a run's ticks apart."""
    return int(slots) if slots.is_integer() else round(slots, 5)

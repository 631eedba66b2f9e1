"""The page in which a trace is clicked through. Its scripts are in `sim/views/pages`."""

import itertools
import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeVar, get_args

import numpy as np
import pyarrow.dataset as ds

from phy.arrays import Floats
from sim.measure.types import PointResult
from sim.network.waits import lengths
from sim.views import delay_parts, hover
from sim.views.chart import COLOURS, Axis, Chart, Panel, Series, colour, time_unit
from sim.views.pages import page
from sim.views.traces import window
from sim.views.traces.attempts import Outcome, Slot, own_slots
from sim.views.traces.frame import FrameView, frame_views, snr_db
from sim.views.traces.reader import Row, Trace, among, carrier_of
from sim.views.traces.stories import reason, way_story
from sim.views.traces.summary import TraceSummary
from sim.views.wording import CAUSES, LATE, PARTS, cause_names, part_names, printable

T = TypeVar("T")
_PACKET_BYTES, _FRAME_BYTES = 8_000_000, 6_000_000
_MOST_BURSTS, _MOST_FRAMES, _EVEN_FRAMES = 200_000, 20_000, 400
_AT_ONCE = 20_000
_SENT = 7
"""Where a packet of `_packets` has the frames of its attempts."""


def explorer(
    summary: TraceSummary,
    run: PointResult,
    name: str,
    variant: str,
    notes: Sequence[str],
    command: str,
) -> bytes:
    """`command` is how `inspect` was called, up to its options."""
    trace, own = summary.trace, summary.trace.own_frames
    packets = _within(_PACKET_BYTES, _packets(trace, summary.selection.packets()[1]))
    busy = sum(map(len, _busy_frames(summary)))
    wanted = _wanted(summary, [packet[_SENT] for packet in packets], busy)
    shown = window.shown_slots(trace) if own else 0
    every = _periods(trace, wanted, shown) if own else _frames(trace, wanted)
    frames = _within(_FRAME_BYTES, every)
    charts = [delay_parts.chart([run], own), _tail(summary)] if run.delay_parts else []
    for chart in charts:
        chart.title += (
            ", in the whole window" if summary.choice.is_window else ", after the warm-up"
        )
    left_out = []
    if len(packets) < summary.selection.offered:
        left_out.append(
            f"{len(packets):,} of {summary.selection.offered:,} packets: each group's slowest, and "
            "some of each fate at all times"
        )
    held = {frame[0] for frame in frames}
    if not all(held.issuperset(batch["frame"].to_pylist()) for batch in _busy_frames(summary)):
        left_out.append(f"{len(frames):,} frames: theirs, and some at even steps")
    if left_out:
        kept = f"The plots count every packet, but this page holds only {'; and '.join(left_out)}."
        notes = [*notes, f"{kept} For the rest, run inspect with --from and --to."]
    data = {
        "charts": list(map(hover.plots, charts)),
        "command": command,
        "frame_s": trace.frame_s,
        "slots": trace.header.slots,
        "carriers": trace.header.carriers,
        "warmup_s": trace.header.warmup_frames * trace.frame_s,
        "passes": run.passes[:200],
        "groups": [printable(group) for group in trace.groups],
        "colours": COLOURS,
        "parts": [
            (words, colour(delay_parts.STYLE_INDICES[part]))
            for part, words in part_names(own).items()
        ],
        "air": list(PARTS).index("air"),
        "causes": cause_names(trace.header.start),
        "late": LATE,
        "window": _window(trace, shown) if own else None,
        "bins": _bins(summary),
        "packets": packets,
        "frames": frames,
        "whole": len(packets) == summary.selection.offered,
    }
    return page(
        "explorer",
        data,
        name=printable(name),
        variant=variant,
        answer=[_fates(run), *delay_parts.findings(run, own)],
        notes=notes,
        charts=charts,
        grids=list(delay_parts.grid([run], own)),
    )


def _fates(run: PointResult) -> str:
    counts = {fate: count for fate, count in vars(run.counts).items() if count}
    fates = ", ".join(f"{count:,} {fate}" for fate, count in list(counts.items())[1:])
    return f"{run.counts.generated:,} packets: {fates}." if fates else "There is no packet here."


def _within(size: int, items: Iterable[T]) -> list[T]:
    """Return the first items, as many as fit in `size` bytes of JSON."""
    kept = []
    for item in items:
        if (size := size - len(json.dumps(item, separators=(",", ":")))) < 0:
            break
        kept.append(item)
    return kept


def _packets(trace: Trace, numbers: list[int]) -> Iterator[list[Any]]:
    """Yield each packet in the form that `unpacked` in packets.js takes."""
    places = {part: at for at, part in enumerate(PARTS)}
    for first in range(0, len(numbers), _AT_ONCE):
        some = numbers[first : first + _AT_ONCE]
        rows: dict[int, Row] = {row["packet"]: row for row in trace.packets(among("packet", some))}
        for row in map(rows.__getitem__, some):
            waits = (
                (places[part], round(s, 6)) for part, s in lengths(row["generated_s"], row["waits"])
            )
            yield [
                row["packet"],
                trace.groups.index(row["group"]),
                printable(row["terminal_name"] or str(row["terminal"])),
                round(row["generated_s"], 6),
                row["fate"],
                row["cause"] or "",
                list(itertools.chain.from_iterable(waits)),
                row["sent"],
                printable(" ".join(way_story(row))),
                int(row["cause"] == "deadline" and reason(trace, row) == LATE),
                *([_starts(trace, row["starts_s"])] if trace.own_frames else []),
            ]


def _busy_frames(summary: TraceSummary) -> Any:
    frame, window = ds.field("frame"), summary.bins.frames
    where = (frame >= window.start) & (frame < window.stop) & (ds.field("active") > 0)
    return summary.trace.scan("frames", where, ["frame"])


def _wanted(summary: TraceSummary, attempts: list[list[int]], count: int) -> list[int]:
    """Return frames by priority: alternately a selected packet's, and an evenly spaced one."""
    step = max(count // _MOST_FRAMES, 1)
    busy = [
        frame for batch in _busy_frames(summary) for frame in batch["frame"][::step].to_pylist()
    ]
    even = np.random.default_rng(0).permutation(busy[:: max(len(busy) // _EVEN_FRAMES, 1)]).tolist()
    of_packets = list(dict.fromkeys(itertools.chain.from_iterable(attempts)))[:_MOST_FRAMES]
    turns = itertools.chain.from_iterable(itertools.zip_longest(of_packets, even))
    return [*dict.fromkeys(frame for frame in itertools.chain(turns, busy) if frame is not None)]


def _fitting(trace: Trace, wanted: Sequence[int]) -> list[int]:
    """Return those frames that the trace has, and whose bursts the page has room for."""
    sizes: dict[int, int] = {}
    for batch in trace.scan("frames", among("frame", wanted), ["frame", "replicas"]):
        sizes |= dict(zip(*batch.to_pydict().values(), strict=True))
    kept, room = [], _MOST_BURSTS
    for frame in wanted:
        if sizes.get(frame, room + 1) <= room:
            kept.append(frame)
            room -= sizes[frame]
    return kept


def _frames(trace: Trace, wanted: Sequence[int]) -> Iterator[list[Any]]:
    return (_frame(trace, view) for view in frame_views(trace, _fitting(trace, wanted)).values())


def _frame(trace: Trace, view: FrameView) -> list[Any]:
    """Return a frame in the form that `unpacked` in frames.js takes. Slots name packets by row."""
    rows_at = view.rows()
    groups = {group: at for at, group in enumerate(trace.groups)}
    slots = [
        (
            slot["slot"],
            [rows[packet] for packet in slot["packets"]],
            [round(snr_db(gain), 1) for gain in slot["gains"]],
            [[rows[packet] for packet in each if packet in rows] for each in slot["equations"]],
            int(slot["over_limit"]),
            carrier_of(slot),
        )
        for slot in view.slots
        for rows in [rows_at[slot.get("receiver")]]
    ]
    return [
        view.number,
        [
            (s.packet, groups.get(s.group, -1), s.round, *filter(None, [s.receiver]))
            for s in view.senders
        ],
        slots,
    ]


def _periods(trace: Trace, wanted: Sequence[int], shown: int) -> Iterator[list[Any]]:
    """Yield what it takes to draw the windows of some periods, and of the one after each."""
    needed = (
        each for frame in wanted for each in (*window.periods(trace, frame, shown), frame + 1)
    )
    slots: dict[int, list[Slot]] = {f: [] for f in _fitting(trace, [*dict.fromkeys(needed)])}
    for slot in own_slots(trace, slots):
        slots[slot.row["frame"]].append(slot)
    return (_period(trace, *each) for each in slots.items())


def _period(trace: Trace, frame: int, slots: Sequence[Slot]) -> list[Any]:
    """Return a period in the form that `unpacked` in windows.js takes."""
    lanes = {lane: at for at, lane in enumerate(dict.fromkeys(window.lanes_of(slots)))}
    groups = {group: at for at, group in enumerate(trace.groups)}
    return [
        frame,
        [
            (
                *(own.packet, groups.get(own.group, -1), own.start and _place(own.start)),
                *(get_args(Outcome).index(own.outcome), own.settled),
                *((receiver, own.by) if receiver else ()),
            )
            for own, receiver in lanes
        ],
        [
            (
                slot.number,
                [lanes[lane] for lane in window.lanes_of([slot])],
                [_place(start - slot.number) for start in slot.starts],
                [round(snr_db(gain), 1) for gain in slot.row["gains"]],
                slot.equations(),
                int(slot.row["over_limit"]),
                slot.carrier,
            )
            for slot in slots
        ],
    ]


def _place(slots: float) -> float:
    """Return a time in slots with few digits, yet enough to tell a run's ticks apart."""
    return int(slots) if slots.is_integer() else round(slots, 5)


def _starts(trace: Trace, starts_s: Sequence[float]) -> list[float]:
    return [_place(trace.in_slots(start_s)) for start_s in starts_s]


def _window(trace: Trace, shown: int) -> dict[str, Any]:
    return {
        "shown": shown,
        "memory": trace.header.memory_slots,
        "lead": window.lead(trace),
        "sections": window.SECTIONS,
    }


def _bins(summary: TraceSummary) -> dict[str, Any]:
    bins, places = summary.bins, [summary.trace.groups.index(group) for group in summary.groups]
    names = dict.fromkeys(
        ["generated", "delivered", "backlog", "arrived", "delay_s", "longest_s", *bins.sums]
    )
    return {
        "first": bins.frames.start,
        "end": bins.frames.stop,
        "width": bins.width,
        "groups": places,
        "backlog_by_group": summary.has_group_backlogs,
        "sums": {
            name: _short(bins[name]) for name in names if name not in CAUSES or bins[name].any()
        },
    }


def _short(rows: Floats) -> list[list[float]]:
    return [[int(x) if x.is_integer() else float(f"{x:.6g}") for x in row] for row in rows.tolist()]


def _tail(summary: TraceSummary) -> Chart:
    scale, unit = time_unit(max(each.delays.most_s for each in summary.sums))
    panel = Panel(Axis(f"Delay ({unit})"), Axis("Share that took longer", log=True))
    for group, sums in zip(summary.groups, summary.sums, strict=True):
        delays_s, shares = sums.delays.tail()
        style_index = summary.trace.groups.index(group)
        name = group if len(summary.trace.groups) > 1 else ""
        panel.series.append(
            Series(name, style_index, "line", [each / scale for each in delays_s], shares)
        )
    return Chart("tail", "The delay's tail", [panel], size=(8, 3.3))

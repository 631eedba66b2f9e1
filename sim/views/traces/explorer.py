"""The page in which a study's traces are clicked through. Its scripts are in `sim/views/pages`."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from phy.arrays import Floats
from sim.measure import split
from sim.measure.types import PointResult
from sim.views import delay_parts
from sim.views.chart import COLOURS, colour
from sim.views.pages import page
from sim.views.traces import contents, passes, window
from sim.views.traces.bins import Bins
from sim.views.traces.choice import TOLERANCE_S, VERBS, Choice
from sim.views.traces.overview import caveats, chosen
from sim.views.traces.recorded import recorded
from sim.views.traces.summary import TraceSummary
from sim.views.wording import CAUSES, LATE, PARTS, cause_names, part_names, printable

MOST_POINTS = 50
_PACKET_BYTES, _FRAME_BYTES = 8_000_000, 6_000_000
_RECORDED_CELLS, _MOST_PASSES = 12_000, 4000
"""Like the bytes, these are shared by the page's points."""


class Heading(NamedTuple):
    number: int
    variant: str
    command: str
    """How `inspect` is called for this point alone, up to its other options."""


class Explorer:
    """Takes one point after the other. The room that a point leaves goes to the later ones."""

    def __init__(self, name: str, choice: Choice) -> None:
        self._name, self._choice, self._points = name, choice, list[dict[str, Any]]()
        self._packet_bytes, self._frame_bytes, self._share = _PACKET_BYTES, _FRAME_BYTES, 1.0

    def add(self, heading: Heading, summary: TraceSummary, run: PointResult) -> None:
        trace, own = summary.trace, summary.trace.own_frames
        part = summary.share / max(self._share, summary.share)
        shown = window.shown_slots(trace) if own else 0
        packets = contents.packets_within(int(part * self._packet_bytes), summary)
        frames = contents.frames_within(int(part * self._frame_bytes), summary, packets, shown)
        self._share -= summary.share
        self._packet_bytes -= packets.size
        self._frame_bytes -= frames.size
        listed = _passes(summary)
        self._points.append(
            {
                **heading._replace(variant=printable(heading.variant))._asdict(),
                "answer": [_fates(run, self._choice), *delay_parts.findings(run, own)],
                "notes": [*caveats(trace), *_left_out(summary, packets, frames, len(listed))],
                **_about(summary, shown),
                "inView": run.passes,
                "passes": listed,
                "bins": _bins(summary),
                "recorded": _recorded(summary),
                "delays": _delays(summary),
                "packets": packets.items,
                "frames": frames.items,
                "isWhole": packets.is_whole,
            }
        )

    def page(self, first: int | None, notes: Sequence[str]) -> bytes:
        """Return the file. It opens at the point `first`, or at the lowest."""
        choice, points = self._choice, sorted(self._points, key=lambda point: point["number"])
        data = {
            "points": points,
            "first": points[0]["number"] if first is None else first,
            "notes": notes,
            "chosen": chosen(choice).lstrip(", "),
            "choice": {"from": choice.start_s, "to": choice.end_s, "by": choice.by},
            "verbs": VERBS,
            "tolerance_s": TOLERANCE_S,
            "slowest": split.SLOWEST,
            "passCounts": passes.COUNTS,
            "colours": COLOURS,
            "air": list(PARTS).index("air"),
            "late": LATE,
        }
        return page("explorer", data, name=printable(self._name))


def _fates(run: PointResult, choice: Choice) -> str:
    counts = {fate: count for fate, count in vars(run.counts).items() if count}
    fates = ", ".join(f"{count:,} {fate}" for fate, count in list(counts.items())[1:])
    which = "" if choice.is_window else " after the warm-up"
    total = f"{run.counts.generated:,} packets{which}"
    return f"{total}: {fates}." if fates else f"There is no packet here{which}."


def _left_out(
    summary: TraceSummary, packets: contents.Contents, frames: contents.Contents, listed: int
) -> Iterator[str]:
    kept = []
    if not packets.is_whole:
        kept.append(
            f"{len(packets.items):,} of {summary.selection.offered:,} packets: each group's "
            "slowest, a uniform sample, and some of each fate at all times"
        )
    if not frames.is_whole:
        kept.append(f"{len(frames.items):,} frames: the slowest packets', and some at even steps")
    if listed < len(summary.passes.listed):
        kept.append(f"the first {listed:,} of {len(summary.passes.listed):,} passes")
    if kept:
        options = "--point, --from and --to" if summary.share < 1 else "--from and --to"
        yield (
            f"The timelines count every packet, but this page holds only {'; and '.join(kept)}. "
            f"For the rest, run inspect with {options}."
        )


def _about(summary: TraceSummary, shown: int) -> dict[str, Any]:
    trace, header = summary.trace, summary.trace.header
    sliding = {"shown": shown, "memory": header.memory_slots, "lead": window.lead(trace)}
    return {
        "frame_s": trace.frame_s,
        "slots": header.slots,
        "carriers": header.carriers,
        "warmup_s": header.warmup_frames * trace.frame_s,
        "groups": list(map(printable, trace.groups)),
        "shownGroups": list(map(trace.groups.index, summary.groups)),
        "receivers": list(map(printable, header.receivers)),
        "parts": [
            (words, colour(delay_parts.STYLE_INDICES[part]))
            for part, words in part_names(trace.own_frames).items()
        ],
        "causes": cause_names(header.start),
        "window": sliding | {"sections": window.SECTIONS} if trace.own_frames else None,
    }


def _passes(summary: TraceSummary) -> list[Any]:
    most = int(_MOST_PASSES * summary.share / max(len(summary.groups) / 4, 1))
    return [
        (each.number, each.satellite, each.frames.start, each.frames.stop, counts.tolist())
        for each, counts in zip(summary.passes.listed[:most], summary.passes.counts, strict=False)
    ]


def _bins(summary: TraceSummary) -> dict[str, Any]:
    def sums(bins: Bins, *names: str) -> dict[str, list[list[float]]]:
        causes = (cause for cause in CAUSES if bins[cause].any())
        return {name: list(map(_short, bins[name])) for name in (*names, *causes)}

    bins, fates = summary.bins, ("delivered", "delay_s", "longest_s")
    return {
        "first": bins.frames.start,
        "end": bins.frames.stop,
        "width": bins.width,
        "backlogByGroup": summary.has_group_backlogs,
        "sent": sums(bins, "generated", "attempts", "failed", "open", "backlog", *fates),
        "generated": sums(summary.by_generation, *fates),
    }


def _rounded(value: float) -> float:
    return int(value) if value.is_integer() and abs(value) < 1e15 else float(f"{value:.6g}")


def _short(values: Floats) -> list[float]:
    """Return sums, none of which is negative, with -n in place of each run of n zeros."""
    found: list[float] = []
    for is_any, run in itertools.groupby(values.tolist(), bool):
        own = list(map(_rounded, run))
        found += own if is_any else [-len(own)]
    return found


def _recorded(summary: TraceSummary) -> list[dict[str, Any]]:
    trace, cells = summary.trace, int(_RECORDED_CELLS * summary.share)
    return [
        {
            "name": printable(each.name),
            "group": None if each.group is None else trace.groups.index(each.group),
            "width": each.width,
            "rows": [list(map(_rounded, row)) for row in each.rows.tolist()],
        }
        for each in recorded(trace, summary.bins.frames, summary.choice.group, cells)
    ]


def _delays(summary: TraceSummary) -> list[dict[str, Any] | None]:
    """Return each group's split and tail without a zoom, in the form of `measured` in delays.js."""
    found: list[dict[str, Any] | None] = []
    for sums in summary.sums:
        parts = split.parts(sums.split)
        own = {kind: [seconds[part] for part in PARTS] for kind, seconds in parts.items()}
        delays_s, shares = (list(map(_rounded, each)) for each in sums.delays.tail())
        facts = {"count": sums.fates["delivered"], "tail": {"x": delays_s, "y": shares}}
        found.append(own | facts if parts else None)
    return found

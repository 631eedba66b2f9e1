"""The drawing of a sliding receiver's window."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from sim.views.chart import colour
from sim.views.figures.drawing import canvas, legend, literal
from sim.views.figures.traces import LABELLED, label_sections
from sim.views.traces.frame import snr_db
from sim.views.traces.reader import Trace
from sim.views.traces.window import Lane, WindowView, extent, lanes_of

_MARGIN = 0.1
"""On each side, as a share of the window. It holds the verdicts that lie beyond."""
_NUMBERED_SLOTS = 30
"""In a longer window a burst is too narrow for its SNR."""
_PERIOD = "#fdf6dc"
_VERDICTS: dict[str, dict[str, Any]] = {
    "Recovered": {"marker": "D", "color": "#007a55"},
    "Recovered; another copy counted": {"marker": "D", "color": "#007a55", "markerfacecolor": "w"},
    "Given up": {"marker": "X", "color": "#b2182b"},
}


def window_figure(trace: Trace, view: WindowView, whose: str) -> Figure:
    """Draw attempts as rows in the order of their recovery, and bursts at their true times."""
    lanes, shown, carriers = view.lanes, view.shown, trace.header.carriers
    styles = {group: colour(at) for at, group in enumerate(trace.groups)}
    has_gains = carriers == 1 and any(slot.row["gains"] for slot in view.slots)
    has_gains &= len(lanes) <= LABELLED and len(shown) <= _NUMBERED_SLOTS
    width = max(9, 2 + 0.42 * len(shown)) if has_gains else min(max(9, 0.25 * len(shown)), 14)
    figure, (axes,) = canvas(1, 1, (width, min(1.2 + 0.17 * len(lanes), 14)))
    present = {lane.attempt.group for lane in lanes}
    entries: dict[str, Any] = {
        group if len(styles) > 1 else "Burst": Patch(facecolor=_pale(ink), edgecolor=ink)
        for group, ink in styles.items()
        if group in present
    }
    if any(lane.attempt.outcome == "given up" for lane in lanes):
        entries["Not recovered"] = Patch(facecolor="0.7", hatch="////", hatchcolor="white")
    entries["Its own frame"] = _own_frames(axes, view, trace.header.slots)
    _bursts(axes, view, styles)
    entries |= _slots(axes, view, 0.45 if has_gains or carriers > 1 else 0, carriers) | _verdicts(
        axes, view
    )
    if len(shown) > len(view.period):
        span = view.period.start, view.period.stop
        entries[f"Frame {view.number}"] = axes.axvspan(*span, color=_PERIOD, zorder=-1)
    if has_gains:
        _gains(axes, view)
    if carriers > 1:
        _carriers(axes, view)
    _axes(axes, view)
    attempts = view.attempts
    solved = sum(attempt.outcome == "recovered" for attempt in attempts)
    title = f"Frame {view.number}: {extent(trace, view)}\n{solved} of {len(attempts)} attempts "
    title += "recovered in the end" + ("; a burst shows its SNR in dB" if has_gains else "")
    if carriers > 1:
        title += "; a burst shows its carrier"
    figure.suptitle(literal(f"{whose}\n{title}"), fontsize=11)
    legend(figure, entries.items())
    return figure


def _pale(ink: str) -> tuple[float, float, float]:
    """It is not transparent, so that a burst hides the line of its frame."""
    red, green, blue = (0.58 + 0.42 * each for each in to_rgb(ink))
    return red, green, blue


def _rows(view: WindowView) -> dict[Lane, int]:
    return {lane: y for y, lane in enumerate(view.lanes)}


def _own_frames(axes: Axes, view: WindowView, length: int) -> Any:
    frames = [
        (y, own.start, own.start + length)
        for y, (own, _) in enumerate(view.lanes)
        if own.start is not None
    ]
    ys, *ends = np.array(frames, float).reshape(-1, 3).T
    starts, stops = np.clip(ends, view.shown.start, view.shown.stop)
    return axes.hlines(ys, starts, stops, "0.55", linewidth=0.8, zorder=0.8)


def _bursts(axes: Axes, view: WindowView, styles: Mapping[str, str]) -> None:
    rows = _rows(view)
    bursts = [
        (attempt, start, rows[Lane(attempt, slot.receiver)])
        for slot in view.slots
        for attempt, start in zip(slot.attempts, slot.starts, strict=True)
    ]
    if not bursts:
        return
    attempts, starts, ys = zip(*bursts, strict=True)
    lefts, rights = np.clip([starts, np.add(starts, 1)], view.shown.start, view.shown.stop)
    inks = [styles.get(attempt.group, "0.5") for attempt in attempts]
    axes.barh(
        ys,
        rights - lefts,
        0.8,
        lefts,
        color=list(map(_pale, inks)),
        edgecolor=inks,
        linewidth=0.4,
        hatch=["////" if attempt.outcome == "given up" else "" for attempt in attempts],
        hatchcolor="white",
    )


def _slots(axes: Axes, view: WindowView, left: float, carriers: int) -> dict[str, Any]:
    """Draw the equations, and the slots over the limit. Return their entries of the legend.

    The dots leave that share of a burst free on the `left`. With several `carriers`, a whole slot
    is not crowded, so the bursts themselves are shaded.
    """
    rows, entries = _rows(view), dict[str, Any]()
    size = 3.5 if len(view.lanes) <= 2 * LABELLED else 2
    edges = view.shown.start, view.shown.stop
    for slot in view.slots:
        if slot.row["over_limit"]:
            own = [y for lane, y in rows.items() if lane.receiver == slot.receiver]
            if carriers == 1:
                top = own[0] - 0.5
                axes.bar(slot.number, len(own), 1, top, align="edge", color="0.88", zorder=0)
            else:
                lefts, rights = np.clip([slot.starts, np.add(slot.starts, 1)], *edges)
                ys = [rows[lane] for lane in lanes_of([slot])]
                axes.barh(ys, rights - lefts, 0.8, lefts, color="0.88", alpha=0.8)
            entries["Over the limit"] = Patch(color="0.88")
        equations = slot.equations()
        xors = [members for members in equations if len(members) > 1]
        has_single = any(len(members) == 1 for members in equations)
        for members in filter(None, equations):
            # Single packets share one place, and each XOR has its own to the right of that.
            turn = has_single + xors.index(members) if len(members) > 1 else 0
            share = (turn + 1) / (has_single + len(xors) + 1)
            x = slot.starts[members[0]] + left + (1 - left) * share
            ys = [rows[Lane(slot.attempts[at], slot.receiver)] for at in members]
            if view.shown.start <= x <= view.shown.stop:
                axes.plot([x] * len(ys), ys, "ko-", markersize=size, linewidth=0.8)
    name, line = "Decoded burst", ""
    if any(len(each) > 1 for slot in view.slots for each in slot.row["equations"]):
        name, line = "Decoded packet or XOR", "-"
    return entries | {name: Line2D([], [], color="k", marker="o", markersize=3.5, ls=line, lw=0.8)}


def _gains(axes: Axes, view: WindowView) -> None:
    rows = _rows(view)
    for slot in view.slots:
        for attempt, start, gain in zip(
            slot.attempts, slot.starts, slot.row["gains"], strict=False
        ):
            if view.shown.start <= start <= view.shown.stop - 0.5:
                y = rows[Lane(attempt, slot.receiver)]
                axes.text(start + 0.11, y, f"{snr_db(gain):.0f}", va="center", fontsize=6.5)


def _carriers(axes: Axes, view: WindowView) -> None:
    rows, size = _rows(view), 6.5 if len(view.lanes) <= 2 * LABELLED else 4
    for slot in view.slots:
        for lane, start in zip(lanes_of([slot]), slot.starts, strict=True):
            x = max(start, view.shown.start)
            axes.text(x, rows[lane], f" {slot.carrier}", va="center", fontsize=size)


def _verdicts(axes: Axes, view: WindowView) -> dict[str, Any]:
    """Mark each verdict at its time. One beyond the window stands in a margin, with its slot."""
    first, end, gap = view.shown.start, view.shown.stop, 0.2 * _MARGIN * len(view.shown)
    places: dict[str, list[tuple[float, int]]] = {name: [] for name in _VERDICTS}
    for y, (attempt, receiver) in enumerate(view.lanes):
        if (edge := attempt.settled) is None:
            continue
        x = first - gap if edge < first else end + gap if edge > end else edge
        name = "Recovered" if attempt.by == receiver else "Recovered; another copy counted"
        places[name if attempt.outcome == "recovered" else "Given up"].append((x, y))
        if x != edge and len(view.lanes) <= 1.5 * LABELLED:
            side, offset = ("right", -5) if edge < first else ("left", 5)
            options: dict[str, Any] = {"ha": side, "va": "center", "fontsize": 7, "color": "0.3"}
            axes.annotate(str(edge), (x, y), (offset, 0), textcoords="offset points", **options)
    size = 5 if len(view.lanes) <= 2 * LABELLED else 2.5
    return {
        name: axes.plot(*np.array(own).T, ls="", markersize=size, **_VERDICTS[name])[0]
        for name, own in places.items()
        if own
    }


def _axes(axes: Axes, view: WindowView) -> None:
    lanes, first, end = view.lanes, view.shown.start, view.shown.stop
    margin = _MARGIN * len(view.shown)
    axes.grid(False)
    axes.set(xlim=(first - margin, end + margin), ylim=(max(len(lanes), 1) - 0.4, -0.6))
    axes.set(xlabel="Time at the terminals (slots)", ylabel="Packet")
    for edge in first, end:
        axes.axvline(edge, color="0.3", linewidth=0.8)
    ticks = MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]).tick_values(first, end)
    inside = [int(tick) for tick in ticks if first <= tick <= end]
    axes.set_xticks(inside, list(map(str, inside)))
    if len(view.shown) <= LABELLED:
        axes.set_xticks(range(first, end + 1), minor=True)
        axes.grid(True, "both", "x", alpha=0.25, linewidth=0.5)
    step = -(-len(lanes) // (LABELLED * 3 // 2)) or 1
    labels = [str(lane.attempt.packet) for lane in lanes[::step]]
    axes.set_yticks(range(0, len(lanes), step), labels, fontsize=8)
    label_sections(axes, list(map(view.heading, lanes)))

"""Drawings of one frame and of one terminal."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from sim.network.waits import lengths
from sim.views.chart import colour
from sim.views.delay_parts import STYLE_INDICES
from sim.views.figures.drawing import canvas, legend, literal
from sim.views.traces.frame import FrameView, snr_db
from sim.views.traces.reader import Row, Trace, carrier_of
from sim.views.wording import part_names

LABELLED = 60
"""The most packets or slots that are labelled one by one."""
_MOST_LIVES = 40
_MARKS: dict[str, dict[str, Any]] = {
    "Attempt": {"marker": "v", "color": "k"},
    "Told that it failed": {"marker": "X", "color": "#b2182b"},
    "Delivered": {"marker": "o", "color": "k", "markerfacecolor": "w"},
    "Acknowledged": {"marker": "*", "color": "k"},
    "Lost or dropped": {"marker": "s", "color": "#b2182b", "markerfacecolor": "w"},
}


def frame_figure(trace: Trace, view: FrameView, whose: str) -> Figure:
    """Draw packets as rows, in the order of their recovery. An equation joins its packets.

    A column is a slot on one carrier, and a slot's carriers stand side by side.
    """
    senders, columns, carriers = view.senders, trace.cells, trace.header.carriers
    rows = view.rows()
    styles = {group: colour(at) for at, group in enumerate(trace.groups)}
    small = len(senders) <= LABELLED and columns <= LABELLED // 3
    size = min(max(8, 1.0 * columns), 18), min(1.2 + 0.24 * len(senders), 14)
    figure, (axes,) = canvas(1, 1, size)
    placed = [(slot["slot"] * carriers + carrier_of(slot), slot) for slot in view.slots]
    bursts = [(x, rows[slot.get("receiver")][p]) for x, slot in placed for p in slot["packets"]]
    xs, ys = np.array(bursts, int).reshape(-1, 2).T
    inks = [styles.get(senders[y].group, "0.5") for y in ys]
    hatches = ["////" if senders[y].round == -1 else "" for y in ys]
    if bursts:
        axes.barh(ys, 0.9, 0.8, xs - 0.45, color=inks, alpha=0.4, hatch=hatches, hatchcolor="white")
    for x, slot in placed:
        row = rows[slot.get("receiver")]
        if slot["over_limit"]:
            axes.bar(x, len(row), 1, min(row.values()) - 0.5, color="0.88", zorder=0)
        for packet, gain in zip(slot["packets"], slot["gains"] if small else (), strict=False):
            axes.text(x - 0.42, row[packet], f"{snr_db(gain):.0f}", va="center", fontsize=8)
        for at, equation in enumerate(slot["equations"]):
            members = [row[packet] for packet in equation if packet in row]
            offset = -0.12 + 0.54 * (at + 0.5) / len(slot["equations"])
            axes.plot([x + offset] * len(members), members, "ko-", markersize=3.5, linewidth=1)
    axes.grid(False)
    axes.set(xlim=(-0.5, columns - 0.5), ylim=(max(len(senders), 1) - 0.4, -0.6))
    axes.set(ylabel="Packet")
    step = -(-len(senders) // LABELLED) or 1
    axes.set_yticks(
        range(0, len(senders), step), [str(s.packet) for s in senders[::step]], fontsize=8
    )
    _label_slots(axes, trace.header.slots, carriers)
    label_sections(axes, [sender.section for sender in senders])
    has_gains = small and any(slot["gains"] for slot in view.slots)
    numbers = "; a burst shows its SNR in dB" if has_gains else ""
    solved, sent = {s.packet for s in senders if s.round != -1}, {s.packet for s in senders}
    by = " by a receiver" if trace.header.receivers else ""
    title = f"Frame {view.number}: {len(solved)} of {len(sent)} packets recovered{by}{numbers}"
    figure.suptitle(literal(f"{whose}\n{title}"), fontsize=11)
    present = {sender.group for sender in senders}
    entries: dict[str, Any] = {
        group if len(styles) > 1 else "Burst": Patch(color=ink, alpha=0.4)
        for group, ink in styles.items()
        if group in present
    }
    entries |= {
        "Not recovered": Patch(facecolor="0.4", alpha=0.4, hatch="////", hatchcolor="white"),
        "Decoded packet or XOR": Line2D([], [], color="k", marker="o", markersize=3.5),
        "Over the limit": Patch(color="0.88"),
    }
    legend(figure, entries.items())
    return figure


def _label_slots(axes: Axes, slots: int, carriers: int) -> None:
    numbers = range(0, slots, -(-slots // 20))
    axes.set_xticks([(n + 0.5) * carriers - 0.5 for n in numbers], list(map(str, numbers)))
    axes.set_xlabel(
        f"Slot, with carriers 0 to {carriers - 1} side by side" if carriers > 1 else "Slot"
    )
    if carriers > 1 and slots <= 2 * LABELLED:
        for slot in range(1, slots):
            axes.axvline(slot * carriers - 0.5, color="0.75", linewidth=0.5, zorder=0.5)


def label_sections(axes: Axes, sections: Sequence[str]) -> None:
    names, first = {}, 0
    for name, members in itertools.groupby(sections):
        count = len(list(members))
        if first:
            axes.axhline(first - 0.5, color="0.5", linewidth=0.6, linestyle=":")
        if count * LABELLED >= len(sections):
            names[first + (count - 1) / 2] = literal(name)
        first += count
    side = axes.secondary_yaxis("right")
    side.set_yticks(list(names), list(names.values()), fontsize=8)
    side.tick_params(length=0)
    side.spines["right"].set_visible(False)


def terminal_figure(trace: Trace, rows: list[Row], whose: str) -> Figure:
    """Draw a terminal's queue over time, and each packet's waits, attempts and answers."""
    steps = []
    for row in rows:
        if row["cause"] != "queue_full":
            steps.append((row["generated_s"], 1))
            if (left_s := row["first_sent_s"] or row["finished_s"]) is not None:
                steps.append((left_s, -1))
    steps += [(row["finished_s"], 0) for row in rows if row["finished_s"] is not None]
    times, changes = np.array([(rows[0]["generated_s"], 0), *sorted(steps)]).T
    longest = sorted(rows, key=lambda row: row["generated_s"] - (row["finished_s"] or 0))
    shown = sorted(longest[:_MOST_LIVES], key=lambda row: row["packet"])
    height = 0.9 + 0.24 * len(shown)
    figure, (queue, life) = canvas(2, 1, (9, (1.6 + height) / 2), height_ratios=[1.2, height])
    queue.step(times, changes.cumsum(), where="post", color=colour(0))
    queue.set(xlabel="Time (s)", ylabel="Queue\n(packets)", ylim=(0, None))
    queue.locator_params(axis="y", integer=True)
    entries: dict[str, Any] = {}
    marks: dict[str, list[tuple[float, int]]] = {name: [] for name in _MARKS}
    parts = part_names(trace.own_frames)
    for y, row in enumerate(shown):
        since_s = off_air_s = 0.0
        for part, seconds in lengths(row["generated_s"], row["waits"]):
            entries[parts[part].capitalize()] = life.barh(
                y, seconds, 0.5, since_s, color=colour(STYLE_INDICES[part])
            )
            if part == "air":
                marks["Attempt"].append((since_s, y))
                off_air_s = since_s + seconds
            since_s += seconds
            if part == "answer":
                marks["Told that it failed"].append((since_s, y))
        if row["fate"] != "pending":
            marks["Delivered" if row["fate"] == "delivered" else "Lost or dropped"].append(
                (since_s, y)
            )
        if (
            row["fate"] == "delivered"
            and not trace.header.passes
            and not row.get("solved_on_ground")
        ):
            marks["Acknowledged"].append((off_air_s + trace.answer_s(row.get("propagation_s")), y))
    for name, places in marks.items():
        if places:
            (entries[name],) = life.plot(
                *np.array(places).T, ls="", markersize=6, clip_on=False, **_MARKS[name]
            )
    labels = [f"{row['packet']}, at {row['generated_s']:.2f} s" for row in shown]
    life.set_yticks(range(len(shown)), labels, fontsize=8)
    life.set(xlabel="Time since its generation (s)", ylabel="Packet", ylim=(len(shown) - 0.5, -0.5))
    life.grid(False, axis="y")
    part = ""
    if len(shown) < len(rows):
        part = f": the {len(shown)} of {len(rows)} packets that took longest"
    name = rows[0]["terminal_name"] or rows[0]["terminal"]
    figure.suptitle(literal(f"{whose}\nTerminal {name} of {rows[0]['group']}{part}"), fontsize=11)
    legend(figure, entries.items())
    return figure

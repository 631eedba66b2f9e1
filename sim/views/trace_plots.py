"""Drawings of one frame and of one queue."""

import math

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from sim.views.drawing import COLOURS, canvas, legend, literal
from sim.views.trace_reader import Row

_LABELLED = 60
"""The most packets or slots that are labelled one by one."""


def frame_figure(frame: int, slot_count: int, slots: list[Row], solved: set[int]) -> Figure:
    """Draw packets as rows and slots as columns. Each equation is a line that joins its packets."""
    packets = sorted({packet for slot in slots for packet in slot["packets"]})
    row = {packet: at for at, packet in enumerate(packets)}
    small = len(packets) <= _LABELLED and slot_count <= _LABELLED // 3
    size = min(max(7, 1.0 * slot_count), 18), min(1.2 + 0.24 * len(packets), 14)
    figure, (axes,) = canvas(1, 1, size)
    for slot in slots:
        x = slot["slot"]
        if slot["over_limit"]:
            axes.axvspan(x - 0.5, x + 0.5, color="0.88", zorder=0)
        colours = [COLOURS[0] if packet in solved else COLOURS[1] for packet in slot["packets"]]
        hatches = ["" if packet in solved else "////" for packet in slot["packets"]]
        ys = [row[packet] for packet in slot["packets"]]
        axes.barh(
            ys, 0.9, 0.8, x - 0.45, color=colours, alpha=0.35, hatch=hatches, hatchcolor="white"
        )
        for y, gain in zip(ys, slot["gains"] if small else (), strict=False):
            axes.text(x - 0.42, y, f"{20 * math.log10(gain):.0f}", va="center", fontsize=8)
        for at, equation in enumerate(slot["equations"]):
            members = [row[packet] for packet in equation if packet in row]
            offset = -0.12 + 0.54 * (at + 0.5) / len(slot["equations"])
            axes.plot([x + offset] * len(members), members, "ko-", markersize=3.5, linewidth=1)
    axes.grid(False)
    axes.set(xlim=(-0.5, slot_count - 0.5), ylim=(max(len(packets), 1) - 0.4, -0.6))
    axes.set(xlabel="Slot", ylabel="Packet")
    step = -(-len(packets) // _LABELLED) or 1
    axes.set_yticks(range(0, len(packets), step), map(str, packets[::step]), fontsize=8)
    axes.set_xticks(range(0, slot_count, -(-slot_count // 20)))
    numbers = (
        "; a burst shows its SNR in dB" if small and any(slot["gains"] for slot in slots) else ""
    )
    figure.suptitle(f"Frame {frame}: {len(solved)} of {len(packets)} packets recovered{numbers}")
    entries = {
        "Burst, recovered": Patch(color=COLOURS[0], alpha=0.35),
        "Burst, not recovered": Patch(
            facecolor=COLOURS[1], alpha=0.35, hatch="////", hatchcolor="white"
        ),
        "Decoded packet or XOR": Line2D([], [], color="k", marker="o", markersize=3.5),
        "Over the limit": Patch(color="0.88"),
    }
    legend(figure, entries.items())
    return figure


def terminal_figure(rows: list[Row]) -> Figure:
    """Draw a terminal's queue over time, and how long each packet lived."""
    steps = []
    for row in rows:
        if row["cause"] != "queue_full":
            steps.append((row["generated_s"], 1))
            if (left_s := row["first_sent_s"] or row["finished_s"]) is not None:
                steps.append((left_s, -1))
    times, changes = np.array([(0, 0), *sorted(steps)]).T
    figure, (queue, life) = canvas(2, 1, (8, 2.2), sharex=True)
    queue.step(times, changes.cumsum(), where="post", color=COLOURS[0])
    queue.set(ylabel="Queue (packets)", ylim=(0, None))
    queue.locator_params(axis="y", integer=True)
    entries = []
    for index, (fate, marker) in enumerate(
        {"delivered": "o", "lost": "x", "dropped": "s", "corrupted": "D"}.items()
    ):
        ends = [
            (r["generated_s"], r["finished_s"] - r["generated_s"])
            for r in rows
            if r["fate"] == fate
        ]
        if ends:
            (marks,) = life.plot(*np.array(ends).T, marker, color=COLOURS[index], markersize=4)
            entries.append((fate, marks))
    life.set(
        xlabel="Time generated (s)", ylabel="Until finished (s)", ylim=(0, 1.1 * life.get_ylim()[1])
    )
    figure.suptitle(literal(f"Terminal {rows[0]['terminal_name'] or rows[0]['terminal']}"))
    legend(figure, entries)
    return figure

"""A run over time, its delay distribution and its losses by cause."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sim.results.types import PointResult
from sim.views import wording
from sim.views.drawing import COLOURS, canvas, legend, literal, plot_estimates, style

_MOST_OVERLAID, _MOST_BARS, _MOST_PASSES = 8, 60, 200
_MOST_RECORDED = 32
_HATCHES = ("", "//", "..", "xx", "\\\\", "oo", "++", "--", "||", "**", "OO")


def run_figures(name: str, points: Sequence[PointResult]) -> Iterator[tuple[str, Figure]]:
    """Yield the figures by file name. Of many points, eight at even steps are overlaid."""
    yield from _over_time(name, [point for point in points if point.timeline])
    runs = [point for point in points if point.timeline or point.causes]
    if any(point.causes for point in runs):
        title = literal(name)
        yield "causes", _causes(title, runs) if len(runs) > 1 else _causes_of_one(title, runs[0])


def _over_time(name: str, runs: Sequence[PointResult]) -> Iterator[tuple[str, Figure]]:
    if not runs:
        return
    picks = np.unique(np.linspace(0, len(runs) - 1, _MOST_OVERLAID).round().astype(int))
    shown = [runs[pick] for pick in picks]
    title = literal(name) + (
        f" ({len(shown)} of {len(runs)} points)" if len(shown) < len(runs) else ""
    )
    yield "timeline", _timeline(title, shown)
    if any(point.delay_cdf for point in shown):
        yield "delay_cdf", _delay_cdf(title, shown)
    if any(point.recorded for point in shown):
        yield "recorded", _recorded(title, shown)
    if any(point.by_elevation for point in shown):
        yield "elevation", _against_elevation(title, shown)


def _time_unit(longest_s: float) -> tuple[float, str]:
    return (3600, "h") if longest_s > 7200 else (1, "s")


def _longest_delay_s(points: Sequence[PointResult]) -> float:
    return max((point.delay_cdf[-1][0] for point in points if point.delay_cdf), default=0)


def _timeline(title: str, points: Sequence[PointResult]) -> Figure:
    figure, (rate, delay, backlog) = canvas(3, 1, (8, 1.9), sharex=True)
    entries: list[tuple[str, Any]] = []
    scale, unit = _time_unit(max(point.timeline[-1].time_s for point in points))
    delay_scale, delay_unit = _time_unit(_longest_delay_s(points))
    for index, point in enumerate(points):
        look = style(index, marker="")
        rows = [(i.time_s, i.offered, i.throughput, i.delay_s, i.backlog) for i in point.timeline]
        time_s, offered, throughput, delay_s, waiting = np.array(rows, float).T
        time_s, delay_s = time_s / scale, delay_s / delay_scale
        if len(points) == 1:
            entries.append(("Offered", rate.plot(time_s, offered, ":", color=COLOURS[1])[0]))
        (line,) = rate.plot(time_s, throughput, **look)
        entries.append(
            ("Delivered" if len(points) == 1 else wording.describe(point.parameters), line)
        )
        delay.plot(time_s, delay_s, **style(index, marker=".", markersize=2))
        backlog.plot(time_s, waiting, **look)
    labels = "Throughput\n(packets/slot)", f"Mean delay\n({delay_unit})", "Backlog\n(packets)"
    for axes, label in zip((rate, delay, backlog), labels, strict=True):
        axes.set(ylabel=label, ylim=(0, 1.1 * axes.get_ylim()[1]))
    backlog.set_ylim(top=max(backlog.get_ylim()[1], 1))
    backlog.set_xlabel(f"Time ({unit})")
    passes = points[0].passes
    if len(passes) <= _MOST_PASSES:
        whose = "" if all(p.passes == passes for p in points) else ", in the first point"
        for (start_s, end_s), axes in itertools.product(passes, (rate, delay, backlog)):
            shade = axes.axvspan(start_s / scale, end_s / scale, color="0.85", zorder=0, lw=0)
            entries.append((f"Satellite in view{whose}", shade))
    figure.suptitle(title)
    legend(figure, entries)
    return figure


def _recorded(title: str, points: Sequence[PointResult]) -> Figure:
    series = [(point, each) for point in points for each in point.recorded]
    names = list(dict.fromkeys(each.name for _, each in series))[:_MOST_RECORDED]
    figure, panels = canvas(len(names), 1, (8, 1.9), sharex=True)
    scale, unit = _time_unit(max(each.time_s[-1] for _, each in series))
    handles: dict[str, Any] = {}
    looks: dict[str, dict[str, Any]] = {}
    for point, each in (pair for pair in series if pair[1].name in names):
        whose = [wording.describe(point.parameters), each.group if point.groups else ""]
        label, axes = ", ".join(filter(None, whose)) or "Mean", panels[names.index(each.name)]
        look = looks.setdefault(label, style(len(looks), marker=".", markersize=2))
        time_s = np.array(each.time_s) / scale
        (handles[label],) = axes.plot(time_s, each.mean, **look)
        band = axes.fill_between(
            time_s, each.least, each.most, color=look["color"], alpha=0.12, lw=0
        )
        axes.set_ylabel(literal(each.name))
    panels[-1].set_xlabel(f"Time ({unit})")
    figure.suptitle(title)
    legend(figure, [*handles.items(), ("Least to greatest", band)])
    return figure


def _delay_cdf(title: str, points: Sequence[PointResult]) -> Figure:
    figure, (axes,) = canvas(1, 1)
    entries, (scale, unit) = [], _time_unit(_longest_delay_s(points))
    for index, point in enumerate(points):
        if point.delay_cdf:
            (line,) = axes.plot(
                *(np.array(point.delay_cdf) / (scale, 1)).T, **style(index, marker="")
            )
            entries.append((wording.describe(point.parameters) if len(points) > 1 else "", line))
    axes.set(xlabel=f"Delay ({unit})", ylabel="Share of delivered packets", ylim=(0, 1.02))
    figure.suptitle(title)
    legend(figure, entries)
    return figure


def _against_elevation(title: str, points: Sequence[PointResult]) -> Figure:
    figure, (loss, delay) = canvas(1, 2)
    entries: list[tuple[str, Any]] = []
    scale, unit = _time_unit(_longest_delay_s(points))
    for index, point in enumerate(points):
        nudge = 1.5 * ((index + 0.5) / len(points) - 0.5)
        bands = [((b.from_deg + b.to_deg) / 2 + nudge, b) for b in point.by_elevation]
        look, delays = style(index), [(x, b.delay_mean.scaled(1 / scale)) for x, b in bands]
        line = plot_estimates(loss, [(x, b.attempt_loss_rate) for x, b in bands], look, log=False)
        plot_estimates(delay, delays, look, log=False)
        entries.append((wording.describe(point.parameters) if len(points) > 1 else "", line))
    losses = [band.attempt_loss_rate for point in points for band in point.by_elevation]
    worst = max((each.high or each.value for each in losses if each.value), default=0)
    loss.set(ylabel="Share of attempts that failed", ylim=(0, 1.05 * worst or None))
    delay.set(ylabel=f"Mean delay ({unit})", ylim=(0, 1.06 * delay.get_ylim()[1]))
    for axes in loss, delay:
        axes.set_xlabel("Elevation of the attempt (deg)")
    figure.suptitle(title)
    legend(figure, entries)
    return figure


def _causes_of_one(title: str, point: PointResult) -> Figure:
    figure, (axes,) = canvas(1, 1, (6, 0.8 + 0.4 * len(point.causes)))
    bars = axes.barh(list(point.causes), list(point.causes.values()), color=COLOURS[0])
    axes.bar_label(bars, [f"{count:,}" for count in point.causes.values()], padding=3)
    axes.invert_yaxis()
    axes.margins(x=0.15)
    axes.set_xlabel(f"Packets that did not arrive, of {point.counts.generated:,}")
    figure.suptitle(title)
    return figure


def _causes(title: str, runs: Sequence[PointResult]) -> Figure:
    points = runs[:: -(-len(runs) // _MOST_BARS)]
    figure, (axes,) = canvas(1, 1, (9, 0.9 + 0.2 * len(points)))
    left, entries = np.zeros(len(points)), []
    for index, cause in enumerate(wording.CAUSES):
        shares = [100 * p.causes.get(cause, 0) / max(p.counts.generated, 1) for p in points]
        if any(shares):
            look: dict[str, Any] = {
                "color": COLOURS[index % len(COLOURS)],
                "hatch": _HATCHES[index],
                "edgecolor": "white",
            }
            entries.append((cause, axes.barh(range(len(points)), shares, 0.8, left, **look)))
            left += shares
    labels = [literal(wording.describe(point.parameters)) for point in points]
    axes.set_yticks(range(len(points)), labels, fontsize=8)
    axes.set(xlabel="Packets that did not arrive (% of generated)", ylim=(len(points) - 0.5, -0.5))
    figure.suptitle(
        title + (f" ({len(points)} of {len(runs)} points)" if len(points) < len(runs) else "")
    )
    legend(figure, entries)
    return figure

"""Where the delay went, for each group."""

from collections.abc import Iterator, Mapping, Sequence

from sim.measure.types import PointResult, Summary
from sim.views import wording
from sim.views.chart import Axis, Chart, Panel, Series, time_unit
from sim.views.grid import Grid
from sim.views.wording import PARTS, number

_KINDS = {"mean": "Mean", "slowest": "Slowest 1 %"}
_MOST_BARS = 40
STYLE_INDICES = {
    "pass": 7,
    "queue": 4,
    "frame": 5,
    "policy": 3,
    "air": 0,
    "propagation": 9,
    "answer": 2,
    "backoff": 1,
    "stored": 8,
}


def _subjects(points: Sequence[PointResult]) -> Iterator[tuple[str, Summary]]:
    return (each for each in wording.subjects(points) if each[1].delay_parts)


def _used(subjects: Sequence[tuple[str, Summary]]) -> list[str]:
    return [part for part in PARTS if any(s.delay_parts["mean"].get(part) for _, s in subjects)]


def _names(points: Sequence[PointResult], own_frames: bool) -> Mapping[str, str]:
    """The points that are rebuilt from a trace do not show that they had `own_frames`."""
    return wording.part_names(own_frames or any(map(wording.has_own_frames, points)))


def _cell(seconds: float, has_unit: bool) -> str:
    return wording.duration(seconds) if has_unit else number(seconds, 3)


def grid(points: Sequence[PointResult], own_frames: bool = False) -> Iterator[Grid]:
    if subjects := list(_subjects(points)):
        used, names = _used(subjects), _names(points, own_frames)
        longest_s = max(sum(each.delay_parts["slowest"].values()) for _, each in subjects)
        has_hours = longest_s > wording.IN_HOURS_S
        rows = [
            [
                name,
                title,
                (wording.duration if has_hours else number)(sum(own.values())),
                *(_cell(own.get(part, 0.0), has_hours) for part in used),
            ]
            for name, summary in subjects
            for title, own in ((title, summary.delay_parts[kind]) for kind, title in _KINDS.items())
        ]
        header = ["Packets", "", "Delay", *(names[part].capitalize() for part in used)]
        title = "Where the delay of delivered packets went" + ("" if has_hours else ", in seconds")
        yield Grid(title, header, rows, [False, False, *[True] * (len(used) + 1)])


def chart(points: Sequence[PointResult], own_frames: bool = False) -> Chart:
    names = _names(points, own_frames)
    subjects, panels = list(_subjects(points))[:_MOST_BARS], []
    for kind, title in _KINDS.items():
        scale, unit = time_unit(max(sum(s.delay_parts[kind].values()) for _, s in subjects))
        panel = Panel(
            Axis(f"Delay ({unit})"), Axis("", ticks=[n for n, _ in subjects]), title=title
        )
        for part in _used(subjects):
            lengths = [summary.delay_parts[kind].get(part, 0) / scale for _, summary in subjects]
            name, places = names[part].capitalize(), list(range(len(lengths)))
            panel.series.append(Series(name, STYLE_INDICES[part], "bars", lengths, places))
        panels.append(panel)
    return Chart("delay_parts", "Where the delay went", panels, size=(8, 0.9 + 0.3 * len(subjects)))


def findings(point: PointResult, own_frames: bool = False) -> Iterator[str]:
    """Yield for each group what most of its slowest packets' time went to."""
    for name, summary in _subjects([point]):
        parts = summary.delay_parts["slowest"]
        part, total_s = max(parts, key=parts.__getitem__), sum(parts.values())
        yield (
            f"{name + ': the' if point.groups else 'The'} slowest 1 % took "
            f"{wording.duration(total_s)}, "
            f"{100 * parts[part] / total_s:.0f} % of it {_names([point], own_frames)[part]}."
        )

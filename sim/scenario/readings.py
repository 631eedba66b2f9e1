"""What was read from each of a point's data files, in a line, and what to know of it."""

from collections.abc import Iterator
from pathlib import Path

from sim.scenario.attachments import CurveChoice
from sim.scenario.logs.doubts import of_names
from sim.scenario.schema import Settings
from sim.scenario.traffic import Replay


def readings(settings: Settings) -> Iterator[str]:
    for group in settings.terminals:
        if isinstance(group.traffic, Replay) and group.traffic.file:
            yield from _log(group.traffic, Path(group.traffic.file.path).name, settings.frame_s)
        if file := group.location.file:
            named = "with names" if file.sites.names else "without names"
            yield f"Read {Path(file.path).name}: {_count(len(file.sites.ups), 'site')}, {named}."
            yield from (f"{Path(file.path).name}: {note}" for note in of_names(file.sites.names))
    if file := settings.link.orbit.file:
        epochs = [each.epoch for sets in file.elements for each in sets]
        days = " to ".join(
            dict.fromkeys(f"{epoch:%Y-%m-%d}" for epoch in (min(epochs), max(epochs)))
        )
        count = _count(len(file.elements), "satellite")
        yield f"Read {Path(file.path).name}: {count}, with elements of {days}."
    if isinstance(choice := getattr(settings.receiver, "curve", None), CurveChoice):
        levels_db = choice.load().levels_db
        span = f"{choice.axis} from {levels_db[0]:g} to {levels_db[-1]:g}"
        yield f"Read {Path(choice.file.path).name}: {_count(len(levels_db), 'point')}, with {span}."


def _log(replay: Replay, name: str, frame_s: float) -> Iterator[str]:
    log = replay.arrivals
    first_s, span_s = float(log.times_s[0]), float(log.times_s[-1] - log.times_s[0])
    late = f", from {_duration(first_s)} on" * (first_s > max(span_s, 60))
    yield (
        f"Read {name}: {_count(log.times_s.size, 'row')} of {_count(len(log.names), 'terminal')} "
        f"that span {_duration(span_s)}{late}, with {log.reading}."
    )
    if log.rounded_s > frame_s:
        coarse = (
            f"{name}: its {log.rounded_s:g} s stamps are coarser than the {frame_s:.4g} s frame"
        )
        if replay.spread_stamps:
            off = "terminals.traffic.spread_stamps: false turns that off"
            yield f"{coarse}, so rows are spread at random within them. {off}."
        else:
            yield f"{coarse} and are not spread, so all rows of a stamp crowd into one frame."
    yield from (f"{name}: {doubt}" for doubt in log.doubts)


def _count(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"


def _duration(seconds: float) -> str:
    size, unit = next(
        (s, u) for s, u in ((86_400, "d"), (3600, "h"), (1, "s")) if seconds >= 2 * s or s == 1
    )
    return f"{seconds / size:.4g} {unit}"

"""The `capacity` command."""

import contextlib
import json
import sys
from argparse import Namespace
from collections.abc import Callable
from dataclasses import asdict

from sim.cli.display import Bars, say, show
from sim.cli.simulate import default_out
from sim.results.views import exports, wording
from sim.results.views.grids import Grid, figure_grid
from sim.scenario import units
from sim.scenario.errors import InputError
from sim.scenario.loading import Point, load
from sim.study.capacity import Capacity, CapacitySearch
from sim.study.study import Study

_SHOWN = ("offered_load", "throughput", "failure_rate", "delay_p99")
_LIMITS = {
    "loss": "the loss target",
    "delay": "the delay target",
    "stability": "queues that keep growing",
    "limit": "the simulator's limits",
}


def _target(option: str, text: str, parse: Callable[[str], float], below: float) -> float:
    try:
        if not 0 < (value := parse(text)) < below:
            raise ValueError(f"{text} is out of range; give more than 0 and less than {below:g}")
    except ValueError as error:
        raise InputError(f"{option}: {error}") from None
    return value


def capacity_command(arguments: Namespace) -> int:
    max_loss = _target("--max-loss", arguments.max_loss, units.number, 1)
    max_delay_s = arguments.max_delay and _target(
        "--max-delay", arguments.max_delay, units.seconds, 1e9
    )
    with contextlib.redirect_stdout(sys.stderr):
        scenario = load(arguments.scenario, arguments.set)
        points = _without_load(scenario.points)
        with Bars() as bars:
            out = arguments.out or default_out(scenario)
            study = Study(out, arguments.jobs, False, arguments.scheduler, bars)
            searches = [CapacitySearch(point, study, max_loss, max_delay_s) for point in points]
            try:
                found = [search.run() for search in searches]
            except RuntimeError as error:
                say(str(error))
                return 1
    if arguments.json:
        print(json.dumps({"points": list(map(_as_json, points, found))}, indent=1))
    else:
        show(scenario.name, map(_grid, points, found))
    for point, capacity in zip(points, found, strict=True):
        if capacity.load.value is not None and capacity.load.low is None:
            say(f"{_prefix(point)}No load meets the targets with 95 % confidence: raise duration.")
    return 0


def _without_load(points: tuple[Point, ...]) -> list[Point]:
    """Return one point for each search. A swept load is what the search replaces."""
    distinct: dict[str, Point] = {}
    for point in points:
        kept = {k: v for k, v in point.parameters.items() if k != "terminals.traffic.load"}
        distinct.setdefault(repr(kept), Point(kept, point.settings))
    return list(distinct.values())


def _as_json(point: Point, capacity: Capacity) -> dict[str, object]:
    return {
        "parameters": point.parameters,
        "load": asdict(capacity.load),
        "terminals": asdict(capacity.terminals),
        "limited_by": capacity.limited_by,
        "run": capacity.result and exports.point_as_json(capacity.result),
    }


def _prefix(point: Point) -> str:
    return f"{wording.describe(point.parameters)}: " if point.parameters else ""


def _grid(point: Point, capacity: Capacity) -> Grid:
    limit, figures = _LIMITS[capacity.limited_by], []
    if capacity.load.value is not None:
        title = f"The capacity is set by {limit}"
        figures.append((wording.Label("Largest load", "packets/slot"), capacity.load))
        if capacity.terminals.value:
            figures.append((wording.Label("Most terminals", "terminals"), capacity.terminals))
    elif capacity.result:
        title = f"No load meets the targets: even the lightest tried fails on {limit}"
    else:
        fastest = point.settings.least_delay_s
        title = f"No load meets the targets: a frame plus propagation alone takes {fastest:.4g} s"
    if capacity.result:
        figures += [(wording.METRICS[name], capacity.result.metrics[name]) for name in _SHOWN]
    return figure_grid(_prefix(point) + title, figures)

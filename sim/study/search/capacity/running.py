"""A capacity search of each point of a scenario, from start to finish."""

import functools
import os
from collections.abc import Callable, Sequence
from pathlib import Path

from sim.diagnose.sky_notes import blind_spots
from sim.errors import InputError
from sim.measure.results.capacity import Capacities, Step, Targets
from sim.notes import Note
from sim.scenario.experiments import EXPERIMENTS
from sim.scenario.loading import Point, Scenario, Source, load
from sim.scenario.resolved import resolved_yaml
from sim.scenario.syntax import units
from sim.study.execution.study import Study
from sim.study.running import described
from sim.study.search import battery_target, scaling
from sim.study.search.capacity.axes import Axis, KeyAxis, LoadAxis
from sim.study.search.capacity.search import CapacitySearch
from sim.study.search.capacity.trials import Trials
from sim.study.search.key_range import KeyRange, Ranges, read_ends
from sim.study.storage import searches
from sim.study.storage.folder import Folder, reserved
from sim.study.storage.publishing import write_documents
from sim.study.storage.searches import CapacityRecord
from sim.views import capacity as views

TABLE, REPORT = "capacity.csv", "capacity.html"


def capacity(
    scenario: Source,
    *,
    max_loss: float | str,
    max_delay: float | str | None = None,
    min_battery: float | str | None = None,
    solve: Ranges = (),
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Capacities:
    """Find the largest load of each point that meets the targets, as the `capacity` command does.

    A time is seconds, and `min_battery` years, or either is text with a unit. `solve` is
    `"KEY=LOW..HIGH"`, or maps a key to its two ends. Nothing is stored without `out`.
    """
    loaded, targets = load(scenario), read_targets(max_loss, max_delay, min_battery)
    study = Study(out, jobs, False, scheduler)
    with reserved(study.out):
        found = conduct(loaded, targets, solve, study, lambda *_: None)
        if study.out:
            publish(record_of(found, loaded, targets, study.out), study.out)
    return found


def read_targets(max_loss: object, max_delay: object, min_battery: object = None) -> Targets:
    loss = units.option("--max-loss", max_loss, units.number, 1)
    delay_s = (
        None if max_delay is None else units.option("--max-delay", max_delay, units.seconds, 1e9)
    )
    return Targets(loss, delay_s, battery_target.read(min_battery))


def conduct(
    scenario: Scenario,
    targets: Targets,
    solve: Ranges,
    study: Study,
    on_step: Callable[[Axis, Step], object],
    *,
    plots: bool = True,
) -> Capacities:
    ends = read_ends("--solve", solve)
    if len(ends) > 1:
        raise InputError("--solve takes one key; sweep the others")
    points = scaling.without(scenario.points, next(iter(ends), scaling.LOAD_KEY))
    axes = [_axis(point, targets, ends) for point in points]
    if study.out:
        Folder(study.out).claim([TABLE, "capacity_trials.csv", *([REPORT] if plots else [])])
        Folder(study.out).keep_inputs(scenario)
    each = (
        CapacitySearch(axis, Trials(study, targets), targets, functools.partial(on_step, axis))
        for axis in axes
    )
    return Capacities(scenario.name, tuple(search.run() for search in each))


def _axis(point: Point, targets: Targets, ends: dict[str, tuple[str, str]]) -> Axis:
    experiment = EXPERIMENTS[point.settings.experiment]
    if not experiment.counts_losses:
        raise InputError("capacity needs frames of packets; use experiment network or frames")
    if targets.delay_s and not experiment.is_sequential(point.settings):
        raise InputError("--max-delay needs time, and frames have none; use experiment network")
    battery_target.check(point.settings, targets.battery_years)
    for key, (low, high) in ends.items():
        return KeyAxis(point, KeyRange.of("--solve", point, key, low, high))
    if blind := next(blind_spots(point.settings), None):
        raise InputError(f"no load can meet a target. {blind.text}")
    return LoadAxis(point)


def record_of(found: Capacities, scenario: Scenario, targets: Targets, out: Path) -> CapacityRecord:
    solved = found.points[0].solved
    key = solved.key if solved else "the traffic"
    moved = f"moves {key}, whatever is given for it above, and sets each trial's length"
    about, text = described(scenario, moved), resolved_yaml(scenario, out)
    return CapacityRecord(found.name, about, text, found.points, targets)


def publish(record: CapacityRecord, out: Path, *, plots: bool = True) -> None:
    Folder(out).supersede(views.tables(record.points) | searches.as_file(record))
    if plots:
        draw(record, out)


def draw(record: CapacityRecord, out: Path, remarks: Sequence[Note] = ()) -> None:
    from sim.views.report import capacity_documents

    pages = capacity_documents(
        record.name, record.points, record.targets, record.about, record.scenario, remarks
    )
    write_documents(Folder(out).supersede, record.name, pages)

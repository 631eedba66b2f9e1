"""A search of each point of a scenario, from start to finish."""

import functools
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from sim.measure.results.optimum import Optimized
from sim.notes import Note, info, warnings_first
from sim.scenario import rewriting
from sim.scenario.fingerprint import fingerprint
from sim.scenario.loading import Point, Scenario, Source, load
from sim.scenario.syntax import units
from sim.study.execution.study import Study
from sim.study.running import described
from sim.study.search import scaling
from sim.study.search.key_range import Ranges
from sim.study.search.optimizer.options import SearchOptions
from sim.study.search.optimizer.runner import Candidate, TrialRunner
from sim.study.search.optimizer.verdict import search_point
from sim.study.storage import searches
from sim.study.storage.folder import Folder, reserved
from sim.study.storage.journal import Journal
from sim.study.storage.publishing import write_documents
from sim.study.storage.searches import OptimumRecord
from sim.study.storage.store import Store
from sim.views import optimum as views

SCENARIO, TABLE, REPORT = "optimized.yaml", "optimize.csv", "optimize.html"
UNITS = "optimize_units.csv"


class Step(NamedTuple):
    """How far a search has come."""

    point: Point
    goal: str
    share: float
    """The share of the time of all points that is used."""
    replayed: bool
    stage: str
    leader: Candidate
    value: float | None


def optimize(
    scenario: Source,
    *,
    max_loss: float | str | None = None,
    max_delay: float | str | None = None,
    min_battery: float | str | None = None,
    max_replicas: int | None = None,
    max_energy: float | None = None,
    powers: bool = False,
    vary: Ranges = (),
    minimize: str | None = None,
    max_time: float | str | None = None,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Optimized:
    """Search for the best policy of each point. The keywords are the `optimize` command's options.

    Times are seconds, and `min_battery` years, or either is text with a unit. `vary` maps each key
    to its two ends. Nothing is stored without `out`.
    """
    options = SearchOptions.read(
        max_loss, max_delay, max_replicas, max_energy, powers, vary, minimize, min_battery
    )
    study = Study(out, jobs, False, scheduler)
    loaded = load(scenario)
    with reserved(study.out):
        found = conduct(loaded, options, max_time, study, lambda _: None)
        if study.out:
            publish(record_of(found, loaded, options, study.out), study.out)
    return found


def conduct(
    scenario: Scenario,
    options: SearchOptions,
    max_time: object,
    study: Study,
    on_step: Callable[[Step], object],
    *,
    plots: bool = True,
) -> Optimized:
    points = scenario.points
    if options.goal(points[0]).sign > 0:
        points = scaling.without(points, scaling.LOAD_KEY)
    times = [options.usual_seconds(point) for point in points]
    if max_time is not None:
        times = [units.option("--max-time", max_time, units.seconds, 1e8) / len(points)] * len(
            points
        )
    tasks = [(options.goal(point), options.space(point)) for point in points]
    if study.out:
        Folder(study.out).claim([SCENARIO, TABLE, UNITS, *([REPORT] if plots else [])])
    optima, improved = [], []
    with study.executor() as executor:
        for at, (point, (goal, space)) in enumerate(zip(points, tasks, strict=True)):
            key = fingerprint(point.settings, options)
            runner = TrialRunner(
                executor, goal, Journal(study.out and Store(study.out).search(key))
            )

            def report(
                runner: TrialRunner, at: int, stage: str, leader: Candidate, value: float | None
            ) -> None:
                share = (sum(times[:at]) + min(runner.seconds, times[at])) / sum(times)
                on_step(
                    Step(points[at], runner.goal.name, share, runner.replayed, stage, leader, value)
                )

            optimum, better = search_point(
                space, runner, times[at], functools.partial(report, runner, at)
            )
            notes = [*optimum.diagnoses, *point.notes]
            if options.powers and not options.energy:
                text = (
                    f"The energy was held at the scenario's own, {options.energy_for(point):.3g}."
                )
                notes.append(info("energy_held", text))
            records = warnings_first(notes)
            optima.append(replace(optimum, notes=tuple(n.text for n in records), diagnoses=records))
            improved.append(better)
    return Optimized(scenario.name, tuple(optima), rewriting.joined(scenario.name, improved))


def asked_by(options: SearchOptions) -> views.Asked:
    return views.Asked(options.loss, options.delay_s, options.energy, options.battery_years)


def record_of(
    found: Optimized, scenario: Scenario, options: SearchOptions, out: Path
) -> OptimumRecord:
    asked, best = asked_by(options), found.points[0].best
    keys = [*best.keys, *(["the traffic"] if best.load else [])]
    moved = f"moves {' and '.join(keys)}, whatever is given above, and sets each trial's length"
    text = views.heading(found.points, asked) + rewriting.as_yaml(found.scenario, out)
    return OptimumRecord(found.name, described(scenario, moved), text, found.points, asked)


def files(record: OptimumRecord) -> dict[str, bytes]:
    tables = {TABLE: views.table(record.points), UNITS: views.units(record.points)}
    return {SCENARIO: record.scenario.encode()} | tables


def publish(record: OptimumRecord, out: Path, *, plots: bool = True) -> None:
    Folder(out).supersede(files(record) | searches.as_file(record))
    if plots:
        draw(record, out)


def draw(record: OptimumRecord, out: Path, remarks: Sequence[Note] = ()) -> None:
    from sim.views.report import optimum_documents

    pages = optimum_documents(
        record.name, record.points, record.asked, record.about, record.scenario, remarks
    )
    write_documents(Folder(out).supersede, record.name, pages)

"""A search of each point of a scenario, from start to finish."""

import functools
import os
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from sim.results.optimum import Optimized
from sim.scenario import rewriting, units
from sim.scenario.fingerprint import fingerprint
from sim.scenario.loading import Point, Scenario, Source, load
from sim.study import scaling
from sim.study.folder import Folder
from sim.study.optimizer.bench import Bench, Candidate
from sim.study.optimizer.brief import Brief, Vary
from sim.study.optimizer.contest import contest
from sim.study.publishing import write_documents
from sim.study.study import Study
from sim.views import optimum as views

SCENARIO, TABLE, REPORT = "optimized.yaml", "optimize.csv", "optimize.html"


class Step(NamedTuple):
    """How far a search has come."""

    point: Point
    goal: str
    share: float
    """Of the time of all points."""
    replayed: bool
    stage: str
    leader: Candidate
    value: float | None


def optimize(
    scenario: Source,
    *,
    max_loss: float | str | None = None,
    max_delay: float | str | None = None,
    max_replicas: int | None = None,
    max_energy: float | None = None,
    powers: bool = False,
    vary: Vary = (),
    minimize: str | None = None,
    max_time: float | str | None = None,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Optimized:
    """Search for the best policy of each point. The keywords are the `optimize` command's options.

    Times are seconds, or text with a unit. `vary` maps each key to its two ends. Nothing is stored
    without `out`.
    """
    brief = Brief.read(max_loss, max_delay, max_replicas, max_energy, powers, vary, minimize)
    study = Study(out, jobs, False, scheduler)
    found = conduct(load(scenario), brief, max_time, study, lambda _: None)
    publish(found, brief, study)
    return found


def conduct(
    scenario: Scenario,
    brief: Brief,
    max_time: object,
    study: Study,
    hear: Callable[[Step], object],
    *,
    plots: bool = True,
) -> Optimized:
    points = scenario.points
    if brief.goal(points[0]).sign > 0:
        points = scaling.without_load(points)
    times = [brief.usual_seconds(point) for point in points]
    if max_time is not None:
        times = [units.option("--max-time", max_time, units.seconds, 1e8) / len(points)] * len(
            points
        )
    tasks = [(brief.goal(point), brief.space(point)) for point in points]
    if study.out:
        Folder(study.out).claim([SCENARIO, TABLE, *[REPORT] * plots])
    optima, improved = [], []
    with study.executor() as executor:
        for at, (point, (goal, space)) in enumerate(zip(points, tasks, strict=True)):
            key = fingerprint(point.settings, brief)
            bench = Bench(executor, goal, study.out and study.out / "points" / f"{key}.search")

            def tell(
                bench: Bench, at: int, stage: str, leader: Candidate, value: float | None
            ) -> None:
                share = (sum(times[:at]) + min(bench.seconds, times[at])) / sum(times)
                hear(Step(points[at], bench.goal.name, share, bench.replayed, stage, leader, value))

            optimum, better = contest(space, bench, times[at], functools.partial(tell, bench, at))
            if brief.powers and not brief.energy:
                note = f"The energy was held at the scenario's own, {brief.energy_for(point):.3g}."
                optimum = replace(optimum, notes=(*optimum.notes, note))
            optima.append(replace(optimum, notes=optimum.notes + point.notes))
            improved.append(better)
    return Optimized(scenario.name, tuple(optima), rewriting.joined(scenario.name, improved))


def publish(found: Optimized, brief: Brief, study: Study, *, plots: bool = True) -> None:
    if not study.out:
        return
    asked = views.Asked(brief.loss, brief.delay_s, brief.energy)
    text = views.heading(found, asked) + rewriting.as_yaml(found.scenario, study.out)
    Folder(study.out).supersede({SCENARIO: text.encode(), TABLE: views.table(found)})
    if plots:
        from sim.views.report import optimum_documents

        write_documents(
            Folder(study.out).supersede, found.name, optimum_documents(found, asked, text)
        )

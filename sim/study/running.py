"""A scenario from start to finish."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from sim.errors import InputError
from sim.measure import types
from sim.measure.results import pooling
from sim.measure.results.pairing import with_differences
from sim.measure.results.point_record import PointRecord
from sim.measure.results.theory import theory_of
from sim.scenario.fingerprint import fingerprint
from sim.scenario.loading import Scenario, Source, load, overrides_of
from sim.scenario.resolved import resolved_yaml
from sim.study.execution.study import Study
from sim.study.storage.folder import Details, Folder, reserved
from sim.study.storage.publishing import write_documents
from sim.study.storage.store import Store
from sim.views import exports, setup, unit_exports
from sim.views.notebook import Results, samples_of, theories_of

RESOLVED = "resolved.yaml"


@dataclass(frozen=True)
class Conducted:
    scenario: Scenario
    results: Results
    pooled: types.Results | None
    """With a sweep over `seed`, one point for all that differ in nothing else."""
    resolved: str
    """The scenario as `resolved.yaml` has it, if there is an output folder."""


def run(
    scenario: Source,
    *,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    trace: bool = False,
    scheduler: str | None = None,
) -> Results:
    """Run a scenario: a file, a bundled scenario's name, a mapping, or what `load` returned.

    The keywords are the command line's options. Nothing is stored without `out`. A point that
    fails has an `error` and gives a warning. If every point fails, this raises.
    """
    loaded, study = load(scenario), Study(out, jobs, trace, scheduler)
    with reserved(study.out):
        conducted = conduct(loaded, study)
        publish(conducted, study)
    if all(point.error for point in conducted.results.points):
        failure = study.failures[0]
        raise (InputError if failure.bad_input else RuntimeError)(failure.message)
    for failure in study.failures:
        warnings.warn(f"a point failed: {failure.message}", stacklevel=2)
    return conducted.results


def conduct(scenario: Scenario, study: Study, *, plots: bool = True) -> Conducted:
    """Compute every point, after making sure that the output folder can take them."""
    tasks, resolved = [study.task(point, name=scenario.name) for point in scenario.points], ""
    details = [Details(point.parameters, point.notes) for point in scenario.points]
    if study.out:
        folder, resolved = Folder(study.out), resolved_yaml(scenario, study.out)
        folder.claim([RESOLVED, "results.csv", *(["report.html"] if plots else [])])
        points = [(task.key, task.label) for task in tasks]
        folder.begin(
            fingerprint(scenario.name, points),
            scenario.name,
            points,
            details,
            overrides_of(scenario),
        )
        folder.keep_inputs(scenario)
        folder.write({RESOLVED: resolved.encode()})
    traces = [Store(study.out.absolute()).trace(task.key) for task in tasks] if study.out else []
    results, pooled = assembled(scenario.name, study.compute(tasks), details, traces)
    if plots and len(scenario.points) > 1:
        theory = {pooling.identity(p.parameters): theory_of(p.settings) for p in scenario.points}
        results = replace(results, _theory=theory.copy)
    return Conducted(scenario, results, pooled, resolved)


def assembled(
    name: str, records: Sequence[PointRecord], details: Sequence[Details], traces: Sequence[Path]
) -> tuple[Results, types.Results | None]:
    """Return the points with their parameters and differences, and those pooled over seeds."""
    records = [
        replace(each, result=types.with_notes(replace(each.result, parameters=own), notes))
        for each, (own, notes) in zip(records, details, strict=True)
    ]
    together = tuple(with_differences(pooling.over_seeds(records)))
    pooled = types.Results(name, together) if together else None
    points = tuple(with_differences(records))
    samples = tuple(each.sample for each in records)
    return Results(name, points, _pooled=pooled, _traces=tuple(traces), _samples=samples), pooled


def publish(conducted: Conducted, study: Study, *, plots: bool = True, units: bool = False) -> None:
    """Write the tables, and then with `plots` the report and the plots."""
    if not study.out:
        return
    folder, results, pooled = Folder(study.out), conducted.results, conducted.pooled
    folder.write(exports.tables(results, pooled))
    if units:
        folder.write(unit_exports.tables(samples_of(results)))
    if plots:
        from sim.views.report import documents

        about = described(conducted.scenario)
        pages = documents(results, pooled, theories_of(results), about, conducted.resolved)
        write_documents(folder.write, results.name, pages)


def described(scenario: Scenario, moved: str = "") -> setup.Rows:
    """Return what was simulated. A search says what it has `moved`."""
    keys = [point.settings.as_typed() for point in scenario.points]
    return setup.rows(keys, overrides_of(scenario), moved)

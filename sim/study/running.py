"""A scenario from start to finish."""

import os
import warnings
from dataclasses import dataclass, replace

from sim.errors import InputError
from sim.results import pooling
from sim.results.pairing import with_differences
from sim.results.theory import theory_of
from sim.results.types import Results
from sim.scenario.fingerprint import fingerprint
from sim.scenario.loading import Scenario, Source, load
from sim.scenario.resolved import resolved_yaml
from sim.study.folder import Folder
from sim.study.study import Study
from sim.views import exports

RESOLVED = "resolved.yaml"


@dataclass(frozen=True)
class Conducted:
    scenario: Scenario
    results: Results
    pooled: Results | None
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
    tasks, resolved = [study.task(point) for point in scenario.points], ""
    if study.out:
        folder, resolved = Folder(study.out), resolved_yaml(scenario)
        folder.claim([RESOLVED, "results.csv", *["report.html"] * plots])
        points = [(task.key, task.label) for task in tasks]
        folder.begin(fingerprint(scenario.name, points), scenario.name, points)
        folder.write({RESOLVED: resolved.encode()})
    findings = [
        replace(
            each,
            result=replace(
                each.result, parameters=point.parameters, notes=each.result.notes + point.notes
            ),
        )
        for each, point in zip(study.compute(tasks), scenario.points, strict=True)
    ]
    results, pooled = (
        Results(scenario.name, tuple(with_differences(each)))
        for each in (findings, pooling.over_seeds(findings))
    )
    return Conducted(scenario, results, pooled if pooled.points else None, resolved)


def publish(conducted: Conducted, study: Study, *, plots: bool = True) -> None:
    """Write the tables, and then with `plots` the plots and the report."""
    if not study.out:
        return
    folder, results, pooled = Folder(study.out), conducted.results, conducted.pooled
    folder.write(exports.tables(results, pooled))
    if plots:
        from sim.views.report import documents

        points = conducted.scenario.points if len(results.points) > 1 else ()
        theory = {pooling.identity(p.parameters): theory_of(p.settings) for p in points}
        folder.write(documents(results, pooled, theory, conducted.resolved))

"""A scenario from start to finish."""

import os
import warnings

from sim.results.types import Results
from sim.scenario.errors import InputError
from sim.scenario.fingerprint import fingerprint
from sim.scenario.loading import Scenario, Source, load
from sim.scenario.resolved import resolved_yaml
from sim.study.folder import Folder
from sim.study.study import Study

RESOLVED = "resolved.yaml"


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
    results = conduct(loaded, study)
    publish(loaded, results, study)
    if all(point.error for point in results.points):
        failure = study.failures[0]
        raise (InputError if failure.bad_input else RuntimeError)(failure.message)
    for failure in study.failures:
        warnings.warn(f"a point failed: {failure.message}", stacklevel=2)
    return results


def conduct(scenario: Scenario, study: Study) -> Results:
    """Compute every point, after making sure that the output folder can take them."""
    if study.out:
        folder = Folder(study.out)
        folder.claim([RESOLVED, "results.csv", "report.html"])
        points = [(task.key, task.label) for task in map(study.task, scenario.points)]
        folder.begin(fingerprint(scenario.name, points), scenario.name, points)
        folder.write({RESOLVED: resolved_yaml(scenario).encode()})
    return Results(scenario.name, tuple(study.compute(scenario.points)))


def publish(scenario: Scenario, results: Results, study: Study) -> None:
    """Write the tables, plots and report."""
    if study.out:
        from sim.results.views.report import documents

        Folder(study.out).write(documents(results, resolved_yaml(scenario)))

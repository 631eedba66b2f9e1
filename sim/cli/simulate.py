"""Running a scenario, and running all of the paper's."""

import contextlib
import re
import sys
import time
from argparse import Namespace
from pathlib import Path

from sim.scenario import bundled
from sim.scenario.experiments import EXPERIMENTS
from sim.scenario.loading import Scenario, load, load_aloud


def default_out(scenario: Scenario) -> Path:
    """Name the folder after the scenario's file. Its `name` is only ever text."""
    return Path("results", re.sub(r"[^\w-]+", "_", scenario.files[0].stem))


def run_command(arguments: Namespace) -> int:
    with contextlib.redirect_stdout(sys.stderr):
        scenario = load_aloud(arguments.scenario, arguments.set, print)
    out = arguments.out or default_out(scenario)
    return _run(scenario, out, arguments, trace=arguments.trace, as_json=arguments.json)


def paper_command(arguments: Namespace) -> int:
    paths = [path for name, path in bundled.scenarios().items() if name.startswith("paper/")]
    scenarios = {path.stem: load(path, arguments.set) for path in paths}
    root = arguments.out or Path("results", "paper")
    return max(_run(scenario, root / name, arguments) for name, scenario in scenarios.items())


def _run(
    scenario: Scenario,
    out: Path,
    arguments: Namespace,
    *,
    trace: bool = False,
    as_json: bool = False,
) -> int:
    # These load only once the scenario is known to be good, so that its errors come at once.
    from sim.cli.display import Bars, print_notes, say, show
    from sim.study.execution.study import Study
    from sim.study.running import conduct, publish
    from sim.study.storage.folder import reserved
    from sim.views import exports, grids, summary, wording

    start, plots = time.monotonic(), not arguments.no_plots
    with reserved(out):
        with Bars() as bars, contextlib.redirect_stdout(sys.stderr):  # plug-ins may print
            study = Study(out, arguments.jobs, trace, arguments.scheduler, bars)
            conducted = conduct(scenario, study, plots=plots)
        results = conducted.results
        try:
            if as_json:
                print(exports.as_json(results), flush=True)
            elif any(point.metrics for point in results.points):
                pooled = conducted.pooled
                show(results.name, grids.grids(results, pooled), summary.answer(results, pooled))
        finally:
            publish(conducted, study, plots=plots, units=arguments.units)
    print_notes(wording.notes_of(results.points))
    failed = {point.error: point for point in reversed(results.points) if point.error}
    for error, point in reversed(failed.items()):
        say(f"{wording.describe(point.parameters)} failed: {error}" if point.parameters else error)
    if any(point.metrics for point in results.points):
        kept = f"report is {out / 'report.html'}" if plots else f"table is {out / 'results.csv'}"
        say(f"Done in {time.monotonic() - start:.1f} s. The {kept}.")
        if trace and not any(EXPERIMENTS[p.settings.experiment].has_time for p in scenario.points):
            say("--trace has no effect here: only a network has a trace.")
        elif trace:
            say(f"To look into the trace: {arguments.program} inspect {out}")
            if any(point.settings.replications > 1 for point in scenario.points):
                say("Of a point's replications, the trace holds the first.")
    if not study.failures:
        return 0
    return 2 if all(failure.bad_input for failure in study.failures) else 1

"""The `capacity` command."""

import contextlib
import functools
import sys
from argparse import Namespace

from sim.cli.display import Bars, say, show
from sim.cli.simulate import default_out
from sim.results.capacity import Targets, Trial
from sim.scenario import units
from sim.scenario.loading import Point, load
from sim.scenario.resolved import resolved_yaml
from sim.study.capacity import CapacitySearch
from sim.study.folder import Folder
from sim.study.publishing import write_documents
from sim.study.scaling import without_load
from sim.study.study import Study
from sim.study.trials import Trials
from sim.views import capacity as views
from sim.views import wording

_REPORT = "capacity.html"


def capacity_command(arguments: Namespace) -> int:
    targets = Targets(
        units.option("--max-loss", arguments.max_loss, units.number, 1),
        arguments.max_delay
        and units.option("--max-delay", arguments.max_delay, units.seconds, 1e9),
    )
    with contextlib.redirect_stdout(sys.stderr):
        scenario = load(arguments.scenario, arguments.set)
        out = arguments.out or default_out(scenario)
        plots = not arguments.no_plots
        Folder(out).claim(["capacity.csv", "capacity_trials.csv", *[_REPORT] * plots])
        with Bars(quiet=True) as bars:
            study = Study(out, arguments.jobs, False, arguments.scheduler, bars)
            searches = [
                CapacitySearch(
                    Trials(point, study, targets),
                    targets,
                    functools.partial(_tell, point, targets),
                )
                for point in without_load(scenario.points)
            ]
            try:
                found = [search.run() for search in searches]
            except RuntimeError as error:
                say(str(error))
                return 1
    try:
        if arguments.json:
            print(views.as_json(found), flush=True)
        else:
            show(scenario.name, [*views.budgets(found), *map(views.grid, found)])
    finally:
        Folder(out).supersede(views.tables(found))
        if plots:
            from sim.views.report import capacity_documents

            pages = capacity_documents(scenario.name, found, targets, resolved_yaml(scenario))
            write_documents(Folder(out).supersede, scenario.name, pages)
    for capacity in found:
        for note in views.notes(capacity):
            say(wording.prefix(capacity.parameters) + note)
    say(f"The report is {out / _REPORT}." if plots else f"The table is {out / 'capacity.csv'}.")
    return 0


def _tell(point: Point, targets: Targets, trial: Trial, good: float | None, bad: float) -> None:
    where = wording.prefix(point.parameters)
    say(where + views.progress(trial, targets, good, bad))

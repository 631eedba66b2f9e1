"""The `capacity` command."""

import contextlib
import sys
from argparse import Namespace

from sim.cli.display import Bars, print_notes, say, show
from sim.cli.simulate import default_out
from sim.measure.results.capacity import Step
from sim.scenario.loading import load
from sim.study.execution.study import Study
from sim.study.search.capacity import running
from sim.study.search.capacity.axes import Axis, KeyAxis
from sim.study.storage.folder import reserved
from sim.study.storage.searches import CapacityRecord
from sim.views import capacity as views
from sim.views import wording


def show_capacity(record: CapacityRecord) -> None:
    tables = [*views.grids(record.points), *views.budgets(record.points)]
    show(record.name, tables, views.answers(record.points, record.targets))


def capacity_command(arguments: Namespace) -> int:
    targets = running.read_targets(arguments.max_loss, arguments.max_delay, arguments.min_battery)
    plots = not arguments.no_plots

    def on_step(axis: Axis, step: Step) -> None:
        key = (axis.key.key, axis.key.unit) if isinstance(axis, KeyAxis) else None
        say(wording.prefix(axis.point.parameters) + views.progress(step, targets, key))

    with contextlib.redirect_stdout(sys.stderr):
        scenario = load(arguments.scenario, arguments.set)
    with reserved(out := arguments.out or default_out(scenario)):
        with contextlib.redirect_stdout(sys.stderr), Bars(quiet=True) as bars:
            study = Study(out, arguments.jobs, False, arguments.scheduler, bars)
            try:
                found = running.conduct(
                    scenario, targets, arguments.solve, study, on_step, plots=plots
                )
            except RuntimeError as error:
                say(str(error))
                return 1
        record = running.record_of(found, scenario, targets, out)
        try:
            if arguments.json:
                print(views.as_json(found.points), flush=True)
            else:
                show_capacity(record)
        finally:
            running.publish(record, out, plots=plots)
    print_notes(wording.notes_of(found.points))
    kind, file = ("report", running.REPORT) if plots else ("table", running.TABLE)
    say(f"The {kind} is {out / file}.")
    return 0

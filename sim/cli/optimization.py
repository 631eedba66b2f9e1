"""The `optimize` command."""

import contextlib
import math
import sys
import time
from argparse import Namespace

from sim.cli.display import Bars, print_notes, say, show
from sim.cli.simulate import default_out
from sim.scenario.loading import load
from sim.study.execution.study import Study
from sim.study.search.optimizer import running
from sim.study.search.optimizer.options import SearchOptions
from sim.study.search.optimizer.runner import LABEL
from sim.study.storage.folder import reserved
from sim.study.storage.searches import OptimumRecord
from sim.views import optimum as views
from sim.views import wording

_LINE_SECONDS = 8


class _Progress(Bars):
    """One bar for the time, and a line on the leader now and then."""

    def __init__(self) -> None:
        super().__init__(quiet=True)
        self._due, self._resumed = -math.inf, False

    def update(self, task: str, share: float | None) -> None:
        if task != LABEL or share is None:
            super().update(task, share)

    def on_step(self, step: running.Step) -> None:
        if step.replayed:
            if not self._resumed:
                say("Going on from the stored trials of this search.")
            self._resumed = True
            return
        if self._live:
            super().update("Searching", step.share)
        if time.monotonic() > self._due:
            self._due = time.monotonic() + _LINE_SECONDS
            where = wording.prefix(step.point.parameters)
            value = (
                f"{step.goal} about {wording.number(step.value, 3)}, with " if step.value else ""
            )
            keys = views.leader(step.leader.keys)
            say(f"{step.share:4.0%} {where}{step.stage}: {value}{keys}")


def show_optimum(record: OptimumRecord) -> None:
    tables = [views.grid(each, record.asked) for each in record.points]
    show(record.name, tables, views.answers(record.points, record.asked))


def optimize_command(arguments: Namespace) -> int:
    limits = arguments.max_loss, arguments.max_delay, arguments.max_replicas, arguments.max_energy
    how = arguments.powers, arguments.vary, arguments.minimize
    options = SearchOptions.read(*limits, *how, arguments.min_battery)
    plots = not arguments.no_plots
    with contextlib.redirect_stdout(sys.stderr):
        scenario = load(arguments.scenario, arguments.set)
    with reserved(out := arguments.out or default_out(scenario)):
        with contextlib.redirect_stdout(sys.stderr), _Progress() as progress:
            study = Study(out, arguments.jobs, False, arguments.scheduler, progress)
            try:
                found = running.conduct(
                    scenario, options, arguments.max_time, study, progress.on_step, plots=plots
                )
            except RuntimeError as error:
                say(str(error))
                return 1
        record = running.record_of(found, scenario, options, out)
        try:
            if arguments.json:
                print(views.as_json(found.points), flush=True)
            else:
                show_optimum(record)
        finally:
            running.publish(record, out, plots=plots)
    for each in found.points if arguments.json else ():
        say(wording.prefix(each.parameters) + views.verdict(each))
    print_notes(wording.notes_of(found.points))
    report = f", and the report {out / running.REPORT}" if plots else ""
    say(f"The scenario is {out / running.SCENARIO}{report}.")
    return 0

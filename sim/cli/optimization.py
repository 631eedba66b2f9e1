"""The `optimize` command."""

import contextlib
import math
import sys
import time
from argparse import Namespace

from sim.cli.display import Bars, say, show
from sim.cli.simulate import default_out
from sim.scenario.loading import load
from sim.study.optimizer import running
from sim.study.optimizer.bench import LABEL
from sim.study.optimizer.brief import Brief
from sim.study.study import Study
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

    def hear(self, step: running.Step) -> None:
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


def optimize_command(arguments: Namespace) -> int:
    limits = arguments.max_loss, arguments.max_delay, arguments.max_replicas, arguments.max_energy
    brief = Brief.read(*limits, arguments.powers, arguments.vary, arguments.minimize)
    plots = not arguments.no_plots
    with contextlib.redirect_stdout(sys.stderr), _Progress() as progress:
        scenario = load(arguments.scenario, arguments.set)
        out = arguments.out or default_out(scenario)
        study = Study(out, arguments.jobs, False, arguments.scheduler, progress)
        try:
            found = running.conduct(
                scenario, brief, arguments.max_time, study, progress.hear, plots=plots
            )
        except RuntimeError as error:
            say(str(error))
            return 1
    try:
        if arguments.json:
            print(views.as_json(found), flush=True)
        else:
            asked = views.Asked(brief.loss, brief.delay_s, brief.energy)
            show(found.name, [views.grid(each, asked) for each in found.points])
            for each in found.points:
                print(wording.prefix(each.parameters) + views.verdict(each), flush=True)
    finally:
        running.publish(found, brief, study, plots=plots)
    for each in found.points:
        for note in [views.verdict(each)] * arguments.json + list(each.notes):
            say(wording.prefix(each.parameters) + note)
    report = f", and the report {out / running.REPORT}" * plots
    say(f"The scenario is {out / running.SCENARIO}{report}.")
    return 0

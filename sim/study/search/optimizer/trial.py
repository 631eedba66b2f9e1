"""One run of one candidate."""

from collections.abc import Callable
from dataclasses import dataclass

from sim.errors import LimitError
from sim.measure.measurement import Measurement
from sim.measure.plan import meter_plan
from sim.measure.results.score import REFUSED, Score
from sim.scenario import settling
from sim.scenario.experiments import EXPERIMENTS
from sim.scenario.radio import Radio
from sim.scenario.schema.settings import TIME_METRICS, Group, Settings, Stop
from sim.scenario.schema.traffic import Constant, Poisson
from sim.scenario.syntax.units import Span
from sim.study.execution.task import Work
from sim.study.experiments import collapse
from sim.study.experiments.frames import run_frames
from sim.study.experiments.network import run_network
from sim.study.experiments.run import Run
from sim.study.progress import Report
from sim.study.search import scaling
from sim.study.search.optimizer.goal import LOAD, THROUGHPUT, Goal
from sim.study.search.optimizer.importance_sampling import weighted_frames

_SLOW, _NETWORK, _STREAM, _FRAMES = 1500, 5000, 400_000, 800_000
"""The packets or slots of a trial of effort 1: on a slow model, in SimPy, and compiled, in own
and in common frames."""
_AMPLE_QUEUE, _LIGHT_UTILISATION = 12, 0.3
"""A queue this long that is offered so many packets a frame is full under once in 10⁹."""


@dataclass(frozen=True)
class Trial(Work):
    goal: Goal
    effort: float
    whole: bool = False
    """Whether a scenario at its own load keeps its duration. Otherwise that grows with `effort`."""

    def do(self, settings: Settings, run: Run, report: Report) -> Score:
        if scaling.is_past_limits(settings):
            return REFUSED
        settings = settings.model_copy(update={"stop": Stop(), "replications": 1})
        try:
            if not is_memoryless(settings, self.goal):
                return self._in_time(settings, run_network, _NETWORK)
            if not settings.own_frames:
                return self._in_frames(settings)
            plugged_in = any(group.policy.plugin for group in settings.terminals)
            stream = settings.model_copy(update={"experiment": "frames"})
            return self._in_time(stream, run_frames, _NETWORK if plugged_in else _STREAM)
        except LimitError:
            return REFUSED

    def _frames(self, settings: Settings, cells: int) -> int:
        cells = _SLOW if Radio(settings).kind.slow else cells
        each = settings.cells * max(settings.steady_load, 1)
        return max(int(self.effort * cells / each), 4)

    def _in_frames(self, settings: Settings) -> Score:
        goal, groups = self.goal, settings.terminals
        plugged_in = any(group.policy.plugin for group in groups)
        frames = self._frames(settings, _NETWORK if plugged_in else _FRAMES)
        only_losses = goal.name in (LOAD, THROUGHPUT) and not goal.energy
        if only_losses and not plugged_in and all(isinstance(g.traffic, Poisson) for g in groups):
            return weighted_frames(settings, frames, goal.loss)
        settings = settings.model_copy(update={"duration": Span(frames, "frames")})
        return Score.of(meter_plan(settings), run_frames(settings, Run(), _ignore_progress), None)

    def _in_time(
        self, settings: Settings, runner: Callable[[Settings, Run, Report], Measurement], cells: int
    ) -> Score:
        """Score a run of dependent frames. Transient traffic keeps its own duration."""
        if not any(map(settling.is_transient, settings.terminals)):
            frames = max(self._frames(settings, cells), scaling.trusted_frames(settings) / 8)
            if self.goal.sign < 0:
                share = 1 if self.whole else min(self.effort / 8, 1)
                frames = max(frames, share * settings.frames(settings.duration))
            spans = {"duration": int(frames), "warmup": scaling.warmup_frames(settings)}
            settings = settings.model_copy(
                update={key: Span(each, "frames") for key, each in spans.items()}
            )
        measured = runner(settings, Run(surges=False), _ignore_progress)
        score = Score.of(meter_plan(settings), measured, self.goal.delay_s)
        if not score.jammed and collapse.can_jam(settings) and scaling.is_scalable(settings):
            return score._replace(
                jammed=float(not collapse.recovers(collapse.hastened(settings), 0))
            )
        return score


def _ignore_progress(share: float | None) -> None:
    pass


def is_memoryless(settings: Settings, goal: Goal) -> bool:
    """Return whether the frames experiment can stand in for the network, for this goal."""
    if not EXPERIMENTS[settings.experiment].has_time:
        return True
    if goal.delay_s or goal.name in TIME_METRICS or settings.link.orbit.moves:
        return False
    if goal.battery_years or settings.receiver.control or settings.channel.has_shadows:
        return False
    weighted = goal.name in (LOAD, THROUGHPUT) and not goal.energy
    kinds = {type(group.traffic) for group in settings.terminals}
    return (kinds == {Constant} or (kinds == {Poisson} and weighted)) and all(
        _is_memoryless_group(settings, group) for group in settings.terminals
    )


def _is_memoryless_group(settings: Settings, group: Group) -> bool:
    """Return whether the group's packets are sent once each, and hardly ever dropped."""
    if group.retries or group.deadline or group.keeps_newest or group.policy.plugin:
        return False
    if group.traffic.cut > 1:
        return False
    if isinstance(group.traffic, Constant):
        return not group.waiting_share(settings.frame.slots) and group.queue_limit > 1
    return (
        group.queue_limit >= _AMPLE_QUEUE
        and settling.utilisation(settings, group) <= _LIGHT_UTILISATION
    )

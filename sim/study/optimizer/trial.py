"""One run of one candidate."""

from dataclasses import dataclass

from sim.errors import InputError
from sim.results.score import REFUSED, Score
from sim.scenario import settling
from sim.scenario.experiments import EXPERIMENTS
from sim.scenario.experiments.base import TIME_METRICS
from sim.scenario.radio import Radio
from sim.scenario.schema import Group, Settings, Stop
from sim.scenario.traffic import Constant, Poisson
from sim.scenario.units import Span
from sim.study import collapse, scaling
from sim.study.experiments.frames import run_frames
from sim.study.experiments.network import run_network
from sim.study.experiments.run import Run
from sim.study.optimizer.goal import LOAD, THROUGHPUT, Goal
from sim.study.optimizer.tilted import tilted_frames
from sim.study.progress import Report
from sim.study.task import Work

_SLOW, _NETWORK, _FRAMES = 1500, 5000, 800_000
"""The packets or slots of a trial of effort 1, by what runs it."""
_NEVER = 2**62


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
            if is_memoryless(settings, self.goal):
                return self._in_frames(settings)
            return self._in_time(settings)
        except InputError as error:
            if collapse.is_past_a_limit(error):
                return REFUSED
            raise

    def _frames(self, settings: Settings, cells: int) -> int:
        cells = _SLOW if Radio(settings).kind.slow else cells
        each = settings.frame.slots * max(settings.steady_load, 1)
        return max(int(self.effort * cells / each), 4)

    def _in_frames(self, settings: Settings) -> Score:
        goal, groups = self.goal, settings.terminals
        plugged_in = any(group.policy.plugin for group in groups)
        frames = self._frames(settings, _NETWORK if plugged_in else _FRAMES)
        only_losses = goal.name in (LOAD, THROUGHPUT) and not goal.energy
        if only_losses and not plugged_in and all(isinstance(g.traffic, Poisson) for g in groups):
            return tilted_frames(settings, frames, goal.loss)
        settings = settings.model_copy(update={"duration": Span(frames, "frames")})
        return Score.of(settings, run_frames(settings, Run(), _unheard), None)

    def _in_time(self, settings: Settings) -> Score:
        """A burst or a file is run whole."""
        if not any(map(settling.is_passing, settings.terminals)):
            frames = max(self._frames(settings, _NETWORK), scaling.trusted_frames(settings) / 8)
            if self.goal.sign < 0:
                share = 1 if self.whole else min(self.effort / 8, 1)
                frames = max(frames, share * settings.frames(settings.duration))
            spans = {"duration": int(frames), "warmup": scaling.warmup_frames(settings)}
            settings = settings.model_copy(
                update={key: Span(each, "frames") for key, each in spans.items()}
            )
        measured = run_network(settings, Run(give_up=_NEVER), _unheard)
        score = Score.of(settings, measured, self.goal.delay_s)
        if not score.jammed and collapse.can_jam(settings) and scaling.is_scalable(settings):
            return score._replace(
                jammed=float(not collapse.recovers(collapse.hastened(settings), 0))
            )
        return score


def _unheard(share: float | None) -> None:
    pass


def is_memoryless(settings: Settings, goal: Goal) -> bool:
    """Return whether independent frames have the same figures, as far as the goal needs them."""
    if not EXPERIMENTS[settings.experiment].has_time:
        return True
    if goal.delay_s or goal.name in TIME_METRICS or settings.link.orbit.moves:
        return False
    weighted = goal.name in (LOAD, THROUGHPUT) and not goal.energy
    kinds = {type(group.traffic) for group in settings.terminals}
    return (kinds == {Constant} or (kinds == {Poisson} and weighted)) and all(
        _forgets(settings, group) for group in settings.terminals
    )


def _forgets(settings: Settings, group: Group) -> bool:
    """A queue of 12 that is offered 0.3 packets a frame is full under once in 10⁹."""
    if group.retries or group.deadline or group.keeps_newest or group.policy.plugin:
        return False
    if isinstance(group.traffic, Constant):
        return 0 not in group.replica_shares(settings.frame.slots) and group.queue_limit > 1
    return group.queue_limit >= 12 and settling.utilisation(settings, group) <= 0.3

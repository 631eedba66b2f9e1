"""Frames with no terminals behind them: independent ones, or a stream of own frames."""

from collections.abc import Iterator

import mac
from sim.radio.setup import Refusal
from sim.scenario import settling
from sim.scenario.experiments.base import TIME_KEYS, Experiment
from sim.scenario.schema.settings import TIME_METRICS, Group, Settings
from sim.scenario.schema.traffic import Constant, Poisson
from sim.scenario.syntax.units import Span

_NO_TIME = "needs time, and independent frames have none"
_NO_TERMINALS = "needs terminals, and the frames experiment has none"
_OF_DELAY = ("warmup", "link.propagation", "link.feeder_delay")


class Frames(Experiment):
    name = "frames"
    ignores = (*TIME_KEYS, "users")
    counts_losses = True

    def ignored(self, settings: Settings) -> tuple[str, ...]:
        return tuple(key for key in self.ignores if not (settings.own_frames and key in _OF_DELAY))

    def is_sequential(self, settings: Settings) -> bool:
        return settings.own_frames is not None

    def completed(self, settings: Settings) -> Settings:
        if not settings.own_frames or "warmup" in settings.model_fields_set:
            return settings
        frames = max(settling.sliding_frames(settings), settling.LEAST_WARMUP)
        return settings.model_copy(update={"warmup": Span(float(frames), "frames")})

    def refusals(self, settings: Settings) -> Iterator[Refusal]:
        is_age = settings.stop.metric == "age_mean"
        if is_age or (settings.stop.metric in TIME_METRICS and not settings.own_frames):
            what = f"{'an age' if is_age else 'a delay'} {_lack(settings)}"
            yield Refusal("stop.metric", f"{what}; use a loss or the throughput")

    def group_refusals(self, settings: Settings, group: Group) -> Iterator[Refusal]:
        network, lack = "or use experiment network", _lack(settings)
        if group.retries:
            yield Refusal("~retries experiment", f"a retry {lack}; use 0, {network}")
        if group.deadline:
            yield Refusal("~deadline experiment", f"a deadline {lack}; remove it, {network}")
        if group.keeps_newest:
            yield Refusal("~queue experiment", f"a queue {lack}; remove it, {network}")
        if not isinstance(group.traffic, Poisson | Constant):
            yield Refusal(
                "~traffic.model ~traffic experiment",
                f"this traffic {lack}; use poisson or constant, {network}",
            )
        elif isinstance(group.traffic, Poisson) and settings.packets_a_frame(group) >= group.count:
            yield Refusal(
                "~count ~traffic.load ~traffic",
                f"terminals this busy would queue, which {lack}; raise the count, {network}",
            )
        for method in "on_outcome", "on_attempt_outcome":
            if group.policy.overrides(mac.RepetitionPolicy, method):
                yield Refusal(
                    "~policy experiment", f"hearing outcomes {lack}; remove {method}, {network}"
                )


def _lack(settings: Settings) -> str:
    return _NO_TERMINALS if settings.own_frames else _NO_TIME

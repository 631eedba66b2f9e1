"""Independent frames, with no queues and no time."""

from collections.abc import Iterator

import mac
from sim.radio.setup import Refusal
from sim.scenario.experiments.base import TIME_KEYS, Experiment
from sim.scenario.schema.settings import TIME_METRICS, Group, Settings
from sim.scenario.schema.traffic import Constant, Poisson

_NO_TIME = "needs time, and independent frames have none"


class Frames(Experiment):
    name = "frames"
    ignores = (*TIME_KEYS, "users")
    counts_losses = True

    def refusals(self, settings: Settings) -> Iterator[Refusal]:
        if settings.stop.metric in TIME_METRICS:
            what = "an age" if settings.stop.metric == "age_mean" else "a delay"
            yield Refusal("stop.metric", f"{what} {_NO_TIME}; use a loss or the throughput")

    def group_refusals(self, settings: Settings, group: Group) -> Iterator[Refusal]:
        network = "or use experiment network"
        if group.retries:
            yield Refusal("~retries experiment", f"a retry {_NO_TIME}; use 0, {network}")
        if group.deadline:
            yield Refusal("~deadline experiment", f"a deadline {_NO_TIME}; remove it, {network}")
        if group.keeps_newest:
            yield Refusal("~queue experiment", f"a queue {_NO_TIME}; remove it, {network}")
        if not isinstance(group.traffic, Poisson | Constant):
            yield Refusal(
                "~traffic.model ~traffic experiment",
                f"this traffic {_NO_TIME}; use poisson or constant, {network}",
            )
        elif isinstance(group.traffic, Poisson) and settings.packets_a_frame(group) >= group.count:
            yield Refusal(
                "~count ~traffic.load ~traffic",
                f"terminals this busy would queue, which {_NO_TIME}; raise the count, {network}",
            )
        for method in "on_outcome", "on_attempt_outcome":
            if group.policy.overrides(mac.RepetitionPolicy, method):
                yield Refusal(
                    "~policy experiment", f"hearing outcomes {_NO_TIME}; remove {method}, {network}"
                )

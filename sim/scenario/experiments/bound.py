"""The paper's throughput bound."""

from collections.abc import Iterator

from sim.radio.models.decoding import DecodingModel
from sim.radio.setup import Refusal
from sim.scenario.experiments.base import DIVERSITY_KEYS, TIME_KEYS, Experiment
from sim.scenario.schema.settings import Settings
from sim.scenario.schema.traffic import Steady


class Bound(Experiment):
    name = "bound"
    ignores = (*TIME_KEYS, *DIVERSITY_KEYS, "users", "seed", "duration", "stop", "frame.field_bits")
    model = "table"

    def refusals(self, settings: Settings) -> Iterator[Refusal]:
        yield from super().refusals(settings)
        if settings.replications > 1:
            yield Refusal("replications", "the bound is a formula, and has no runs; remove it")
        if settings.own_frames:
            yield Refusal("frame.start experiment", "the bound is for common frames; remove it")
        if settings.frame.carriers > 1:
            yield Refusal("frame.carriers experiment", "the bound is for one carrier; remove it")
        group = settings.terminals[0]
        if len(settings.terminals) > 1 or group.policy.name != "bernoulli":
            yield Refusal(
                "terminals experiment", "the bound is for one group; give it policy bernoulli"
            )
        decodes = issubclass(settings.receiver.model.load(), DecodingModel)
        if not isinstance(group.traffic, Steady) or not decodes:
            yield Refusal("experiment", "the bound needs a load and a real decoder; give it both")

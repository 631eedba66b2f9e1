"""Terminals with queues and retries, in time."""

from dataclasses import replace

from sim.scenario import geometry, settling
from sim.scenario.experiments.base import Experiment
from sim.scenario.schema.settings import Settings
from sim.scenario.syntax.units import Span
from sim.sky.earth import DAY_S

_DAY = Span(DAY_S, "s")


class Network(Experiment):
    name = "network"
    ignores = ("users",)
    has_time = counts_losses = True

    def completed(self, settings: Settings) -> Settings:
        update, typed = {}, settings.model_fields_set
        if "warmup" not in typed:
            update["warmup"] = Span(float(settling.default_warmup(settings)), "frames")
        if "duration" not in typed and any(map(settling.is_transient, settings.terminals)):
            update["duration"] = replace(settings.duration, at_least=True)
        if "duration" not in typed and not geometry.coverage_of(settings).is_steady:
            steady = not all(map(settling.is_transient, settings.terminals))
            if steady and settings.frames(_DAY) > settings.frames(settings.duration):
                update["duration"] = replace(_DAY, at_least="duration" in update)
        return settings.model_copy(update=update)

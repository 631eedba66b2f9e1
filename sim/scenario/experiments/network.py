"""Terminals with queues and retries, in time."""

from dataclasses import replace
from typing import TYPE_CHECKING

from sim.scenario import geometry, settling
from sim.scenario.experiments.base import Experiment
from sim.scenario.units import Span
from sim.sky.earth import DAY_S

if TYPE_CHECKING:
    from sim.scenario.schema import Settings

_DAY = Span(DAY_S, "s")


class Network(Experiment):
    name = "network"
    ignores = ("users",)
    has_time = counts_losses = True

    def completed(self, settings: "Settings") -> "Settings":
        update, typed = {}, settings.model_fields_set
        if "warmup" not in typed:
            update["warmup"] = Span(float(settling.default_warmup(settings)), "frames")
        if "duration" not in typed and any(map(settling.is_passing, settings.terminals)):
            update["duration"] = replace(settings.duration, at_least=True)
        survey = geometry.survey_of(settings)
        if "duration" not in typed and survey and not survey.is_steady:
            steady = not all(map(settling.is_passing, settings.terminals))
            if steady and settings.frames(_DAY) > settings.frames(settings.duration):
                update["duration"] = replace(_DAY, at_least="duration" in update)
        return settings.model_copy(update=update)

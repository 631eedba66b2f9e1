"""Terminals with queues and retries, in time."""

from dataclasses import replace
from typing import TYPE_CHECKING

from sim.scenario import settling
from sim.scenario.experiments.base import Experiment
from sim.scenario.units import Span

if TYPE_CHECKING:
    from sim.scenario.schema import Settings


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
        return settings.model_copy(update=update)

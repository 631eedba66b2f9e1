"""The rate of a user's traffic model, so that a search can scale its number of terminals."""

import itertools
from dataclasses import replace

from sim.errors import InputError
from sim.network import traffic
from sim.scenario.schema.settings import Group, Settings
from sim.scenario.schema.traffic import PluginTraffic
from sim.streams import stream

ARRIVALS = 200_000
_LEAST_GROWTH = 1.5
"""Twice the terminals must bring this many times the traffic."""


def with_rates(settings: Settings) -> Settings:
    """Return the settings with each plug-in's messages a terminal and second, from a pilot draw."""
    groups = []
    for group in settings.terminals:
        if isinstance(own := group.traffic, PluginTraffic):
            rate, doubled = (_per_second(settings, group, n * group.count) for n in (1, 2))
            if not doubled >= _LEAST_GROWTH * rate > 0:
                raise InputError(
                    f"capacity scales the terminals, and twice as many do not bring twice the "
                    f"traffic from {own.load().__name__}; make it follow context.terminals, or "
                    "--solve for one of its arguments"
                )
            own = replace(own, per_second=rate / group.count)
        groups.append(group.model_copy(update={"traffic": own}))
    return settings.model_copy(update={"terminals": tuple(groups)})


def _per_second(settings: Settings, group: Group, terminals: int) -> float:
    """Traffic that comes to an end is averaged over the scenario's run, or up to that end."""
    rng = stream(settings.seed, "pilot")
    context = traffic.TrafficContext(rng, terminals, settings.slot_s, settings.frame.carriers)
    count, last_s = 0, 0.0
    for time_s, _ in itertools.islice(
        traffic.arrivals(group, context, settings.frame.slots), ARRIVALS
    ):
        count, last_s = count + 1, time_s
    run_s = (
        settings.frames(settings.warmup) + settings.frames(settings.duration)
    ) * settings.frame_s
    return count / (last_s if count == ARRIVALS and last_s else max(last_s, run_s))

"""A scenario at other loads, as a search needs it."""

import math
from collections.abc import Sequence
from dataclasses import replace

from sim.diagnose.stability import fade_memory
from sim.measure.batches import TRUSTED_MEMORIES, trusted_pass_frames
from sim.scenario import geometry, limits, settling
from sim.scenario.experiments import EXPERIMENTS
from sim.scenario.loading import Point
from sim.scenario.radio import Radio
from sim.scenario.schema.settings import Group, Settings
from sim.scenario.schema.traffic import Constant, PluginTraffic, Steady

LOAD_KEY = "terminals.traffic.load"
LEAST_PACKETS_A_FRAME = 0.05
"""About where a search for a lighter load gives up."""


def is_scalable(settings: Settings) -> bool:
    return all(isinstance(g.traffic, Steady) or settings.load_of(g) for g in settings.terminals)


def _is_counted(group: Group) -> bool:
    """Return whether each terminal has a rate, so that it is their number that is scaled."""
    traffic = group.traffic
    return (
        bool(traffic.interval)
        if isinstance(traffic, Steady)
        else isinstance(traffic, PluginTraffic)
    )


def scaled(settings: Settings, load: float) -> Settings:
    """Scale all groups' traffic by one factor: their `count` with an `interval`, else `load`.

    The result has the load nearest to `load` that whole terminals and packets give.
    """
    factor, groups = load / settings.steady_load, []
    for group in settings.terminals:
        own, packets = factor, settings.packets_a_frame(group) / group.traffic.cut
        if isinstance(group.traffic, Constant) and packets:
            own = max(round(packets * factor), 1) / packets
        if _is_counted(group):
            update: dict[str, object] = {"count": max(round(group.count * own), 1)}
        else:
            assert isinstance(group.traffic, Steady)
            rate = settings.load_of(group) * own
            update = {"traffic": group.traffic.model_copy(update={"load": rate})}
        groups.append(group.model_copy(update=update))
    return settings.model_copy(update={"terminals": tuple(groups)})


def counted_terminals(settings: Settings) -> int | None:
    """Return the terminals, if it is their number that is scaled."""
    return settings.terminal_count if any(map(_is_counted, settings.terminals)) else None


def is_past_limits(settings: Settings) -> bool:
    packets = settings.steady_load * settings.cells
    return (
        settings.terminal_count > limits.TERMINALS
        or bool(Radio(settings).excess(packets, packets))
        or any(_is_refused(settings, group) for group in settings.terminals)
    )


def _is_refused(settings: Settings, group: Group) -> bool:
    crowded = (
        isinstance(group.traffic, Constant)
        and settings.packets_a_frame(group) > group.count * group.traffic.cut
    )
    return crowded or any(EXPERIMENTS[settings.experiment].group_refusals(settings, group))


def warmup_frames(settings: Settings) -> int:
    return max(settings.frames(settings.warmup), settling.default_warmup(settings))


def trusted_frames(settings: Settings) -> float:
    """Return how long a run must be for its intervals to hold."""
    coverage = geometry.coverage_of(settings)
    stored = settling.store_frames(settings)
    if coverage.has_gaps:
        turning = coverage.across_passes_s / settings.frame_s
        passes = trusted_pass_frames(coverage, settings.frame_s)
        return max(passes, TRUSTED_MEMORIES * max(stored, turning))
    memory = max(settling.settling_frames(settings, g) for g in settings.terminals) / 2
    if settings.replications == 1:  # otherwise each is a draw of the fades
        memory = max(memory, *(fade_memory(settings, g, math.inf) for g in settings.terminals))
    if not coverage.is_steady:
        memory = max(
            memory, coverage.change_s / settings.frame_s, settling.wait_frames(settings) + stored
        )
    return TRUSTED_MEMORIES * memory


def without(points: Sequence[Point], key: str) -> tuple[Point, ...]:
    """Return one point for each search, which replaces a sweep over `key`."""
    distinct: dict[str, Point] = {}
    for point in points:
        kept = {k: v for k, v in point.parameters.items() if k.lower() != key}
        distinct.setdefault(repr(kept), replace(point, parameters=kept))
    return tuple(distinct.values())

"""Lengths of a run that a note asks for, in the scenario's own terms."""

import math

from sim.notes import Change
from sim.scenario import limits
from sim.scenario.schema.settings import Settings
from sim.scenario.schema.traffic import Steady

_TIMES = (("d", 86_400), ("h", 3600), ("min", 60))


def rounded_up(amount: float) -> float:
    """Round up to two significant digits."""
    step = 10.0 ** (math.floor(math.log10(amount)) - 1)
    return float(f"{math.ceil(amount / step * (1 - 1e-12)) * step:.2g}")


def raise_to(settings: Settings, key: str, frames: float, more: str = "") -> Change:
    """Return the advice to raise `duration` or `warmup` to at least so many frames."""
    frames = min(frames, limits.FRAMES)
    if not speaks_in_times(settings):
        return Change("raise", key, f"to {math.ceil(rounded_up(frames))} frames{more}")
    seconds = frames * settings.frame_s
    unit, size = next((each for each in _TIMES if seconds >= 2 * each[1]), ("s", 1))
    return Change("raise", key, f"to {rounded_up(seconds / size):.15g} {unit}{more}")


def more_replications(settings: Settings, factor: float) -> Change:
    """Return the advice to run at least so many times as many replications."""
    runs = math.ceil(rounded_up(settings.replications * factor))
    return Change("raise", "replications", f"to {runs}")


def speaks_in_times(settings: Settings) -> bool:
    """Return whether the scenario gives its duration in seconds, or only a traffic `interval`."""
    if "duration" in settings.model_fields_set:
        return settings.duration.unit == "s"
    return any(isinstance(g.traffic, Steady) and g.traffic.interval for g in settings.terminals)

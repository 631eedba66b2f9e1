"""What theory says of a point, to be drawn beside its simulation."""

import functools
from collections import defaultdict
from typing import NamedTuple

import mac
from sim.radio.models.collision import CollisionModel
from sim.scenario.experiments import EXPERIMENTS
from sim.scenario.radio import Radio
from sim.scenario.schema.settings import Settings
from sim.scenario.schema.traffic import Constant, Poisson


class Theory(NamedTuple):
    floor: float | None
    """The loss from small stopping sets, at a load under the threshold."""
    threshold: float | None
    """By density evolution. It is a load of the scenario's only group."""


def theory_of(settings: Settings) -> Theory | None:
    """Return the theory, for built-in policies without retries, in common frames of collisions."""
    radio, groups, slots = Radio(settings), settings.terminals, settings.frame.slots
    limit = CollisionModel.peeling_limit(radio.setup) if radio.kind is CollisionModel else None
    if not limit or not EXPERIMENTS[settings.experiment].counts_losses or not settings.steady_load:
        return None
    if settings.own_frames or settings.link.orbit.satellites > 1:  # each hears a part of the load
        return None
    if settings.receiver.control or any(
        g.retries
        or g.traffic.cut > 1
        or g.policy.plugin
        or g.keeps_newest
        or g.loses_silent
        or not isinstance(g.traffic, Poisson | Constant)
        for g in groups
    ):
        return None
    mixture: defaultdict[int, float] = defaultdict(float)
    for group in groups:
        own = group.attempt_shares(slots)
        for count, share in own.items():
            mixture[count] += settings.packets_a_frame(group) * share / sum(own.values())
    shares = {count: weight / sum(mixture.values()) for count, weight in mixture.items() if weight}
    threshold, floor = _threshold(tuple(shares.items()), limit), None
    kinds = {isinstance(group.traffic, Constant) for group in groups}
    alike = kinds == {False} or len(groups) == 1
    if limit == 1 and alike and settings.frame.carriers == 1 and settings.steady_load < threshold:
        floor = mac.error_floor(shares, slots, settings.steady_load, constant=True in kinds)
    return Theory(floor, threshold if threshold and len(groups) == 1 else None)


@functools.lru_cache(64)
def _threshold(shares: tuple[tuple[int, float], ...], limit: int) -> float:
    return mac.threshold(dict(shares), limit)

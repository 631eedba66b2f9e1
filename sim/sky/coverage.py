"""The coverage statistics of a sky's first days, computed before any packet is sent."""

import functools
import itertools
import math
from dataclasses import dataclass

import numpy as np

from sim.sky import earth
from sim.sky.earth import DAY_S, Place
from sim.sky.ground import Ground
from sim.sky.sky import LookAngles, Site, Sky, Span, united
from sim.sky.track import STEP_S

FEW_DAYS, MOST_DAYS = 3, 16
"""The longer search is for places that wait over a day."""
_MOSTLY = 0.9
"""With the satellite in view for less than this share of the time, waits shape the traffic."""
_STEADY_RANGES = 1.02
"""Ranges within this ratio give levels within 0.2 dB."""
_SAMPLED_PLACES, _SAMPLES_A_PASS = 24, 33
"""The extremes of range and Doppler come from so many places, and so many times in a pass."""
_USUAL_PLACES = 0.9
"""The share of places whose wait sets a warm-up. A few may wait far longer than the rest."""
_CONSTELLATION_CHANGE_S = DAY_S / 40
"""A run is trusted from 40 times this. The Earth takes a day to turn under all the planes."""


@dataclass(frozen=True)
class GroupCoverage:
    """The coverage of one group's ground, estimated at its probe places."""

    probes: int
    blind: tuple[Place, ...]
    """The probes that never have the satellite in view for a whole frame."""
    highest_deg: float
    """The highest elevation at the first blind probe."""
    share: float
    """The mean share of the time in view, over the probes that are not blind."""
    waits_s: tuple[float, ...]
    """The longest gap in coverage at each probe that is not blind, sorted."""
    extremes: tuple[LookAngles, ...]
    """The look angles at the largest range, the least range and the largest range rate."""
    swing: float
    """The largest ratio of two ranges in view of one place."""


@dataclass(frozen=True)
class Coverage:
    days: int
    groups: tuple[GroupCoverage, ...]
    """For each group."""
    passes: tuple[Span, ...]
    change_s: float
    """The geometry's time scale: for one satellite, an orbit."""
    across_passes_s: float = 0.0
    """The time over which passes are alike. Those of one satellite count as independent."""

    @functools.cached_property
    def has_gaps(self) -> bool:
        """Whether the whole area's traffic comes in passes."""
        return 0 < sum(end - start for start, end in self.passes) < _MOSTLY * self.days * DAY_S

    @property
    def has_waits(self) -> bool:
        """Whether terminals spend a fair part of their time out of view."""
        return any(each.share < _MOSTLY for each in self.groups)

    @functools.cached_property
    def is_steady(self) -> bool:
        """Whether every place has no gaps and a steady range, as with a geostationary orbit."""
        return all(not any(p.waits_s) and p.swing < _STEADY_RANGES for p in self.groups)

    @property
    def longest_wait_s(self) -> float:
        return max((each.waits_s[-1] for each in self.groups if each.waits_s), default=0.0)

    @property
    def usual_wait_s(self) -> float:
        """The 90th percentile, over places, of the longest wait."""
        waits = (p.waits_s[int(_USUAL_PLACES * len(p.waits_s))] for p in self.groups if p.waits_s)
        return max(waits, default=0.0)


@functools.cache
def frozen(groups: int) -> Coverage:
    """Return the coverage of a geometry that never changes."""
    always = GroupCoverage(1, (), math.nan, 1.0, (0.0,), (), 1.0)
    return Coverage(1, (always,) * groups, ((0.0, DAY_S),), 0.0)


def coverage(sky: Sky, frame_s: float) -> Coverage:
    for days in FEW_DAYS, MOST_DAYS:
        found = {
            each: _group_coverage(sky, each, days, frame_s) for each in dict.fromkeys(sky.grounds)
        }
        # A place that many satellites all miss is as blind as one that one misses for longer.
        may_be_rare = sky.count * days < MOST_DAYS and any(p.blind for p in found.values())
        if not may_be_rare and all(max(p.waits_s, default=0) <= DAY_S for p in found.values()):
            break
    groups = tuple(found[each] for each in sky.grounds)
    passes = tuple(sky.passes(0, days * DAY_S - 1))
    if sky.count > 1:
        return Coverage(days, groups, passes, _CONSTELLATION_CHANGE_S, _CONSTELLATION_CHANGE_S)
    return Coverage(days, groups, passes, _orbit_s(sky))


def _orbit_s(sky: Sky) -> float:
    radius_km = np.nan_to_num(np.linalg.norm(sky.track(0)[1:-4], axis=2)).mean()
    return min(math.tau * math.sqrt(radius_km**3 / earth.GRAVITY_KM3_S2), DAY_S)


def _group_coverage(sky: Sky, ground: Ground, days: int, frame_s: float) -> GroupCoverage:
    blind, shares, waits_s, angles, swing = [], [], [], list[LookAngles](), 1.0
    probes = ground.probes()
    sites = list(map(sky.site, probes))
    daily = [[list(sky.windows_on(site, day)) for site in sites] for day in range(days)]
    for up, site, *windows in zip(probes, sites, *daily, strict=True):
        joined = united(itertools.chain(*windows))
        spans = [(start, end) for start, end in joined if end - start >= frame_s]
        if not spans:
            blind.append(up)
            continue
        edges = np.diff([0, *itertools.chain(*spans), days * DAY_S])
        shares.append(edges[1::2].sum() / (days * DAY_S))
        waits_s.append(float(edges[::2].max()))
        if len(shares) <= _SAMPLED_PLACES:
            angles += (own := _extremes(sky, site, spans))
            swing = max(swing, own[0].range_km / own[1].range_km)
    return GroupCoverage(
        len(probes),
        tuple(blind),
        _highest_deg(sky, blind[0], days) if blind else math.nan,
        float(np.mean(shares)) if shares else 0.0,
        tuple(sorted(waits_s)),
        _picked(angles) if angles else (),
        swing,
    )


def _extremes(sky: Sky, site: Site, spans: list[Span]) -> tuple[LookAngles, ...]:
    if sky.count > 1:  # few days of a constellation's track are kept, and those hold many passes
        until_s = spans[0][0] + (FEW_DAYS - 1) * DAY_S
        spans = [(start, min(end, until_s)) for start, end in spans if start < until_s]
    each = _SAMPLES_A_PASS * max(16 // len(spans), 1)
    times = (np.linspace(start, end - 1e-6, each).tolist() for start, end in spans[:48])
    return _picked([sky.look_angles(site, time_s) for time_s in itertools.chain(*times)])


def _picked(angles: list[LookAngles]) -> tuple[LookAngles, ...]:
    by_range = sorted(angles, key=lambda each: each.range_km)
    return by_range[-1], by_range[0], max(angles, key=lambda each: abs(each.rate_km_s))


def _highest_deg(sky: Sky, up: earth.Place, days: int) -> float:
    site = sky.site(up)
    heights = [sky.look(site, at)[1] for at in np.arange(0, days * DAY_S, STEP_S).tolist()]
    return float(np.nan_to_num(heights, nan=-90).max())

"""What the first days show of a sky, before any packet is sent."""

import functools
import itertools
import math
from dataclasses import dataclass

import numpy as np

from sim.sky import earth
from sim.sky.earth import DAY_S, Place
from sim.sky.ground import Ground
from sim.sky.sky import Look, Site, Sky, Span, united
from sim.sky.track import CUBIC, HANDOVER, STEP_S

FEW_DAYS, MOST_DAYS = 3, 16
"""The longer survey is for places that wait over a day."""
_MOSTLY = 0.9
_STEADY_RANGES = 1.02
_LOOKED_FROM, _LOOKS = 24, 33


@dataclass(frozen=True)
class Prospect:
    """That of one ground, from its probes."""

    probes: int
    blind: tuple[Place, ...]
    """Those that never have the satellite in view for a whole frame."""
    highest_deg: float
    """How high it rises at the first of those."""
    share: float
    """Of the time, in view of the others."""
    waits_s: tuple[float, ...]
    """The longest time without it at each of the others, in order."""
    looks: tuple[Look, ...]
    """The farthest, the nearest and the fastest in view, if there is any."""
    swing: float
    """The largest ratio of two ranges in view of one place."""


@dataclass(frozen=True)
class Survey:
    days: int
    prospects: tuple[Prospect, ...]
    """For each group."""
    passes: tuple[Span, ...]
    change_s: float
    """How long the view takes to change: an orbit, or until another satellite has the carrier."""

    @property
    def has_gaps(self) -> bool:
        """Whether the whole area's traffic comes in passes."""
        return 0 < sum(end - start for start, end in self.passes) < _MOSTLY * self.days * DAY_S

    @property
    def has_waits(self) -> bool:
        """Whether terminals spend a fair part of their time out of view."""
        return any(each.share < _MOSTLY for each in self.prospects)

    @functools.cached_property
    def is_steady(self) -> bool:
        """Whether every place keeps its view, as of a geostationary satellite."""
        return all(not any(p.waits_s) and p.swing < _STEADY_RANGES for p in self.prospects)

    @property
    def longest_wait_s(self) -> float:
        return max((each.waits_s[-1] for each in self.prospects if each.waits_s), default=0.0)

    @property
    def usual_wait_s(self) -> float:
        """The longest wait, but for the tenth of the places that are worst off."""
        waits = (p.waits_s[int(0.9 * len(p.waits_s))] for p in self.prospects if p.waits_s)
        return max(waits, default=0.0)


@functools.lru_cache(64)
def survey(sky: Sky, frame_s: float) -> Survey:
    for days in FEW_DAYS, MOST_DAYS:
        found = {each: _prospect(sky, each, days, frame_s) for each in dict.fromkeys(sky.grounds)}
        if not any(p.blind or p.waits_s[-1] > DAY_S for p in found.values()):
            break
    pieces = sky.track(0)
    hold_s = np.diff(np.unique(pieces[:, HANDOVER]), prepend=0).max()
    radius_km = np.linalg.norm(pieces[:, CUBIC::4], axis=1).mean()
    change_s = min(hold_s, math.tau * math.sqrt(radius_km**3 / earth.GRAVITY_KM3_S2))
    prospects = tuple(found[each] for each in sky.grounds)
    return Survey(days, prospects, tuple(sky.passes(0, days * DAY_S - 1)), float(change_s))


def _prospect(sky: Sky, ground: Ground, days: int, frame_s: float) -> Prospect:
    blind, shares, waits_s, looks, swing = [], [], [], list[Look](), 1.0
    for up in (probes := ground.probes()):
        site = sky.site(up)
        daily = (span for day in range(days) for span in sky.windows_on(site, day))
        spans = [(start, end) for start, end in united(daily) if end - start >= frame_s]
        if not spans:
            blind.append(up)
            continue
        edges = np.diff([0, *itertools.chain(*spans), days * DAY_S])
        shares.append(edges[1::2].sum() / (days * DAY_S))
        waits_s.append(float(edges[::2].max()))
        if len(shares) <= _LOOKED_FROM:
            looks += (own := _extremes(sky, site, spans))
            swing = max(swing, own[0].range_km / own[1].range_km)
    return Prospect(
        len(probes),
        tuple(blind),
        _highest_deg(sky, blind[0], days) if blind else math.nan,
        float(np.mean(shares)) if shares else 0.0,
        tuple(sorted(waits_s)),
        _picked(looks) if looks else (),
        swing,
    )


def _extremes(sky: Sky, site: Site, spans: list[Span]) -> tuple[Look, ...]:
    each = _LOOKS * max(16 // len(spans), 1)
    times = (np.linspace(start, end - 1e-6, each).tolist() for start, end in spans[:48])
    return _picked([Look(*sky.look(site, time_s)) for time_s in itertools.chain(*times)])


def _picked(looks: list[Look]) -> tuple[Look, ...]:
    by_range = sorted(looks, key=lambda look: look.range_km)
    return by_range[-1], by_range[0], max(looks, key=lambda look: abs(look.rate_km_s))


def _highest_deg(sky: Sky, up: earth.Place, days: int) -> float:
    site = sky.site(up)
    return max(sky.look(site, at)[0] for at in np.arange(0, days * DAY_S, STEP_S).tolist())

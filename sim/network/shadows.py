"""Fades that outlast an attempt: a terminal's shadowing, and the terrain on its paths."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
import scipy

from phy.arrays import Floats, Indices
from sim.network.records import Frame, LinkState
from sim.sky.sky import Sky
from sim.sky.terrain import Terrain
from sim.streams import derived_seed, stream, uniform

_NORMAL = NormalDist().inv_cdf
_PASS_S = 60
"""A pass is named by the minute in which it ends, as two searches agree on that and not on the
millisecond."""


@dataclass(frozen=True)
class Paths:
    """The terrain between terminals and receivers. A path's draws hold for one pass."""

    terrain: Terrain
    key: int
    sky: Sky | None
    """None where no satellite moves."""

    def pass_of(self, satellite: int, site: Sequence[float], time_s: float) -> int:
        """Return a number for a pass, or 0 for one that does not end."""
        set_s = self.sky.set_of(satellite, tuple(site), time_s) if self.sky else math.inf
        return 0 if set_s == math.inf else 1 + int(set_s // _PASS_S)

    def level_db(self, terminal: int, link: LinkState, time_s: float) -> float:
        path = terminal, link.satellite, self.pass_of(link.satellite, link.site, time_s)
        sight, level = (uniform(self.key, draw, *path) for draw in range(2))
        return float(self.terrain.levels_db(link.elevation_deg or 0, sight, _NORMAL(level)))

    def gains(
        self, terminals: Indices, receivers: Indices, passes: Indices, elevations_deg: Floats
    ) -> Floats:
        """Return what `level_db` does, for many paths and as ratios."""
        paths = [column.astype(np.uint64) for column in (terminals, receivers, passes)]
        sight, level = (uniform(self.key, draw, *paths) for draw in range(2))
        return 10 ** (
            self.terrain.levels_db(elevations_deg, sight, scipy.special.ndtri(level)) / 10
        )


class Fades(NamedTuple):
    """What a scenario says of them."""

    sigma_db: float
    lasts_s: float
    paths: Paths | None


class Shadows:
    """Shadowing is a Gauss-Markov process in dB, which is sampled only when a terminal asks."""

    def __init__(self, fades: Fades, seed: int, terminals: int, turn_s: float, span: int) -> None:
        self._sigma_db, self._lasts_s, self._paths = fades
        self._key, self._turn_s, self._span = derived_seed(seed, "shadowing", 0), turn_s, span
        rng = stream(seed, "shadowing", 1)
        blocks = (rng.standard_normal(1024).tolist() for _ in itertools.count())
        self._steps: Iterator[float] = itertools.chain.from_iterable(blocks)
        self._levels: Any = np.zeros(terminals).data  # quicker one by one than the array
        self._times_s: Any = np.zeros(terminals).data
        """Each terminal's latest level, in deviations, and its time. That is 0 before the first."""

    def on(self, link: LinkState, terminal: int, frame: Frame) -> LinkState:
        """Return a terminal's link with its fades in the middle of a frame."""
        time_s = (frame.turn + self._span / 2) * self._turn_s
        shadow_db = total_db = self._sigma_db and self._sigma_db * self._level(terminal, time_s)
        if self._paths:
            total_db += self._paths.level_db(terminal, link, time_s)
        return link._replace(
            esn0_db=link.esn0_db + total_db,
            level=link.level * 10 ** (total_db / 10),
            shadow=10 ** (shadow_db / 10),
        )

    def _level(self, terminal: int, time_s: float) -> float:
        level: float = self._levels[terminal]
        if not (before_s := self._times_s[terminal]):
            level = _NORMAL(uniform(self._key, terminal))
        elif (kept := math.exp((before_s - time_s) / self._lasts_s)) < 1:
            level = kept * level + math.sqrt(1 - kept * kept) * next(self._steps)
        self._levels[terminal], self._times_s[terminal] = level, time_s
        return level

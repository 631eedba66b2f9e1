"""A day's paths of all satellites, as samples between which the kernels lay cubics."""

import numpy as np

from phy.arrays import Floats
from sim.sky import earth
from sim.sky.orbits import Orbits

STEP_S = 30.0
"""A cubic through samples this far apart is within a metre of a low orbit."""
SAMPLES = round(earth.DAY_S / STEP_S) + 4
"""One before the day's start, and two after its end."""
SPEED, START = 0, 1
"""What a track's last row holds for each satellite: its top speed, and the day's start."""
_POWERS = np.linalg.inv(np.vander([-1.0, 0, 1, 2], increasing=True))
"""Takes four samples to the coefficients of the cubic through them."""


def track(orbits: Orbits, day: int) -> Floats:
    """Return (SAMPLES + 1, satellites, 3), with NaN where a satellite has no orbit any more."""
    start_s = day * earth.DAY_S
    paths_km = orbits.positions_km(start_s + STEP_S * np.arange(-1, SAMPLES - 1))
    found = np.zeros((SAMPLES + 1, len(paths_km), 3))
    found[:-1], found[-1, :, START] = paths_km.swapaxes(0, 1), start_s
    found[-1, :, SPEED] = list(map(_top_speed, paths_km))
    return found


def _top_speed(path_km: Floats) -> float:
    """Return a bound in km/s: no cubic Σ c_k u^k moves faster than Σ k |c_k| a step."""
    fours = np.stack([path_km[at : at + SAMPLES - 4].ravel() for at in range(4)])
    sizes = np.sqrt(((_POWERS @ fours) ** 2).reshape(4, -1, 3) @ np.ones(3))
    return float(np.nan_to_num(np.arange(4) @ sizes).max() / STEP_S + 1e-9)

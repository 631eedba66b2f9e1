"""A day's path of the serving satellite, as cubics between samples."""

import numpy as np

from phy.arrays import Floats, Indices
from sim.sky import earth
from sim.sky.orbits import Orbits

STEP_S = 30.0
"""A cubic through samples this far apart is within a metre of a low orbit."""
START, ORIGIN, HANDOVER, SPEED, CUBIC = range(5)
"""The columns of a piece of the track: its start, its step's start, the next handover, the top
speed until then, and four coefficients each for x, y and z, in powers of the step's share."""
_THROUGH = np.linalg.inv(np.vander([-1.0, 0, 1, 2], increasing=True))
_SHARES = np.linspace(0, 1, 301)[1:]


def track(orbits: Orbits, centre: earth.Place, day: int) -> Floats:
    """Return the pieces of that day. The satellite that is highest at `centre` has the carrier."""
    steps = np.arange(round(earth.DAY_S / STEP_S))
    times_s = day * earth.DAY_S + STEP_S * np.arange(-1, steps.size + 2)
    samples = orbits.positions_km(times_s)
    best = _heights(samples, orbits.shape, centre).argmax(axis=0)[1:-1]

    (changing,) = np.diff(best).nonzero()
    old, new = (
        _heights(
            np.vander(_SHARES, 4, True) @ _cubics(samples, best[changing + end], changing),
            orbits.shape,
            centre,
        )
        for end in (0, 1)
    )
    shares = np.append(0 * steps, _SHARES[(new >= old).argmax(axis=1)])
    holders, steps = np.append(best[:-1], best[changing + 1]), np.append(steps, changing)
    order = np.argsort(steps + shares / 2)
    shares, holders, steps = shares[order], holders[order], steps[order]

    cubics = _cubics(samples, holders, steps)
    gone = np.isnan(cubics).any(axis=(1, 2))
    cubics[gone], holders[gone] = 0, -1  # the Earth's centre is in nobody's view
    starts_s = times_s[steps + 1] + shares * STEP_S
    fresh = np.append(True, np.diff(holders) != 0)
    turns = fresh.cumsum() - 1
    speeds = np.linalg.norm(cubics, axis=2) @ np.arange(4) / STEP_S + 1e-9
    return np.column_stack(
        [
            starts_s,
            times_s[steps + 1],
            np.append(starts_s[fresh][1:], times_s[-2])[turns],
            np.maximum.reduceat(speeds, fresh.nonzero()[0])[turns],
            cubics.swapaxes(1, 2).reshape(-1, 12),
        ]
    )


def _cubics(samples: Floats, satellites: Indices, steps: Indices) -> Floats:
    """Return (pieces, 4, 3)."""
    cubics: Floats = _THROUGH @ samples[satellites[:, None], steps[:, None] + np.arange(4)]
    return cubics


def _heights(positions_km: Floats, shape: earth.Shape, up: earth.Place) -> Floats:
    """Return the sines of the elevations, or -2 for a satellite that has decayed."""
    lines = positions_km - earth.position_km(shape, up)
    sines: Floats = np.nan_to_num(lines @ up / np.linalg.norm(lines, axis=-1), nan=-2)
    return sines

"""Jain's index of several shares, by the delta method."""

import numpy as np

from sim.stats.arrays import Floats
from sim.stats.estimate import Linearised
from sim.stats.units import Units


def jain(units: Units, tops: Floats, bottoms: Floats) -> Linearised:
    """Estimate (Σx)² / (n Σx²) for n shares x = Σ top / Σ bottom. Arrays are (shares, rows)."""
    totals = bottoms[:, : units.count].sum(axis=1)
    tops, bottoms, totals = (each[totals > 0] for each in (tops, bottoms, totals))
    x = tops[:, : units.count].sum(axis=1) / totals
    if x.size < 2 or not x.any():
        return Linearised()
    value = float(x.sum() ** 2 / (x.size * (x @ x)))
    slopes = 2 * value * (1 / x.sum() - x / (x @ x))
    own = (tops - x[:, None] * bottoms) / totals[:, None]
    used, residuals = units.used(*bottoms), slopes @ own
    if (margins := units.margins(residuals, used)) is None:
        return Linearised(value)
    # The index is flat where the shares are equal, so there its error is of second order.
    apart = [units.margins(each, used) or (0, 0) for each in own - own.mean(axis=0)]
    curved = float(np.sum(np.max(apart, axis=1) ** 2) / (x @ x))
    low, high = value - max(margins[0], curved), value + margins[1]
    return Linearised(
        value, min(max(low, 1 / x.size), value), max(min(high, 1.0), value), residuals
    )

"""Ratios of two sums, by Taylor linearisation and Student's t."""

import math
from dataclasses import replace

from sim.stats.arrays import Floats
from sim.stats.estimate import Linearised
from sim.stats.units import Units

UNSEEN = -math.log(0.025)
"""The upper end of the 95 % interval of a Poisson mean, after a count of zero: 3.69."""


def mean(units: Units, top: Floats, bottom: Floats) -> Linearised:
    """Estimate r = Σ top / Σ bottom. A unit's residual is (top - r · bottom) / Σ bottom."""
    if not (total := units.total(bottom)):
        return Linearised()
    value = units.total(top) / total
    residuals = (top - value * bottom) / total
    if (margins := units.margins(residuals, units.used(top, bottom))) is None:
        return Linearised(value)
    return Linearised(value, value - margins[0], value + margins[1], residuals)


def ratio(units: Units, top: Floats, bottom: Floats) -> Linearised:
    """Estimate a `mean` that cannot be negative."""
    found = mean(units, top, bottom)
    return found if found.low is None else replace(found, low=max(found.low, 0.0))


def level(units: Units, top: Floats, bottom: Floats) -> Linearised:
    """Estimate a `mean` in dB, which often differs between the units by rounding alone."""
    found = mean(units, top, bottom)
    is_fixed = found.residuals.size and abs(found.residuals).max() < 1e-9
    return Linearised(found.value, found.value, found.value) if is_fixed else found


def rate(units: Units, events: Floats, exposure: Floats) -> Linearised:
    """Estimate a `ratio` of counts. Its upper end is at least the Poisson bound for none seen."""
    if not (total := units.total(exposure)):
        return Linearised()
    if not units.total(events):
        return Linearised(0.0, 0.0, UNSEEN / total)
    found = ratio(units, events, exposure)
    return found if found.high is None else replace(found, high=max(found.high, UNSEEN / total))


def power(estimate: Linearised, exponent: float) -> Linearised:
    """Return the estimate of x to a power."""
    if not estimate.value:
        return estimate if exponent > 0 else Linearised()
    low, high = (
        None if x is None or (not x and exponent < 0) else x**exponent
        for x in (estimate.low, estimate.high)
    )
    ends = (low, high) if exponent > 0 else (high, low)
    slope = exponent * estimate.value ** (exponent - 1)
    return Linearised(estimate.value**exponent, *ends, slope * estimate.residuals)

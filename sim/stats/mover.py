"""Differences and products of two estimates, by Zou and Donner's MOVER.

The method of variance estimates recovery combines a margin x of one interval with a margin y of
the other as sqrt(x² + y² ± 2ρxy). So it keeps the lopsidedness of a rare loss or a percentile.
"""

import math

import numpy as np

from sim.stats.arrays import Floats
from sim.stats.estimate import Estimate, Linearised


def correlation(a: Floats, b: Floats) -> float:
    """Return ρ from two estimates' residuals over the same rows, or 0 if one has none."""
    scale = math.sqrt((a @ a) * (b @ b))
    return float(a @ b / scale) if scale else 0.0


def difference(a: Estimate, b: Estimate, rho: float) -> Estimate:
    """Return a - b."""
    if a.value is None or b.value is None:
        return Estimate()
    return _sum(a.value - b.value, _margins(a), _margins(b)[::-1], -rho)


def product(a: Linearised, b: Linearised, value: float) -> Linearised:
    """Return a · b for two that cannot be negative. `value` is that product, without rounding."""
    assert a.value is not None
    assert b.value is not None
    first, second = a.scaled(b.value), b.scaled(a.value)
    rho = correlation(first.residuals, second.residuals)
    found = _sum(value, _margins(first), _margins(second), rho)
    parts = [each.residuals for each in (first, second) if each.residuals.size]
    residuals = np.sum(parts, axis=0) if parts else np.zeros(0)
    return Linearised(value, found.low and max(found.low, 0.0), found.high, residuals)


def complement(p: Linearised) -> Linearised:
    """Return 1 - p."""
    value, high, low = (None if x is None else 1 - x for x in (p.value, p.low, p.high))
    return Linearised(value, low, high, -p.residuals)


Margins = tuple[float | None, ...]


def _margins(estimate: Estimate) -> Margins:
    """Return how far its interval reaches down and up."""
    value = estimate.value or 0
    return tuple(None if end is None else abs(end - value) for end in (estimate.low, estimate.high))


def _sum(value: float, a: Margins, b: Margins, rho: float) -> Estimate:
    down, up = (
        None if x is None or y is None else math.sqrt(max(x * x + y * y + 2 * rho * x * y, 0))
        for x, y in zip(a, b, strict=True)
    )
    return Estimate(
        value, None if down is None else value - down, None if up is None else value + up
    )

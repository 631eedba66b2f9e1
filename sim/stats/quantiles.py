"""Percentiles, by Woodruff's method."""

import math
from collections.abc import Callable, Sequence

from sim.stats.arrays import Floats
from sim.stats.estimate import Linearised, Z
from sim.stats.units import Units


def woodruff(
    units: Units,
    within: Floats,
    counts: Floats,
    share: float,
    quantiles: Callable[[Sequence[float]], list[float]],
) -> Linearised:
    """Estimate the value that `share` of the counted are `within`, given all units' `quantiles`.

    The interval is that of the share within the estimate, mapped back to values. An end that lies
    beyond those seen is undefined.
    """
    if not (total := units.total(counts)):
        return Linearised()
    residuals = (share * counts - within) / total
    if (margins := units.margins(residuals, units.used(counts))) is None:
        return Linearised(quantiles([share])[0])
    # Units can be too few to show the spread that independent values would have.
    least = Z * math.sqrt(share * (1 - share) / total) + 1 / total
    down, up = (max(margin, least) for margin in margins)
    # A tail thins out by factors, so the way up is taken in log odds, and never reaches 1.
    top = 1 / (1 + (1 - share) / share * math.exp(-min(up / (share * (1 - share)), 700)))
    value, low, high = quantiles([share, max(share - down, 0), top])
    return Linearised(
        value,
        low if share > down else None,
        high if (1 - top) * total >= 1 else None,
        residuals * (high - low) / (down + up),
    )

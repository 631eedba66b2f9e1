"""Choosing the unknowns of largest variance, for each of 16 samples.

Working memory has some rows of 16 lanes for each unknown, and the first holds its key. That is its
variance with its number in the lowest bits, so that no two are equal and the lower number wins.
"""

from typing import Any

import numpy as np

from phy.arrays import Singles
from phy.kernels.build import helper
from phy.kernels.simd import LANES, full, load, store, tagged, where_less

KEY = 0


@helper
def tag_mask(unknowns: int) -> int:
    """Return the bits of a key that hold the number."""
    mask = 0
    while mask < unknowns - 1:
        mask = 2 * mask + 1
    return mask


@helper
def key(variance: Any, unknown: int, mask: int) -> Any:
    return tagged(variance + 1e-30, mask, unknown)  # denormal keys would count as equal


@helper
def choose(chosen: Singles, work: Singles, rows: int, unknowns: int, exact: int) -> Any:
    """Write the `exact` largest keys to `chosen`, by selection. Return the least of them."""
    least = full(np.inf, LANES)
    for place in range(exact):
        best = full(0, LANES)
        for unknown in range(unknowns):
            own = load(work, unknown * rows + KEY, LANES)
            best = max(best, where_less(own, least, own, 0))
        store(chosen, place, least := best)
    return least

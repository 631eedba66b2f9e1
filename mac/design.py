"""The best degree distribution for an endless frame, by linear programming."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray


class Evolution(NamedTuple):
    """A slot's transfer function: the chance that a burst stays unresolved, against its load."""

    others: NDArray[np.float64]
    """The mean of the Poisson number of other bursts in the slot, in rising order."""
    chances: NDArray[np.float64]


def on_collisions(max_collision: int) -> Evolution:
    chances = np.linspace(0, 1, 400, False)[1:]
    return Evolution(scipy.special.gammaincinv(max_collision, chances), chances)


def best_degrees(
    evolution: Evolution, costs: Mapping[int, float], budget: float, loss: float
) -> dict[int, float] | None:
    """Return the shares of the degrees in `costs` with the highest load, if any are possible.

    With y_d = G Λ_d, density evolution gets past the erasure chance x if Σ y_d d x^(d-1) is under
    the slot load that gives x. That is linear in y, as are Λ(x) ≤ `loss` at the final x and a mean
    cost within `budget`. A few values of the final x are tried.
    """
    degrees, (others, x) = np.array(list(costs)), evolution
    slopes, best = degrees * x[:, None] ** (degrees - 1), np.zeros(degrees.size)
    for end in np.unique(np.searchsorted(x, np.geomspace(loss, loss ** (1 / degrees.max()), 8))):
        if end == x.size:
            continue
        rows = np.vstack([slopes[end:], x[end] ** degrees / loss - 1, [*costs.values()]])
        rows[-1] -= budget
        found = scipy.optimize.linprog(
            -np.ones(degrees.size), rows, np.append(others[end:], [0, 0])
        )
        if found.success and found.x is not None and found.x.sum() > best.sum():
            best = found.x
    if best.sum() < 1e-6:
        return None
    return {d: y for d, y in zip(costs, (best / best.sum()).tolist(), strict=True) if y > 1e-9}

"""Recovering packets from a frame's equations."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mac.arrays import Indices, Symbols
from mac.field import Field


@dataclass(frozen=True, eq=False)
class Solution:
    """The `packets` that the equations determine, in order, and a row of `payloads` for each."""

    rank: int
    packets: Indices
    payloads: Symbols


def solve(field: Field, coefficients: ArrayLike, payloads: ArrayLike | None = None) -> Solution:
    """Solve A u = b for every packet that it determines, also when the rank is short.

    `coefficients` is A (equations, packets), and `payloads` is b (equations, symbols). Without b,
    this only finds which packets are determined. Of equations that contradict each other, the
    sparser ones hold.
    """
    from mac import kernels

    matrix = field.elements(coefficients)
    if matrix.ndim != 2:
        raise ValueError("coefficients are a matrix with one row for each equation")
    rows, unknowns = matrix.shape
    if payloads is None:
        system = matrix.copy()
    else:
        right = field.elements(payloads)
        if right.ndim != 2 or len(right) != rows:
            raise ValueError(f"{rows} equations need {rows} rows of payload symbols")
        system = np.ascontiguousarray(np.concatenate([matrix, right], axis=1))
    work = np.empty((4, max(rows, unknowns)), np.int64)
    rank = kernels.eliminate(field.products, field.inverses, system, unknowns, work)
    (packets,) = (work[0] >= 0).nonzero()
    return Solution(rank, packets, system.take(work[0].take(packets), 0)[:, unknowns:])

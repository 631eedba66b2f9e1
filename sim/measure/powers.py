"""Sums over the powers that policies choose."""

from typing import NamedTuple

import numpy as np

from phy.arrays import Floats

COLUMNS = ("extra_energy", "power_db", "squared_db")
"""The columns of `Sums` that hold them. A burst of nominal power adds 0 to each."""


def terms(powers_db: Floats) -> Floats:
    """Return (bursts, COLUMNS)."""
    return np.column_stack([np.expm1(powers_db * (np.log(10) / 10)), powers_db, powers_db**2])


class Powers(NamedTuple):
    """The mean and the standard deviation of some bursts' transmit powers."""

    mean_db: float = 0.0
    deviation_db: float = 0.0

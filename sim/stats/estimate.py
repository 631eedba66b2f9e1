"""A value with its interval."""

from dataclasses import dataclass, field

import numpy as np

from sim.stats.arrays import Floats

Z = 1.959963984540054
"""The 97.5 % point of the normal distribution."""


@dataclass(frozen=True)
class Estimate:
    """A value and its 95 % interval. What is undefined is None."""

    value: int | float | None = None
    low: int | float | None = None
    high: int | float | None = None

    def scaled(self, factor: float) -> "Estimate":
        return Estimate(*(x and x * factor for x in (self.value, self.low, self.high)))


@dataclass(frozen=True)
class Linearised(Estimate):
    """An estimate with its first-order Taylor residuals, by which it is paired with another."""

    residuals: Floats = field(default_factory=lambda: np.zeros(0), compare=False, repr=False)
    """How far each row of its `Units` moves the value. Empty if there is no spread to tell by."""

    def scaled(self, factor: float) -> "Linearised":
        plain = super().scaled(factor)
        return Linearised(plain.value, plain.low, plain.high, self.residuals * factor)

    def plain(self) -> Estimate:
        return Estimate(self.value, self.low, self.high)

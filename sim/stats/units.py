"""The matrix of which every metric is a function."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import scipy

from sim.stats.arrays import Array, Floats
from sim.stats.estimate import Z


@dataclass(frozen=True, eq=False)
class Units:
    """Sums over independent units: sets of frames, batches, passes, replications or seeds.

    A column has a row for each of `count` units. Any further rows are shifts: how far an error
    that all units share, and that their spread thus cannot show, moves the column's total.
    """

    sums: dict[str, Array]
    count: int
    skewed: bool = False
    """Whether rare busy spells give the units a long tail, as under retries and queues."""
    constants: dict[str, float] = field(default_factory=dict)
    """What a metric needs beside the sums."""

    @classmethod
    def of(
        cls,
        sums: Mapping[str, Floats],
        *,
        skewed: bool = False,
        constants: Mapping[str, float] | None = None,
        shifts: Floats | None = None,
    ) -> "Units":
        """`shifts` is (shared errors, units), and maps any column to its shift rows."""
        columns = {name: np.asarray(column, np.float64) for name, column in sums.items()}
        count = len(next(iter(columns.values())))
        if shifts is not None:
            columns = {name: np.append(each, shifts @ each) for name, each in columns.items()}
        return cls(columns, count, skewed, dict(constants or {}))

    @classmethod
    def each_as_one(cls, parts: Sequence["Units"]) -> "Units":
        """Return independent studies as one unit each. Their shifts are shared, so they add up."""
        sums = {}
        for name in (name for name in parts[0].sums if all(name in part for part in parts)):
            shifts = [part[name][part.count :] for part in parts if part.rows > part.count]
            totals = [part.total(part[name]) for part in parts]
            sums[name] = np.append(totals, np.sum(shifts, axis=0) if shifts else [])
        return cls(sums, len(parts), constants=parts[0].constants)

    def __getitem__(self, name: str) -> Floats:
        return self.sums[name]

    def __contains__(self, name: str) -> bool:
        return name in self.sums

    @property
    def rows(self) -> int:
        return len(next(iter(self.sums.values())))

    def total(self, column: Floats) -> float:
        return float(column[: self.count].sum())

    def used(self, *columns: Floats) -> np.ndarray:
        """Return which units have anything in these columns. Only they give degrees of freedom."""
        used: np.ndarray = np.any([column[: self.count] != 0 for column in columns], axis=0)
        return used

    def shared_variance(self, residuals: Floats) -> float:
        shifts = residuals[self.count :]
        return float(shifts @ shifts)

    def margins(self, residuals: Floats, used: np.ndarray) -> tuple[float, float] | None:
        """Return how far an interval reaches down and up, or None with under two `used` units.

        Each is t · sqrt(B / (B - 1) · Σ e²), with Student's t for B units. If they are skewed,
        Willink's correction lengthens the side of the tail. Shifts add to it in quadrature.
        """
        own = residuals[: self.count][used]
        if (count := own.size) < 2:
            return None
        error = (count / (count - 1) * (own @ own)) ** 0.5
        down = up = t = student(count)
        if self.skewed and count > 2 and error:
            skew = ((own / error) ** 3).sum() * count**2 / ((count - 1) * (count - 2))
            down, up = max(t, _willink(t, skew)), max(t, -_willink(-t, skew))
        shared = Z * self.shared_variance(residuals) ** 0.5
        return float(np.hypot(down * error, shared)), float(np.hypot(up * error, shared))


def student(count: int) -> float:
    """Return the 97.5 % point of Student's t for the mean of so many units."""
    return float(scipy.special.stdtrit(count - 1, 0.975))


def _willink(t: float, skew: float) -> float:
    """Correct Student's quantile for the skewness of a mean, by Willink's cubic transformation."""
    a = skew / 6
    return float((np.cbrt(1 + 6 * a * (t - a)) - 1) / (2 * a)) if abs(a) > 1e-9 else t

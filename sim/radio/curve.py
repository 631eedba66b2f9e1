"""A curve of word errors, and the thresholds that follow from it."""

from dataclasses import dataclass

import numpy as np

from phy.arrays import Floats

CELLS, ZOOM, _LEVELS = 4096, 256, 4
_NEVER_DB = 200.0


@dataclass(frozen=True, eq=False)
class Curve:
    """The chance that a lone burst fails, which does not rise with its level.

    Between points its logarithm is a straight line, and past the last point that line goes on.
    A burst below the first point always fails. Towards a chance of 0 the chance itself is straight.
    """

    levels_db: Floats
    errors: Floats
    axis: str = "esn0_db"

    def levels_at(self, chances: Floats) -> Floats:
        """Return the lowest level at which the chance of failing is down to each of `chances`."""
        after = np.searchsorted(-self.errors, -chances).clip(1, self.errors.size - 1)
        high, low = self.errors[after - 1], self.errors[after]
        with np.errstate(divide="ignore", invalid="ignore"):
            part = np.where(
                low > 0, np.log(high / chances) / np.log(high / low), 1 - chances / high
            )
        levels = self.levels_db[after - 1] + part * np.diff(self.levels_db)[after - 1]
        found: Floats = np.where(chances >= self.errors[0], self.levels_db[0], levels)
        return np.minimum(found, _NEVER_DB)

    def quantiles(self, shift_db: float) -> Floats:
        """Return the inverse CDF of a burst's threshold, as powers: (4, CELLS + 1).

        Each row spreads the lowest 256th of the row before it over all its cells, so that a
        straight line within a cell is right down to chances of 1e-10.
        """
        cells = np.arange(CELLS + 1).clip(0.5) / CELLS
        chances = cells / float(ZOOM) ** np.arange(_LEVELS)[:, None]
        powers: Floats = 10 ** ((self.levels_at(chances) + shift_db) / 10)
        return powers

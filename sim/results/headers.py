"""How well headers were detected."""

import numpy as np

from sim.network.batches import BATCHES
from sim.network.records import HeaderErrors
from sim.results import intervals
from sim.results.types import Estimate


class HeaderTally:
    def __init__(self) -> None:
        self._sums = np.zeros((BATCHES, 1 + len(HeaderErrors._fields)))

    def add(self, batch: int, slots: int, errors: HeaderErrors) -> None:
        self._sums[batch] += (slots, *errors)

    def metrics(self) -> dict[str, Estimate]:
        slots, missed, false, found, squared_error = self._sums.T
        power = intervals.ratio(squared_error, found)
        return {
            "header_miss_rate": intervals.share(missed, missed + found, (missed + found).sum()),
            "false_headers": intervals.rate(false, slots, intervals.unseen_bound(slots.sum())),
            "gain_error": Estimate(*(x and x**0.5 for x in (power.value, power.low, power.high))),
        }

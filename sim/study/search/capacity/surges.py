"""The largest x at which retries and a sliding receiver recover from a surge, by bisection."""

from collections.abc import Callable

from sim.study.experiments import collapse
from sim.study.search.capacity.axes import Axis
from sim.study.search.capacity.trials import Trials

SURGES = 5
"""If half of all surges left a jam, five in a row would end well 3 times in 100."""
RESOLUTION = 0.02
"""The bisection ends when its two ends are within this share of each other."""

Enough = Callable[[list[bool]], bool]
"""`all` or `any`."""
_STEP_DOWN = 0.7
"""Until some x recovers, each try is this factor lighter than the last."""


class Surges:
    def __init__(self, axis: Axis, trials: Trials, on_result: Callable[[float], object]) -> None:
        self._axis, self._trials, self._on_result = axis, trials, on_result
        self.outcomes: dict[float, list[bool]] = {}
        """By x: whether the network recovered from each surge tried."""

    def can_jam(self, x: float) -> bool:
        return collapse.can_jam(self._axis.at(x).settings)

    def recovers(self, x: float, enough: Enough) -> bool:
        """Return whether enough of the surges at x end well, trying as few as it can."""
        if not self.can_jam(x):
            return True
        outcomes = self.outcomes.setdefault(x, [])
        while len(outcomes) < SURGES and enough(outcomes) == enough([]):
            outcomes.append(self._trials.recovers(self._axis.at(x), len(outcomes)))
            if len(outcomes) == SURGES or enough(outcomes) != enough([]):
                self._on_result(x)
        return enough(outcomes)

    def limit(self, bad: float, enough: Enough) -> tuple[float | None, float]:
        """Return the last x below `bad` that recovers, and the first that does not."""
        good = None
        for x in sorted(x for x in self.outcomes if x < bad):
            if not self.recovers(x, enough):
                bad = x
                break
            good = x
        while good is None or bad > good * (1 + RESOLUTION):
            x = self._axis.nearest(bad * _STEP_DOWN if good is None else (good * bad) ** 0.5)
            if x in (good, bad):
                break
            good, bad = (x, bad) if self.recovers(x, enough) else (good, x)
        return good, bad

    def bracket(self, bad: float) -> tuple[float | None, float]:
        """Return between which x the surges so far put the limit, which is at most `bad`."""
        bad = min((x for x, outcomes in self.outcomes.items() if not all(outcomes)), default=bad)
        return max((x for x in self.outcomes if x < bad), default=None), bad

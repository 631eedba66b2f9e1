"""The largest load that meets a loss target and a delay target, and recovers from a surge."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from sim.results.capacity import Capacity, Targets, Trial
from sim.results.intervals import unseen_bound
from sim.results.types import Estimate, PointResult
from sim.scenario.loading import Point
from sim.study.scaling import LEAST_PACKETS_A_FRAME
from sim.study.trials import Trials

_RESOLUTION = 0.01
_SURGE_RESOLUTION = 0.02
SURGES = 5
"""If half of all surges left a jam, five in a row would end well 3 times in 100."""

Side = Callable[[Estimate], float | None]
Tell = Callable[[Trial, float | None, float], object]
"""Hears of each trial, with the largest load that passes so far and the next that fails."""


def _value(estimate: Estimate) -> float | None:
    return estimate.value


def _at_worst(estimate: Estimate) -> float | None:
    return estimate.high


def _at_best(estimate: Estimate) -> float | None:
    return estimate.low or 0.0


@dataclass(frozen=True)
class _Bracket:
    """The largest load that passes, if any does, and the next that fails."""

    good: float | None
    bad: float
    guess: float
    """Where the limit seems to lie."""
    rise: float = math.inf
    """By how much the logarithm of the figure grows from one end to the other."""

    @property
    def width(self) -> float:
        return math.log(self.bad / self.good) if self.good else math.inf

    @property
    def is_straight(self) -> bool:
        """Whether the ends are so alike that a line between them can be believed."""
        return self.rise < 1.2 and self.width < 0.7

    def aim(self, nudge: float) -> float:
        """Return the guess, moved by `nudge`, but not so near an end that little is learnt."""
        aim = self.guess * math.exp(nudge)
        if self.good is None:
            return min(aim, 0.97 * self.bad)
        if self.bad == math.inf:
            return max(aim, 1.03 * self.good)
        margin: float = min((self.bad / self.good) ** 0.2, 1.1)
        return min(max(aim, self.good * margin), self.bad / margin)


class CapacitySearch:
    """Loss and delay are taken to rise with the load.

    The interval runs from the load up to which the trials' own 95 % intervals are within the
    targets, to that from which they are beyond one. Every trial serves the value and both ends.
    """

    def __init__(self, trials: Trials, targets: Targets, tell: Tell) -> None:
        self._trials, self._targets, self._tell = trials, targets, tell
        self._point: Point = trials.point
        self._results: dict[float, PointResult | None] = {}
        self._surges: dict[float, list[bool]] = {}
        self._lightest = min(trials.base, LEAST_PACKETS_A_FRAME / self._point.settings.frame.slots)

    def run(self) -> Capacity:
        if (self._targets.delay_s or math.inf) <= self._point.settings.least_delay_s:
            return Capacity(self._point.parameters, limited_by="delay")
        while (load := self._next_load()) is not None:
            self._try(load)
        found = self._bracket(_value)
        limited_by = self._fault(found.bad, _value) or "limit"
        if found.good is None:
            return self._answer(Estimate(), Estimate(), limited_by, found.bad)
        low, high = self._end(_at_worst), self._end(_at_best)
        from_empty = Estimate(
            found.good, low and min(low, found.good), high and max(high, found.good)
        )
        if not self._trials.can_jam(found.good) or self._recovers(found.good, all):
            return self._answer(from_empty, from_empty, limited_by, found.good)
        return self._below_collapse(from_empty, limited_by, found.good)

    def _below_collapse(self, from_empty: Estimate, limited_by: str, top: float) -> Capacity:
        """The load recovers from every surge, and its interval ends at one that does from none."""
        safe, _ = self._surge_limit(top, all)
        if safe is None:
            return self._answer(Estimate(), from_empty, "stability", top)
        high: float | None = self._surge_limit(top, any)[1]
        if high == top and self._recovers(top, any):
            high = from_empty.high
        self._try(safe)
        low = from_empty.low and min(from_empty.low, safe) if self._fault(safe, _at_worst) else safe
        if limited_by == "stability":  # when a network collapses on its own is a matter of luck
            from_empty = Estimate(top, low)
        return self._answer(Estimate(safe, low, high), from_empty, "stability", safe)

    def _answer(self, load: Estimate, from_empty: Estimate, limited_by: str, at: float) -> Capacity:
        trials = tuple(
            Trial(each, self._results.get(each), sum(surges), len(surges))
            for each in sorted({*self._results, *self._surges})
            if (surges := self._surges.get(each, [])) or self._results.get(each)
        )
        counts = (self._trials.terminals(each) for each in (load.value, load.low, load.high))
        result = self._results[at]
        point = self._point
        shown = result and replace(
            result, parameters=point.parameters, notes=result.notes + point.notes
        )
        return Capacity(
            self._point.parameters, load, from_empty, Estimate(*counts), limited_by, shown, trials
        )

    def _next_load(self) -> float | None:
        """Return the load that would tell most, or None once all three limits are pinned."""
        if not self._results:
            return self._trials.base
        found, sure, possible = map(self._bracket, (_value, _at_worst, _at_best))
        # A limit need not be known much better than the trials' own noise lets it be.
        least = sure.guess or found.guess**2 / possible.guess
        blur = math.log(possible.guess / least) if found.good else 0
        slack = min(max(_RESOLUTION, blur / 6), 0.1)
        if found.good and found.rise == math.inf and self._trials.can_jam(found.good):
            slack = max(slack, 2 * _SURGE_RESOLUTION)  # where a collapse comes is up to luck
        for bracket, outward in (found, -0.4), (sure, -1.5), (possible, 1.5):
            if not bracket.bad:
                continue
            if bracket.good is None:
                if bracket.bad <= self._lightest and not self._lighter_helps(bracket.bad):
                    if bracket is found:
                        return None
                    continue
            elif bracket.width <= slack or (
                # The value is a load that was tried. The ends may lie between two.
                bracket.is_straight
                and (bracket is not found or math.log(bracket.guess / bracket.good) <= slack)
            ):
                continue
            nudge = outward * slack
            if bracket is not found and not bracket.is_straight and abs(nudge) > bracket.width / 3:
                nudge = 0  # it would only creep in from the outer end
            load = self._trials.nearest(bracket.aim(nudge))
            if load not in self._results:
                return load
        return None

    def _end(self, side: Side) -> float | None:
        """Return the load at which one side of the trials' intervals reaches the targets."""
        bracket = self._bracket(side)
        if bracket.is_straight:
            return self._trials.nearest(bracket.guess)
        if side is _at_worst:
            return bracket.good
        return bracket.bad if self._results.get(bracket.bad) else None

    def _bracket(self, side: Side) -> _Bracket:
        """Return what the trials show, taking each ln(figure / target) as linear in ln(load)."""
        loads = [load for load in self._results if side is not _at_worst or not self._is_mute(load)]
        bad = min((load for load in loads if self._fault(load, side)), default=math.inf)
        good = max((load for load in loads if load < bad), default=None)
        if good is None and len(loads) < len(self._results):
            return _Bracket(None, 0, 0)  # lighter loads would be mute too
        if good is None:
            return _Bracket(None, bad, bad * min(max(self._factor(bad, side), 0.4), 0.97))
        if bad == math.inf:
            return _Bracket(good, bad, good * min(max(self._factor(good, side), 1.03), 2))
        under, over = self._excesses(good, side), self._excesses(bad, side)
        failed = {name: excess for name, excess in over.items() if excess > 0}
        if math.inf in failed.values():
            return _Bracket(good, bad, (good * bad) ** 0.5)
        share = min(1 - x / (x - max(under[name], -4)) for name, x in failed.items())
        rise = max(excess - under[name] for name, excess in failed.items())
        return _Bracket(good, bad, good * (bad / good) ** share, rise)

    def _is_mute(self, load: float) -> bool:
        """Return whether a trial loses little, but has too few passes to show that for sure."""
        result, target = self._results[load], self._targets.loss
        if not result or not result.passes:
            return False
        loss, unseen = result.metrics["failure_rate"], unseen_bound(len(result.passes))
        return (loss.value or 0) <= target < unseen <= (loss.high or 1) * 1.1

    def _factor(self, load: float, side: Side) -> float:
        """Return by what to multiply the lightest or the heaviest load to reach the targets.

        The slope is that to the nearest trial that is clearly apart, or else that of a square.
        """
        apart = (other for other in self._results if abs(math.log(other / load)) > 0.08)
        other = min(apart, key=lambda other: abs(math.log(other / load)), default=None)
        theirs, steps = self._excesses(other, side) if other else {}, []
        for name, excess in self._excesses(load, side).items():
            slope = (
                (excess - theirs[name]) / math.log(load / other) if other and name in theirs else 2
            )
            if name == "delay" and excess < 0 and not 0.1 < slope < math.inf:
                continue  # it may not depend on the load at all
            steps.append(-excess / (max(slope, 0.5) if math.isfinite(slope) else 2))
        return math.exp(min(max(min(steps), -1), 1))

    def _excesses(self, load: float, side: Side) -> dict[str, float]:
        result = self._results.get(load)
        if result is None or result.unstable:
            return {"stability" if result else "limit": math.inf}
        found = {"loss": _log_ratio(side(result.metrics["failure_rate"]), self._targets.loss)}
        if self._targets.delay_s:
            found["delay"] = _log_ratio(side(result.metrics["delay_p99"]), self._targets.delay_s)
        return found

    def _fault(self, load: float, side: Side) -> str | None:
        return next((name for name, x in self._excesses(load, side).items() if x > 0), None)

    def _lighter_helps(self, load: float) -> bool:
        """Return whether the loss is too high at `load`, but clearly lower than further up."""
        heavier = min((other for other in self._results if other > 1.1 * load), default=None)
        here = self._excesses(load, _value).get("loss", 0)
        if heavier is None:
            return here > 0
        there = self._excesses(heavier, _value).get("loss", math.inf)
        return 0 < here < there - 0.4 * math.log(heavier / load)

    def _try(self, load: float) -> None:
        if load in self._results:
            return
        result = self._results[load] = self._trials.run(load)
        self._tell(Trial(load, result), *self._known())

    def _recovers(self, load: float, enough: Callable[[list[bool]], bool]) -> bool:
        """Return whether `all` or `any` of the surges at a load end well, trying few."""
        outcomes = self._surges.setdefault(load, [])
        while len(outcomes) < SURGES and enough(outcomes) == enough([]):
            outcomes.append(self._trials.recovers(load, len(outcomes)))
            if len(outcomes) == SURGES or enough(outcomes) != enough([]):
                self._tell(Trial(load, None, sum(outcomes), len(outcomes)), *self._known())
        return enough(outcomes)

    def _known(self) -> tuple[float | None, float]:
        """Return the loads between which the answer lies, as far as it is known."""
        found = self._bracket(_value)
        if not self._surges:
            return found.good, found.bad
        jammed = (load for load, outcomes in self._surges.items() if not all(outcomes))
        bad = min(jammed, default=found.bad)
        return max((load for load in self._surges if load < bad), default=None), bad

    def _surge_limit(
        self, bad: float, enough: Callable[[list[bool]], bool]
    ) -> tuple[float | None, float]:
        """Bisect below `bad` for the last load that recovers and the first that does not."""
        good = None
        for load in sorted(load for load in self._surges if load < bad):
            if not self._recovers(load, enough):
                bad = load
                break
            good = load
        while good is None or bad > good * (1 + _SURGE_RESOLUTION):
            load = self._trials.nearest(bad * 0.7 if good is None else (good * bad) ** 0.5)
            if load in (good, bad):
                break
            if not self._trials.can_jam(load) or self._recovers(load, enough):
                good = load
            else:
                bad = load
        return good, bad


def _log_ratio(figure: float | None, target: float) -> float:
    return math.inf if figure is None else math.log(figure / target) if figure else -math.inf

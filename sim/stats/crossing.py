"""Where a noisy figure that rises with x reaches its limit, and which x to try next.

The interval inverts those of the trials, as Fieller's does: it runs from the x up to which their
upper ends are within the limits, to that from which a lower end is beyond one. Between two trials
ln(figure) is taken as linear in ln(x). Trials are placed by regula falsi, with safeguards.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from sim.stats.arrays import Floats
from sim.stats.estimate import Estimate, Linearised, Z

Target = Literal["value", "low", "high"]
"""Which of the answer's three numbers is looked for."""
Trial = Mapping[str, Estimate] | str
"""Its figures by the names of their limits, or the name of a fault that leaves it with none."""

RESOLUTION = 0.01
"""In ln(x). No bracket is made narrower."""
_COARSEST = 0.1
_WIDEST_LINE = 0.7
"""In ln(x), a factor of 2. No line is believed over more."""
_FLOOR = -4
"""ln(figure / limit) for a figure of zero, where a guess needs a number."""
_NUDGES: dict[Target, float] = {"value": -0.4, "low": -1.5, "high": 1.5}
"""In resolutions. A trial a little to this side of a guess is likelier to close its bracket."""


class Proposal(NamedTuple):
    x: float
    target: Target


@dataclass(frozen=True)
class Bracket:
    """The largest x that passes, if any does, and the next that fails."""

    good: float | None
    bad: float
    guess: float
    """Where the limit seems to lie."""
    figure: str = ""
    """That which reaches its limit first."""
    rise: float = math.inf
    """By how much its logarithm grows from one end to the other."""
    noise: float = 0.0
    """Its relative standard error at `bad`."""

    @property
    def width(self) -> float:
        return math.log(self.bad / self.good) if self.good else math.inf

    @property
    def is_straight(self) -> bool:
        """Whether a curve between the ends, whose bend goes with rise², would be lost in the noise.

        So it would, too, if the noise can hardly tell the ends apart.
        """
        most = max(min(max(2.3 * self.noise**0.5, 0.1), 1.5), 6 * self.noise)
        return self.rise <= most and self.width < _WIDEST_LINE

    def aims(self, nudge: float) -> Iterator[float]:
        """Yield the guess, moved by `nudge` but kept off the ends, and then bolder steps."""
        aim = self.guess * math.exp(nudge)
        if self.good is None or self.bad == math.inf:
            end = self.good or self.bad
            step = max(aim / end, 1.03) if self.good else min(aim / end, 0.97)
            yield from (end * math.exp(np.clip(math.log(step) * 2**n, -1, 1)) for n in range(7))
            return
        margin = math.exp(0.3 * self.width if self.width > _WIDEST_LINE else 0.2 * self.width)
        yield min(max(aim, self.good * margin), self.bad / margin)
        yield math.sqrt(self.good * self.bad)


class Crossing:
    """Put each trial into `trials`, or a better one in its place. Every one serves all targets."""

    def __init__(
        self,
        limits: Mapping[str, float],
        nearest: Callable[[float], float],
        lightest: float,
        *,
        at_a_trial: bool,
    ) -> None:
        """The first of the `limits` is on a figure that falls towards 0 with x.

        `nearest` gives an x that can be tried. The search gives up at about `lightest`. With
        `at_a_trial` the value is an x that was tried, and otherwise it lies between two.
        """
        self._limits, self._nearest, self._lightest = limits, nearest, lightest
        self._at_a_trial = at_a_trial
        self.trials: dict[float, Trial] = {}

    def estimate(self) -> Linearised:
        """An end is None if no trial shows it."""
        found = self.bracket("value")
        if found.good is None:
            return Linearised()
        between = not self._at_a_trial and found.rise < math.inf
        value, low, high = (
            found.guess if between else found.good,
            self._end("low"),
            self._end("high"),
        )
        residuals = self._residuals(found) * value if between else np.zeros(0)
        return Linearised(value, low and min(low, value), high and max(high, value), residuals)

    def proposal(self, resolution: float = RESOLUTION) -> Proposal | None:
        """Return the x that would tell most, or None once the value and both ends are pinned."""
        brackets = {target: self.bracket(target) for target in _NUDGES}
        found, sure, possible = brackets.values()
        # A limit need not be known much better than the trials' own noise lets it be.
        least = sure.guess or found.guess**2 / possible.guess
        blur = math.log(possible.guess / least) if found.good else 0
        slack = min(max(resolution, blur / 6), _COARSEST)
        for target, bracket in brackets.items():
            if self._is_pinned(target, bracket, slack):
                if bracket.good is None and target == "value":
                    return None
                continue
            nudge = _NUDGES[target] * slack
            if target != "value" and not bracket.is_straight and abs(nudge) > bracket.width / 3:
                nudge = 0  # it would only creep in from the outer end
            for x in map(self._nearest, bracket.aims(nudge)):
                if (bracket.good or 0) < x < bracket.bad and x not in self.trials:
                    return Proposal(x, target)
        return None

    def bracket(self, target: Target) -> Bracket:
        """As figures rise with x, a trial shows its verdict for all that are on its one side."""
        tried = sorted(self.trials)
        bad = next((x for x in tried if self.fault(x)), math.inf)
        if target == "high":
            bad = next((x for x in tried if x >= bad and self.fault(x, target)), math.inf)
        good = max((x for x in tried if x < bad and not self.fault(x, target)), default=None)
        bad = next((x for x in tried if x > (good or 0)), math.inf)
        if good is None:
            if target == "low" and self.is_inconclusive(bad):
                return Bracket(None, 0, 0)
            return Bracket(None, bad, bad * min(max(self._factor(bad, target), 0.4), 0.97))
        if bad == math.inf:
            return Bracket(good, bad, good * min(max(self._factor(good, target), 1.03), 2))
        under, over = self._excesses(good, target), self._excesses(bad, target)
        if math.inf in over.values():
            return Bracket(good, bad, math.sqrt(good * bad))
        share, name = min(
            (1 - excess / (excess - max(under.get(name, _FLOOR), _FLOOR)), name)
            for name, excess in over.items()
            if excess > 0
        )
        rise, figure = over[name] - under.get(name, -math.inf), self._figures(bad)[name]
        noise = ((figure.high or 0) - (figure.low or 0)) / (2 * Z * (figure.value or math.inf))
        return Bracket(good, bad, good * (bad / good) ** share, name, rise, max(noise, 0))

    def fault(self, x: float, target: Target = "value") -> str | None:
        """Return a limit that a trial misses: by its value, perhaps (`low`) or surely (`high`)."""
        return next((name for name, each in self._excesses(x, target).items() if each > 0), None)

    def is_inconclusive(self, x: float) -> bool:
        """Return whether a trial is too short to show its limits kept, however low its figures."""
        return not self.fault(x) and any(
            each.high is None or each.high - 2 * (each.value or 0) > self._limits[name]
            for name, each in self._figures(x).items()
        )

    def _is_pinned(self, target: Target, bracket: Bracket, slack: float) -> bool:
        if bracket.good is None:
            return bracket.bad <= self._lightest and not self._lighter_helps(bracket.bad)
        if bracket.width <= slack:
            return True
        is_near = math.log(bracket.guess / bracket.good) <= slack
        return bracket.is_straight and (is_near or target != "value" or not self._at_a_trial)

    def _end(self, target: Target) -> float | None:
        bracket = self.bracket(target)
        if bracket.is_straight:
            x = self._nearest(bracket.guess) if self._at_a_trial else bracket.guess
            if (bracket.good or 0) < x < bracket.bad:
                return x
        if target == "low":
            return bracket.good
        return bracket.bad if bracket.bad < math.inf else None

    def _residuals(self, bracket: Bracket) -> Floats:
        """Return those of ln(guess), from the figure's own at both ends."""
        assert bracket.good
        share = math.log(bracket.guess / bracket.good) / bracket.width
        parts = [
            weight * figure.residuals / figure.value
            for x, weight in ((bracket.good, 1 - share), (bracket.bad, share))
            if isinstance(figure := self._figures(x)[bracket.figure], Linearised)
            and figure.value
            and figure.residuals.size
        ]
        return -np.sum(parts, axis=0) * bracket.width / bracket.rise if parts else np.zeros(0)

    def _factor(self, x: float, target: Target) -> float:
        """Return by what to multiply the lightest or the heaviest x to reach the limits.

        The slope is that to the nearest trial that is clearly apart, or else that of a square.
        """
        apart = (other for other in self.trials if abs(math.log(other / x)) > 0.08)
        other = min(apart, key=lambda other: abs(math.log(other / x)), default=None)
        theirs, steps = self._excesses(other, target) if other else {}, []
        for at, (name, excess) in enumerate(self._excesses(x, target).items()):
            slope = (excess - theirs[name]) / math.log(x / other) if other and name in theirs else 2
            if at and excess < 0 and not 0.1 < slope < math.inf:
                continue  # a delay may not depend on x at all
            steps.append(-excess / (max(slope, 0.5) if math.isfinite(slope) else 2))
        return math.exp(min(max(min(steps), -1), 1))

    def _lighter_helps(self, x: float) -> bool:
        """Return whether the first figure is too high at x, but clearly lower than further up."""
        if x not in self.trials:
            return False
        name = next(iter(self._limits))
        heavier = min((other for other in self.trials if other > 1.1 * x), default=None)
        here = self._excesses(x, "value").get(name, 0)
        if heavier is None:
            return here > 0
        there = self._excesses(heavier, "value").get(name, math.inf)
        return 0 < here < there - 0.4 * math.log(heavier / x)

    def _figures(self, x: float) -> Mapping[str, Estimate]:
        trial = self.trials[x]
        return {} if isinstance(trial, str) else trial

    def _excesses(self, x: float, target: Target) -> dict[str, float]:
        """Return ln(figure / limit) for each. The answer's `low` goes by the figures' `high`."""
        if isinstance(trial := self.trials[x], str):
            return {trial: math.inf}
        found = {}
        for name, each in trial.items():
            figure = {"value": each.value, "low": each.high, "high": each.low or 0.0}[target]
            ratio = math.inf if figure is None else figure / self._limits[name]
            found[name] = math.log(ratio) - 1e-9 if ratio else -math.inf
        return found

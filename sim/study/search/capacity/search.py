"""The hardest x that meets a loss target and a delay target, and recovers from a surge."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

from sim.diagnose import rare_losses
from sim.errors import LimitError
from sim.measure.results.capacity import Capacity, Purpose, Solved, Step, Targets, Trial, aimed_at
from sim.measure.results.point_record import PointRecord
from sim.measure.types import PointResult, with_notes
from sim.notes import Note, warnings_first
from sim.stats import crossing
from sim.stats.estimate import Estimate
from sim.study.search import scaling
from sim.study.search.capacity import remarks, surges
from sim.study.search.capacity.axes import Axis, KeyAxis
from sim.study.search.capacity.trials import Trials


def _rising(run: PointResult, target: str) -> Estimate:
    """Return the figure that a target keeps down. For a battery that is 1 over its life."""
    found = run.metrics[aimed_at(run)[target]]
    if target != "battery":
        return found
    if not found.value:  # nothing was drawn
        return Estimate(0.0, 0.0, 0.0)
    least = 1 / found.high if found.high else 0.0
    return Estimate(1 / found.value, least, 1 / found.low if found.low else None)


class CapacitySearch:
    """Loss, delay and the drain on a battery are taken to rise along the axis."""

    def __init__(
        self, axis: Axis, trials: Trials, targets: Targets, on_step: Callable[[Step], object]
    ) -> None:
        self._trials, self._targets, self._on_step = trials, targets, on_step
        drain = targets.battery_years and 1 / targets.battery_years
        limits = {"loss": targets.loss, "delay": targets.delay_s, "battery": drain}
        self._limits = {name: limit for name, limit in limits.items() if limit}
        self._begin(axis)

    def _begin(self, axis: Axis) -> None:
        self._axis, self._runs = axis, dict[float, PointRecord | None]()
        self._crossing = crossing.Crossing(
            self._limits, axis.nearest, axis.lightest, at_a_trial=True
        )
        self._surges = surges.Surges(axis, self._trials, lambda x: self._report(x, "surges"))

    def run(self) -> Capacity:
        if isinstance(self._axis, KeyAxis):
            if unsolved := self._orient(self._axis):
                return unsolved
        elif (self._targets.delay_s or math.inf) <= self._axis.point.settings.least_message_delay_s:
            return Capacity(self._axis.point.parameters, limited_by="delay")
        else:
            self._try(self._axis.starts[0], "value")
        while proposal := self._crossing.proposal(self._resolution()):
            self._try(*proposal)
        found, from_empty = self._crossing.bracket("value"), self._from_empty()
        limited_by = self._crossing.fault(found.bad) if found.bad in self._runs else None
        limited_by = limited_by or "limit"
        if found.good is None:
            return self._answer(Estimate(), Estimate(), limited_by, found.bad)
        if self._surges.recovers(found.good, all):
            met, missed, notes = self._runs[found.good], self._runs.get(found.bad), []
            if met and missed:
                settings = self._axis.at(found.good).settings
                notes = remarks.jump(settings, met.result, missed.result, limited_by)
            return self._answer(from_empty, from_empty, limited_by, found.good, notes)
        return self._below_collapse(from_empty, limited_by, found.good)

    def _orient(self, axis: KeyAxis) -> Capacity | None:
        """Try both ends, and start from the one that meets the targets.

        If both or neither do, there is nothing to search: return the final answer.
        """
        for x in axis.starts:
            self._try(x, "end")
        faults = [self._crossing.fault(x) for x in axis.starts]
        if faults[0] and not faults[1]:
            runs = [self._runs[x] for x in reversed(axis.starts)]
            self._begin(KeyAxis(axis.point, axis.key, falling=True))
            for x, run in zip(self._axis.starts, runs, strict=True):
                self._put(x, run)
        if any(faults) and not all(faults):
            return None
        middle = axis.nearest(math.sqrt(axis.starts[0] * axis.starts[1]))
        self._try(middle, "end")
        faults.insert(1, self._crossing.fault(middle))
        shown = not any(self._crossing.fault(x, "low") for x in self._runs)
        hopeless = bool(remarks.slow_stations(self._runs.values(), self._targets))
        meets = [not each for each in faults]
        note = remarks.no_end(axis.key, axis.value(middle), meets, shown, hopeless=hopeless)
        limited_by = next(filter(None, faults), "limit")
        return self._answer(Estimate(), Estimate(), limited_by, middle, [note])

    def _resolution(self) -> float:
        """Return the bisection's resolution: coarser at a collapse, whose onset is random."""
        found = self._crossing.bracket("value")
        collapses = found.good and found.rise == math.inf and self._surges.can_jam(found.good)
        return 2 * surges.RESOLUTION if collapses else crossing.RESOLUTION

    def _from_empty(self) -> Estimate:
        """Return the capacity from an empty start. A simulator's limit gives it no upper end."""
        found = self._crossing.estimate().plain()
        is_refused = found.high in self._runs and not self._runs[found.high]
        return replace(found, high=None) if is_refused else found

    def _below_collapse(self, from_empty: Estimate, limited_by: str, top: float) -> Capacity:
        """Return the largest x that survives every surge. The interval ends where all jam."""
        safe, _ = self._surges.limit(top, all)
        if safe is None:
            return self._answer(Estimate(), from_empty, "stability", top)
        high: float | None = self._surges.limit(top, any)[1]
        if high == top and self._surges.recovers(top, any):
            high = from_empty.high
        self._try(safe, "recovers")
        low = from_empty.low and min(from_empty.low, safe)
        if not self._crossing.fault(safe, "low"):
            low = safe
        if limited_by == "stability":  # when a network collapses on its own is a matter of luck
            from_empty = Estimate(top, low)
        return self._answer(Estimate(safe, low, high), from_empty, "stability", safe)

    def _try(self, x: float, purpose: Purpose) -> None:
        if x in self._runs:
            return
        point, record = self._axis.at(x), None
        if self._runs and purpose in ("low", "high"):
            found = self._crossing.bracket("value")
            purpose = "value" if (found.good or 0) < x < found.bad else purpose
        try:
            if not scaling.is_past_limits(point.settings):
                record = self._trials.run(point)
        except LimitError:  # in the rush of a pass, say
            if not isinstance(self._axis, KeyAxis) and x <= self._axis.starts[0]:
                raise
        self._put(x, record)
        self._report(x, purpose)

    def _put(self, x: float, record: PointRecord | None) -> None:
        self._runs[x] = record
        if not record or record.result.unstable:
            self._crossing.trials[x] = "stability" if record else "limit"
        else:
            self._crossing.trials[x] = {name: _rising(record.result, name) for name in self._limits}

    def _trial(self, x: float) -> Trial:
        record, outcomes = self._runs.get(x), self._surges.outcomes.get(x, [])
        run, sample = (record.result, record.sample) if record else (None, None)
        axis = self._axis
        count = (
            None if isinstance(axis, KeyAxis) else scaling.counted_terminals(axis.at(x).settings)
        )
        return Trial(axis.value(x), run, sum(outcomes), len(outcomes), sample, terminals=count)

    def _report(self, x: float, purpose: Purpose) -> None:
        found = self._crossing.bracket("value")
        good, bad = found.good, found.bad
        if self._surges.outcomes:
            good, bad = self._surges.bracket(bad)
        ends = [
            None if each in (None, math.inf) else self._axis.value(each) for each in (good, bad)
        ]
        sure = self._crossing.bracket("low").good or 0
        is_shown = (good or 0) <= sure and (
            bad not in self._runs or self._crossing.fault(bad, "high")
        )
        is_open = x in self._runs and purpose != "surges" and self._crossing.is_inconclusive(x)
        falling = isinstance(self._axis, KeyAxis) and self._axis.falling
        below, above = reversed(ends) if falling else ends
        self._on_step(Step(self._trial(x), purpose, below, above, bool(is_shown), is_open))

    def _answer(
        self,
        found: Estimate,
        from_empty: Estimate,
        limited_by: str,
        at: float,
        notes: Iterable[Note] = (),
    ) -> Capacity:
        axis, record, notes = self._axis, self._runs[at], [*notes, *self._axis.notes]
        run = None
        if record:
            run = replace(record.result, parameters=axis.point.parameters)
            run = with_notes(run, axis.at(at).notes)
        if not found.value:
            notes += remarks.slow_stations(self._runs.values(), self._targets)
        if found.value != from_empty.value:
            notes.append(remarks.collapse_gap(axis, found.value, from_empty.value or 0))
        if found.value and not found.low and record:
            notes.append(remarks.not_shown(axis.at(at).settings, record, self._targets))
        tried = {*self._runs, *self._surges.outcomes}
        trials = [self._trial(x) for x in sorted(tried, key=axis.value)]
        if run:
            # The answer needs the loss placed against its target, and not measured closely.
            notes += [note for note in run.diagnoses if note.code != rare_losses.CODE]
        ordered = warnings_first(notes)
        answer = Capacity(
            axis.point.parameters,
            limited_by=limited_by,
            run=run,
            trials=tuple(trial for trial in trials if trial.run or trial.surges),
            notes=tuple(note.text for note in ordered),
            diagnoses=ordered,
        )
        xs = found.value, found.low, found.high
        if not isinstance(axis, KeyAxis):
            counts = (x and scaling.counted_terminals(axis.at(x).settings) for x in xs)
            return replace(
                answer, load=found, load_from_empty=from_empty, terminals=Estimate(*counts)
            )
        value, *ends = (x and axis.value(x) for x in xs)
        low, high = reversed(ends) if axis.falling else ends
        load = Estimate((found.value and axis.at(at).settings.steady_load) or None)
        end = None if found.value is None else "least" if axis.falling else "largest"
        solved = Solved(axis.key.key, value, low, high, axis.key.unit, end)
        return replace(answer, load=load, load_from_empty=load, solved=solved)

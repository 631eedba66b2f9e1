"""One point's search, from its first trial to its verdict."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from sim.errors import InputError
from sim.measure.results.capacity import NOT_SHOWN
from sim.measure.results.optimum import Contender, Optimum
from sim.measure.results.service import years_of
from sim.notes import Change, Note, info, warning
from sim.scenario.loading import Point
from sim.scenario.radio import Radio
from sim.scenario.schema.settings import OF_MESSAGES
from sim.scenario.schema.traffic import Constant, Steady
from sim.stats.estimate import Estimate, Linearised
from sim.study.search import scaling
from sim.study.search.optimizer.confirmation import (
    AtOneLoad,
    AtTheLimit,
    Measure,
    confirm,
    difference,
)
from sim.study.search.optimizer.goal import LOAD, THROUGHPUT, Goal
from sim.study.search.optimizer.runner import Candidate, TrialRunner
from sim.study.search.optimizer.search import LEAST_GENERATIONS, OnProgress, Search
from sim.study.search.optimizer.space import Space

_LIMITS = {
    "failure_rate": "--max-loss",
    "late": "--max-delay",
    "energy_per_attempt": "--max-energy",
    "jammed": "stability",
    "drain": "--min-battery",
}
_OVERRUN = 1.2
"""Rounds are not cut short, so only a search past this multiple of `--max-time` gets a note."""


def search_point(
    space: Space, runner: TrialRunner, seconds: float, on_progress: OnProgress
) -> tuple[Optimum, Point]:
    """Return what was found, and the point with the better policy at its load."""
    goal, search = runner.goal, Search(space, runner, seconds, on_progress)
    winner, own = search.run(), Candidate({}, space.point.settings)
    if not winner.settings:
        space.changed(winner.keys)
        raise InputError("no value tried is possible; narrow the ranges")
    loads = [search.load, search.load]
    if goal.name == THROUGHPUT and search.load:
        loads[0] = loads[1] = search.peak(winner, search.load, [1.04])
        # Two searches for one policy's peak end apart by chance, and it would then beat itself.
        if _shown(winner.keys) != _shown(space.own_keys()):
            loads[1] = search.peak(own, search.load, [1.25, 1.1, 1.04])
    kind = AtTheLimit if goal.name == LOAD else AtOneLoad
    measures = [kind(each, goal, load) for each, load in zip((winner, own), loads, strict=True)]

    def on_round() -> None:
        on_progress("Measuring on fresh seeds", winner, measures[0].goal().value)

    confirm(measures, runner, max(search.effort / 2, 1), seconds, on_round)
    points = [
        _loaded(space, keys, each.load(), goal)
        for keys, each in zip((winner.keys, {}), measures, strict=True)
    ]
    best = _contender(measures[0], points[0], goal, winner.keys, [])
    theirs = _contender(measures[1], points[1], goal, space.own_keys(), space.own_misses())
    gap = difference(*(each.goal() for each in measures))
    verdict = _verdict(goal, best, theirs, gap)
    ahead = goal.sign * (gap.value or 0) > 0 and bool(best.misses) <= bool(theirs.misses)
    adopted = verdict == "better" or ahead or bool(theirs.misses and not best.misses)
    notes = [*space.remarks(winner.keys), *_notes(measures, goal, runner, seconds, search)]
    found = Optimum(
        space.point.parameters,
        _public_name(goal.name, space.point),
        _in_public_terms(best, space.point),
        _in_public_terms(theirs, space.point),
        gap,
        verdict,
        adopted,
        seconds=runner.seconds,
        trials=runner.trials,
        course=tuple(search.course),
        diagnoses=tuple(notes),
    )
    return found, points[0 if adopted else 1]


def _shown(keys: dict[str, str]) -> dict[str, str]:
    return {key: value.replace(", powers_db: null", "") for key, value in keys.items()}


def _public_name(figure: str, point: Point) -> str:
    return OF_MESSAGES.get(figure, figure) if point.settings.has_messages else figure


def _in_public_terms(contender: Contender, point: Point) -> Contender:
    figures = {_public_name(name, point): each for name, each in contender.figures.items()}
    if drain := figures.pop("drain", None):
        figures["battery_years"] = years_of(Linearised(drain.value, drain.low, drain.high)).plain()
    return replace(contender, figures=figures)


def _loaded(space: Space, keys: dict[str, str], load: float | None, goal: Goal) -> Point:
    return space.changed(keys | (_traffic(space.changed(keys), load, goal) if load else {}))


def _contender(
    measure: Measure, point: Point, goal: Goal, keys: dict[str, str], misses: list[str]
) -> Contender:
    load, near = measure.load(), measure.nearest()
    excesses = goal.excesses(measure.total(near))
    if goal.name == LOAD and load:  # it keeps these at that load
        excesses = {"energy_per_attempt": excesses.get("energy_per_attempt", 0)}
    names = dict.fromkeys(["throughput", "failure_rate", *goal.limits])
    return Contender(
        _shown(keys),
        measure.goal().plain(),
        load,
        scaling.counted_terminals(point.settings) if load else None,
        (*misses, *(_LIMITS[name] for name, excess in excesses.items() if excess > 0)),
        {name: measure.figure(name) for name in names if name != "jammed"},
        tuple(
            (x, measure.figure_at("failure_rate", x).plain())
            for x in sorted(filter(None, measure.scores))
        ),
        tuple((x, measure.units(x)) for x in sorted(measure.scores, key=lambda x: x or 0)),
    )


def _verdict(goal: Goal, best: Contender, own: Contender, gap: Estimate) -> str:
    """Compare the two. Keeping the limits beats clearly missing them, whatever the goal's gap."""

    def fails(contender: Contender) -> bool:
        lows = {name: each.low or 0 for name, each in contender.figures.items()}
        clear = any(lows.get(name, 0) > limit * (1 + 1e-9) for name, limit in goal.limits.items())
        missed = bool(contender.misses) and (clear or "stability" in contender.misses)
        return contender.value.value is None or missed

    if fails(best) or fails(own):
        if not fails(best) and not best.misses:
            return "better"
        return "unclear" if fails(own) or own.misses else "worse"
    if gap.low is not None and gap.low > 1e-12:
        return "better" if goal.sign > 0 else "worse"
    if gap.high is not None and gap.high < -1e-12:
        return "worse" if goal.sign > 0 else "better"
    return "unclear"


def _notes(
    measures: Sequence[Measure], goal: Goal, runner: TrialRunner, seconds: float, search: Search
) -> Iterator[Note]:
    best, more_time = measures[0], [Change("raise --max-time")]
    heavier = [best.total(x) for x in filter(None, best.scores) if x > (best.load() or math.inf)]
    if goal.name == LOAD and heavier and all(score.refused for score in heavier):
        finding = "A limit of the simulator sets this load, and not the policy"
        yield warning("simulator_limit", finding, [Change("raise", "terminals.count")])
    elif goal.name == LOAD and heavier and all(score.jammed for score in heavier):
        finding = (
            "The risk of collapse, by retries or a stalled receiver, sets this load: `capacity` on "
            "the optimised scenario shows it"
        )
        yield warning("could_collapse", finding)
    if goal.name == LOAD and any(m.load() and m.goal().low is None for m in measures):
        finding = (
            "No trial shows with 95 % confidence that the limits are kept at a load given here"
        )
        yield warning(NOT_SHOWN, finding, more_time)
    if goal.name == "age_mean" and any(each.goal().value is None for each in measures):
        finding = "An age needs a delivery from every terminal"
        yield warning("no_age", finding, [Change("raise", "duration")])
    if search.generations < LEAST_GENERATIONS:
        few = {0: "no whole generation", 1: "1 generation only"}
        count = few.get(search.generations, f"{search.generations} generations only")
        finding = f"The search had time for {count}"
        yield warning("short_search", finding, more_time)
    if runner.seconds > _OVERRUN * seconds:
        text = (
            f"The fewest trials that give a verdict took {runner.seconds:.0f} s, over --max-time."
        )
        yield info("over_time", text)
    assert best.candidate.settings
    radio = Radio(best.candidate.settings)
    if radio.table_slots:
        finding = "All seeds share one table, whose own error is in no interval here"
        yield warning("shared_table", finding, [Change("run the optimised scenario to see it")])


def _traffic(point: Point, load: float, goal: Goal) -> dict[str, str]:
    """Return the traffic keys that give a load, rounded down if the load is an upper limit."""
    settings, keys = point.settings, {}
    factor, slots = load / settings.steady_load, settings.cells
    whole = (lambda x: math.floor(x + 1e-9)) if goal.name == LOAD else round
    listed = any(path.startswith("terminals.0") for path in point.read)
    for at, group in enumerate(settings.terminals):
        assert isinstance(group.traffic, Steady)
        prefix, packets = (
            f"terminals.{at}." if listed else "terminals.",
            settings.packets_a_frame(group),
        )
        if not packets:
            continue
        own = packets * factor / slots
        unit = 10 ** (math.floor(math.log10(own)) - 2)
        if isinstance(group.traffic, Constant):
            own = max(whole(own * slots / (cut := group.traffic.cut)), 1) * cut / slots
        elif not group.traffic.interval:
            own = whole(own / unit) * unit
        if group.traffic.interval:
            keys[f"{prefix}count"] = str(max(whole(group.count * own * slots / packets), 1))
        else:
            keys[f"{prefix}traffic.load"] = f"{own:.10g}"
    return keys

"""One point's search, from its first trial to its verdict."""

import math
from collections.abc import Iterator, Sequence

from sim.errors import InputError
from sim.results.optimum import Contender, Optimum
from sim.results.types import Estimate
from sim.scenario.loading import Point
from sim.scenario.radio import Radio
from sim.scenario.traffic import Constant, Steady
from sim.study import scaling
from sim.study.optimizer.bench import Bench, Candidate
from sim.study.optimizer.confirmation import AtOneLoad, Crossing, Measure, confirm, difference
from sim.study.optimizer.goal import LOAD, THROUGHPUT, Goal
from sim.study.optimizer.search import Search, Tell
from sim.study.optimizer.space import Space

_LIMITS = {
    "failure_rate": "--max-loss",
    "late": "--max-delay",
    "energy_per_attempt": "--max-energy",
    "jammed": "stability",
}


def contest(space: Space, bench: Bench, seconds: float, tell: Tell) -> tuple[Optimum, Point]:
    """Return what was found, and the point with the better policy at its load."""
    goal, search = bench.goal, Search(space, bench, seconds, tell)
    winner, own = search.run(), Candidate({}, space.point.settings)
    if not winner.settings:
        space.changed(winner.keys)
        raise InputError("no value tried is possible; narrow the ranges")
    loads = [search.load, search.load]
    if goal.name == THROUGHPUT and search.load:
        loads[0] = search.peak(winner, search.load, [1.04])
        loads[1] = search.peak(own, search.load, [1.25, 1.1, 1.04])
    kind = Crossing if goal.name == LOAD else AtOneLoad
    measures = [kind(each, goal, load) for each, load in zip((winner, own), loads, strict=True)]

    def told() -> None:
        tell("Measuring on fresh seeds", winner, measures[0].figure().value)

    confirm(measures, bench, max(search.effort / 2, 1), seconds, told)
    points = [
        _loaded(space, keys, each.load(), goal)
        for keys, each in zip((winner.keys, {}), measures, strict=True)
    ]
    best = _contender(measures[0], points[0], goal, winner.keys, [])
    theirs = _contender(measures[1], points[1], goal, space.own_keys(), space.own_misses())
    gap = difference(*(each.figure() for each in measures))
    verdict = _verdict(goal, best, theirs, gap)
    ahead = goal.sign * (gap.value or 0) > 0 and bool(best.misses) <= bool(theirs.misses)
    adopted = verdict == "better" or ahead or bool(theirs.misses and not best.misses)
    notes = [*space.remarks(winner.keys), *_notes(measures, goal, bench, seconds, search)]
    found = Optimum(
        space.point.parameters,
        goal.name,
        best,
        theirs,
        gap,
        verdict,
        adopted,
        tuple(notes),
        bench.seconds,
        bench.trials,
        tuple(search.course),
    )
    return found, points[0 if adopted else 1]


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
        {key: value.replace(", powers_db: null", "") for key, value in keys.items()},
        measure.figure().plain(),
        load,
        scaling.counted_terminals(point.settings) if load else None,
        (*misses, *(_LIMITS[name] for name, excess in excesses.items() if excess > 0)),
        {name: measure.ratio(name, near).plain() for name in names if name != "jammed"},
        tuple(
            (x, measure.ratio("failure_rate", x).plain())
            for x in sorted(filter(None, measure.scores))
        ),
    )


def _verdict(goal: Goal, best: Contender, own: Contender, gap: Estimate) -> str:
    """One that keeps the limits is better than one that a run shows to miss them."""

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
    measures: Sequence[Measure], goal: Goal, bench: Bench, seconds: float, search: Search
) -> Iterator[str]:
    best = measures[0]
    heavier = [best.total(x) for x in filter(None, best.scores) if x > (best.load() or math.inf)]
    if goal.name == LOAD and heavier and all(score.refused for score in heavier):
        yield "A limit of the simulator sets this load, and not the policy: raise terminals.count."
    elif goal.name == LOAD and heavier and all(score.jammed for score in heavier):
        yield "The risk of collapse sets this load: `capacity` on the optimised scenario shows it."
    if goal.name == "age_mean" and any(each.figure().value is None for each in measures):
        yield "An age needs a delivery from every terminal: raise duration."
    if search.generations < 10:
        yield f"There was time for {search.generations} generations only: raise --max-time."
    if bench.seconds > 1.2 * seconds:
        yield f"The fewest trials that give a verdict took {bench.seconds:.0f} s, over --max-time."
    assert best.candidate.settings
    radio = Radio(best.candidate.settings)
    if radio.kind.samples(radio.setup):
        yield "All seeds share one table, whose own error is in no interval: confirm on waveform."


def _traffic(point: Point, load: float, goal: Goal) -> dict[str, str]:
    """Return the keys that bring a load. One that is a limit is rounded down."""
    settings, keys = point.settings, {}
    factor, slots = load / settings.steady_load, settings.frame.slots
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
            own = max(whole(own * slots), 1) / slots
        elif not group.traffic.interval:
            own = whole(own / unit) * unit
        if group.traffic.interval:
            keys[f"{prefix}count"] = str(max(whole(group.count * own * slots / packets), 1))
        else:
            keys[f"{prefix}traffic.load"] = f"{own:.10g}"
    return keys

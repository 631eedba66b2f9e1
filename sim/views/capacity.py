"""A capacity search in words and tables."""

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict

from sim.results.capacity import Capacity, Targets, Trial
from sim.views import exports, link, wording
from sim.views.grid import Grid
from sim.views.grids import figure_grid
from sim.views.wording import METRICS, Label, brief, number

_SHOWN = ("offered_load", "throughput", "failure_rate", "delay_p99")
_LIMITS = {
    "loss": "the loss target",
    "delay": "the delay target",
    "stability": "stability",
    "limit": "the simulator's limits",
}


def progress(trial: Trial, targets: Targets, good: float | None, bad: float) -> str:
    """Return what a trial gave, and between which loads the limit now lies."""
    facts = ["past the simulator's limits"]
    if trial.surges:
        facts = [f"recovers from {trial.recovered} of {trial.surges} surges"]
    elif trial.result:
        facts = [f"loss {brief(trial.result.metrics['failure_rate'])}"]
        if trial.result.unstable:
            facts.append("unstable")
        elif targets.delay_s:
            facts.append(f"99th percentile {brief(trial.result.metrics['delay_p99'])} s")
    bracket = f"between {good:.4g} and {bad:.4g}" if good else f"below {bad:.4g}"
    if bad == math.inf:
        bracket = f"above {good:.4g}"
    return f"Load {trial.load:.4g}: {', '.join(facts)}. The limit is {bracket}."


def has_gap(capacity: Capacity) -> bool:
    return capacity.load.value != capacity.load_from_empty.value


def verdict(capacity: Capacity) -> str:
    limit = _LIMITS[capacity.limited_by]
    if capacity.load.value is not None:
        return f"The capacity is set by {'the risk of collapse' if has_gap(capacity) else limit}"
    if capacity.result:
        return f"No load meets the targets: even the lightest tried fails on {limit}"
    return "No load meets the targets: a frame plus propagation alone takes longer"


def answer(capacity: Capacity) -> str:
    if capacity.load.value is None:
        return wording.prefix(capacity.parameters) + verdict(capacity)
    terminals = f", or {number(capacity.terminals.value)} terminals" * bool(
        capacity.terminals.value
    )
    return (
        f"{wording.prefix(capacity.parameters)}{number(capacity.load.value)} packets/slot "
        f"({wording.interval(capacity.load)}){terminals}. {verdict(capacity)}."
    )


def notes(capacity: Capacity) -> Iterator[str]:
    load, from_empty = capacity.load.value, capacity.load_from_empty.value
    if has_gap(capacity):
        recovering = f"Only up to {load:.3g} does it" if load else "At no load tried did it"
        yield (
            f"From an empty start the targets are met up to a load of {from_empty:.3g}. But there "
            "a surge or bad luck lets retries jam the channel for good: the network collapses. "
            f"{recovering} recover. Fewer retries narrow the gap."
        )
    if load is not None and capacity.load.low is None:
        yield _unsure(capacity)
    if capacity.result:
        yield from capacity.result.notes


def _unsure(capacity: Capacity) -> str:
    if not capacity.result or not capacity.result.passes:
        return "No load meets the targets with 95 % confidence: raise duration."
    return (
        f"The answer holds for the {len(capacity.result.passes)} passes tried. A rare worse one "
        "could lower it, so its interval has no lower end: run it with replications to confirm it."
    )


def grid(capacity: Capacity) -> Grid:
    figures = []
    if capacity.load.value is not None:
        figures.append((Label("Largest load", "packets/slot"), capacity.load))
    if has_gap(capacity):
        figures.append((Label("From an empty start", "packets/slot"), capacity.load_from_empty))
    if capacity.terminals.value:
        figures.append((Label("Most terminals", "terminals"), capacity.terminals))
    if capacity.result:
        figures += [(METRICS[n], e) for n, e in capacity.result.metrics.items() if n in _SHOWN]
    return figure_grid(wording.prefix(capacity.parameters) + verdict(capacity), figures)


def budgets(found: Sequence[Capacity]) -> Iterator[Grid]:
    return link.budget_grids([each.result for each in found if each.result])


def trial_grid(capacity: Capacity) -> Grid:
    names = _SHOWN[1:]
    rows = [
        [
            number(trial.load),
            *(brief(trial.result.metrics.get(name) if trial.result else None) for name in names),
            f"{trial.recovered} of {trial.surges}" if trial.surges else "–",
            "\n".join(trial.result.notes) if trial.result else "",
        ]
        for trial in capacity.trials
    ]
    header = ["Load (packets/slot)", *(str(METRICS[n]) for n in names), "Surges survived", "Notes"]
    return Grid(f"{wording.prefix(capacity.parameters)}Trials", header, rows, [True] * 5 + [False])


def as_json(found: Sequence[Capacity]) -> str:
    points = [
        {
            "parameters": capacity.parameters,
            "load": asdict(capacity.load),
            "load_from_empty": asdict(capacity.load_from_empty),
            "terminals": asdict(capacity.terminals),
            "limited_by": capacity.limited_by,
            "notes": list(notes(capacity)),
            "run": capacity.result and exports.point_as_json(capacity.result),
        }
        for capacity in found
    ]
    return json.dumps({"points": points}, indent=1)


def tables(found: Sequence[Capacity]) -> dict[str, bytes]:
    """Return the CSV files by name: a row for each search, and one for each trial."""
    answers = [
        each.parameters
        | exports.estimate_columns(
            {name: getattr(each, name) for name in ("load", "load_from_empty", "terminals")}
        )
        | {"limited_by": each.limited_by}
        for each in found
    ]
    trials = [
        each.parameters
        | {"load": trial.load}
        | (exports.point_columns(trial.result) if trial.result else {})
        | {"surges": trial.surges, "recovered": trial.recovered}
        | {"notes": " ".join(trial.result.notes) if trial.result else ""}
        for each in found
        for trial in each.trials
    ]
    return {"capacity.csv": exports.as_csv(answers), "capacity_trials.csv": exports.as_csv(trials)}

"""A capacity search in words and tables."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

from sim.measure.results.capacity import (
    COLLAPSE_GAP,
    NO_END,
    NOT_SHOWN,
    Capacity,
    Step,
    Targets,
    aimed_at,
)
from sim.measure.types import PointResult
from sim.notes import has_code
from sim.stats.estimate import Estimate
from sim.views import exports, link, unit_exports, wording
from sim.views.grid import Grid, of_columns
from sim.views.grids import figure_grid
from sim.views.wording import METRICS, Label, brief, number

_LIMITS = {
    "loss": "the loss target",
    "delay": "the delay target",
    "battery": "the battery target",
    "stability": "stability",
    "limit": "the simulator's limits",
}
_PURPOSES = {
    "low": " It was tried to find where the targets are surely met, for the interval.",
    "high": " It was tried to find where the targets are surely missed, for the interval.",
    "recovers": " It was run for its figures, as it recovers from every surge.",
}
_LOAD = Label("Load", "packets/slot")


def progress(step: Step, targets: Targets, key: tuple[str, str] | None) -> str:
    """Return what a trial gave, and where the limit now lies. A `key` comes with its unit."""
    trial, (name, unit) = step.trial, key or ("Load", "")
    facts = ["past the simulator's limits"]
    if step.purpose == "surges":
        facts = [f"recovers from {trial.recovered} of {trial.surges} surges"]
    elif trial.run:
        metrics = trial.run.metrics
        own = {k: metrics.get(name, Estimate()) for k, name in aimed_at(trial.run).items()}
        facts = [f"loss {brief(own['loss'])}"]
        if trial.run.unstable:
            facts.append("unstable")
        elif targets.delay_s:
            facts.append(f"99th percentile {wording.quantity(own['delay'], 's')}")
        if targets.battery_years:
            facts.append(f"battery {brief(own['battery'])} years")
    if step.is_inconclusive:
        facts.append("too short to show the targets met")
    unit = f"({trial.terminals:,} terminals)" if trial.terminals else unit
    line = f"{f'{name} {trial.at:.5g} {unit}'.strip()}: {', '.join(facts)}."
    if step.purpose == "end":
        return line
    if step.below is not None and step.above is not None:
        where = f"between {step.below:.5g} and {step.above:.5g}"
    else:
        where = f"above {step.below:.5g}" if step.above is None else f"below {step.above:.5g}"
    hedge = "" if step.is_shown else "perhaps "
    return f"{line}{_PURPOSES.get(step.purpose, '')} The limit is {hedge}{where}."


def aims(capacities: Sequence[Capacity]) -> dict[str, str]:
    """Return the metric that each target limits."""
    runs = (trial.run for each in capacities for trial in each.trials if trial.run)
    return aimed_at(next(runs, PointResult()))


def _shown(capacity: Capacity) -> list[str]:
    loss, delay, battery = aims([capacity]).values()
    has_battery = capacity.run and battery in capacity.run.metrics
    return ["offered_load", "throughput", loss, delay, *([battery] if has_battery else [])]


def has_gap(capacity: Capacity) -> bool:
    return capacity.load.value != capacity.load_from_empty.value


def subject(capacity: Capacity) -> Label:
    """Return what the search has moved."""
    return Label(capacity.solved.key, capacity.solved.unit) if capacity.solved else _LOAD


def found(capacity: Capacity) -> Estimate:
    return capacity.solved.estimate if capacity.solved else capacity.load


def question(capacities: Sequence[Capacity], targets: Targets) -> str:
    what = "The most terminals" if are_counted(capacities) else "The largest load"
    if solved := capacities[0].solved:
        what = f"The values of {solved.key}"
    of_messages = aims(capacities)["loss"] == "message_loss_rate"
    limits = wording.limits(targets.loss, targets.delay_s, targets.battery_years, of_messages)
    return f"{what} with {', and '.join(limits)}"


def verdict(capacity: Capacity) -> str:
    notes = capacity.diagnoses
    limit = _LIMITS[capacity.limited_by]
    if has_code(notes, COLLAPSE_GAP):
        slides = any(trial.run and wording.has_own_frames(trial.run) for trial in capacity.trials)
        limit = "the risk of a stall or a collapse" if slides else "the risk of collapse"
    if has_code(notes, NOT_SHOWN):
        return f"Not shown: the trials only suggest this answer, set by {limit}"
    if found(capacity).value is not None:
        return f"The {'answer' if capacity.solved else 'capacity'} is set by {limit}"
    if capacity.solved and has_code(notes, NO_END):
        return "No answer: the targets are met at both ends of the range, or missed at both"
    if capacity.solved:
        return f"No value of {capacity.solved.key} that was tried meets the targets"
    if capacity.run:
        return f"No load meets the targets: even the lightest tried fails on {limit}"
    return "No load meets the targets: the time on the air plus propagation alone takes longer"


def answer(capacity: Capacity) -> str:
    estimate, where = found(capacity), wording.prefix(capacity.parameters)
    if estimate.value is None:
        return where + verdict(capacity)
    text = f"{number(estimate.value)} {subject(capacity).unit}".strip()
    if capacity.solved:
        side = "at least" if capacity.solved.end == "least" else "at most"
        text = f"{capacity.solved.key} must be {side} {text}"
    text += f" ({wording.interval(estimate)})"
    if (count := capacity.terminals).value:
        text = f"{number(count.value)} terminals ({wording.interval(count)}), or a load of {text}"
    return f"{where}{text}. {verdict(capacity)}."


def answers(capacities: Sequence[Capacity], targets: Targets) -> list[str]:
    return [f"{question(capacities, targets)}:", *map(answer, capacities)]


def are_counted(capacities: Sequence[Capacity]) -> bool:
    """Return whether all these searches scaled a number of terminals."""
    trials = [trial for each in capacities for trial in each.trials]
    return bool(trials) and all(trial.terminals for trial in trials)


def grid(capacity: Capacity) -> Grid:
    figures, solved = [], capacity.solved
    if found(capacity).value is not None:
        name = f"{str(solved.end).capitalize()} {solved.key}" if solved else "Largest load"
        figures.append((Label(name, subject(capacity).unit), found(capacity)))
    if has_gap(capacity):
        figures.append((Label("From an empty start", _LOAD.unit), capacity.load_from_empty))
    if capacity.terminals.value:
        figures.insert(0, (Label("Most terminals", "terminals"), capacity.terminals))
    if capacity.run and (figures or not solved):
        figures += [
            (METRICS[n], e) for n, e in capacity.run.metrics.items() if n in _shown(capacity)
        ]
    return figure_grid(wording.prefix(capacity.parameters) + verdict(capacity), figures)


def grids(capacities: Sequence[Capacity]) -> list[Grid]:
    """Return the figures of each search that has any."""
    return [each for each in map(grid, capacities) if each.rows]


def budgets(capacities: Sequence[Capacity]) -> Iterator[Grid]:
    return link.budget_grids([each.run for each in capacities if each.run])


def trial_grid(capacity: Capacity) -> Grid:
    trials, runs = capacity.trials, [trial.run or PointResult() for trial in capacity.trials]
    figures = [[str(subject(capacity)), *(number(trial.at) for trial in trials)]]
    if are_counted([capacity]):
        figures.insert(0, ["Terminals", *(number(trial.terminals) for trial in trials)])
    figures += [
        wording.column(METRICS[name], (run.metrics.get(name) for run in runs))
        for name in _shown(capacity)[1:]
    ]
    if any(trial.surges for trial in trials):
        outcomes = (f"{t.recovered} of {t.surges}" if t.surges else "–" for t in trials)
        figures.append(["Surges survived", *outcomes])
    table = of_columns(f"{wording.prefix(capacity.parameters)}Trials", [], figures)
    holders: dict[str, list[str]] = {}
    for row, run in zip(table.rows, runs, strict=True):
        for note in run.diagnoses:
            if note.severity == "warning" and note not in capacity.diagnoses:
                holders.setdefault(note.text, []).append(row[0])
    notes = (f"At {'; '.join(own)}: {wording.printable(text)}" for text, own in holders.items())
    return table._replace(notes=tuple(notes))


def as_json(capacities: Sequence[Capacity]) -> str:
    points = [
        {
            "parameters": capacity.parameters,
            "load": asdict(capacity.load),
            "load_from_empty": asdict(capacity.load_from_empty),
            "terminals": asdict(capacity.terminals),
            **({"solved": asdict(capacity.solved)} if capacity.solved else {}),
            "limited_by": capacity.limited_by,
            "notes": capacity.notes,
            "diagnoses": list(map(asdict, capacity.diagnoses)),
            "run": capacity.run and exports.point_as_json(capacity.run),
        }
        for capacity in capacities
    ]
    return json.dumps({"points": points}, indent=1)


def tables(capacities: Sequence[Capacity]) -> dict[str, bytes]:
    """Return the CSV files by name: a row for each search, for each trial, and for their units."""
    answers, trials, samples = [], [], []
    for each in capacities:
        estimates = {name: getattr(each, name) for name in ("load", "load_from_empty", "terminals")}
        column = each.solved.key if each.solved else "load"
        if each.solved:
            estimates[column] = each.solved.estimate
        row: dict[str, Any] = each.parameters | exports.estimate_columns(estimates)
        row["limited_by"] = each.limited_by
        answers.append(row | ({"unit": each.solved.unit} if each.solved else {}))
        for trial in each.trials:
            place = each.parameters | {column: trial.at}
            samples.append((place, trial._sample))
            trials.append(
                place
                | (exports.point_columns(trial.run) if trial.run else {})
                | {"surges": trial.surges, "recovered": trial.recovered}
                | {"notes": " ".join(trial.run.notes) if trial.run else ""}
                | ({"terminals": trial.terminals} if trial.terminals else {})
            )
    return {
        "capacity.csv": exports.as_csv(answers),
        "capacity_trials.csv": exports.as_csv(trials),
        **{f"capacity_{name}": data for name, data in unit_exports.tables(samples).items()},
    }

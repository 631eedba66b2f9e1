"""A search for the best policy, in words and tables."""

import json
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

from sim.measure.results.optimum import Contender, Optimum
from sim.views import exports, unit_exports, wording
from sim.views.grid import Grid
from sim.views.wording import METRICS, Label, brief, number, printable, quantity, signed

LABELS = METRICS | {
    "load": Label("Largest load", "packets/slot"),
    "late": Label("Later than the limit", "of delivered"),
    "energy_per_attempt": Label("Energy", "replicas/attempt"),
}
OWN, BEST = "The scenario's own", "The best found"


class Asked(NamedTuple):
    loss: float | None
    delay_s: float | None
    energy: float | None
    battery_years: float | None = None


def loss_of(optimum: Optimum) -> str:
    """Return the metric that the loss target limits."""
    return "message_loss_rate" if "message_loss_rate" in optimum.best.figures else "failure_rate"


def question(optimum: Optimum, asked: Asked) -> str:
    goal, of_messages = optimum.goal, loss_of(optimum) == "message_loss_rate"
    limits = [
        *wording.limits(asked.loss, asked.delay_s, asked.battery_years, of_messages),
        asked.energy and f"the energy of {asked.energy:g} nominal replicas an attempt",
    ]
    subject = {"load": "The largest load", "throughput": "The highest throughput"}.get(
        goal, f"The least {wording.in_a_sentence(LABELS[goal].name)} at the scenario's traffic"
    )
    within = ", and ".join(each for each in limits if each)
    return f"{subject}, with {within}" if within else subject


def keys_text(keys: Mapping[str, str]) -> str:
    if list(keys) == ["terminals.policy"]:
        return printable(keys["terminals.policy"].replace(", powers_db: null", ""))
    return printable(", ".join(f"{key}={value}" for key, value in keys.items()))


def leader(keys: Mapping[str, str]) -> str:
    """Return keys that are not yet rounded, with three digits."""
    return re.sub(r"[0-9]+\.[0-9]{3,}", lambda match: f"{float(match[0]):.3g}", keys_text(keys))


def verdict(optimum: Optimum) -> str:
    best, own, unit = optimum.best, optimum.own, LABELS[optimum.goal].unit
    gap = quantity(optimum.difference, unit, signed)
    if own.value.value and optimum.difference.value is not None:
        gap += f", or {100 * optimum.difference.value / own.value.value:+.1f} %"
    if best.value.value is None and own.value.value is None:
        return "No policy tried meets the limits, nor does the scenario's own."
    if best.keys == own.keys:
        return "It is not better than the scenario's own policy, but the same: nothing beat it."
    if optimum.verdict == "better":
        if own.value.value is None:
            return "It is better than the scenario's own policy, which does not meet the limits."
        return f"It is better than the scenario's own policy{_missing(own, ', which')}: {gap}."
    kept = "" if optimum.adopted else " The optimised scenario keeps the scenario's own."
    if best.value.value is None:
        return (
            f"It is not better than the scenario's own policy: it does not meet the limits.{kept}"
        )
    if optimum.verdict == "worse" or best.misses:
        words = f"not better than the scenario's own policy{_missing(own, ', which')}"
        return f"It is {words}: {gap}{_missing(best, ', and it')}.{kept}"
    hint = _missing(own, ", which")
    return (
        f"It is not better than the scenario's own policy by more than chance{hint}: {gap}.{kept}"
    )


def _missing(contender: Contender, subject: str) -> str:
    return f"{subject} misses {' and '.join(contender.misses)}" if contender.misses else ""


def _in_words(keys: Mapping[str, str]) -> str:
    """Return a policy that has one number of replicas as that, and anything else as its keys."""
    text = keys_text(keys)
    if match := re.fullmatch(r"\{name: fixed, replicas: (\d+)\}", text):
        return f"{match[1]} {'replica' if match[1] == '1' else 'replicas'} a packet"
    return text


def _traffic(contender: Contender) -> str:
    load = f"a load of about {number(contender.load, 3)} packets/slot"
    return f"{contender.terminals:,} terminals" if contender.terminals else load


def answer(optimum: Optimum) -> Iterator[str]:
    best, goal = optimum.best, LABELS[optimum.goal]
    value = quantity(best.value, goal.unit)
    if best.value.value is None:
        gives = "gives no answer"
    elif optimum.goal == "load":
        gives = f"carries {value}" + (f", or {_traffic(best)}" if best.terminals else "")
    else:
        gives = f"brings the {wording.in_a_sentence(goal.name)} to {value}"
        gives += f", with {_traffic(best)}" if best.load else ""
    where = wording.prefix(optimum.parameters)
    yield f"{where}The best found is {_in_words(best.keys)}, which {gives}."
    yield verdict(optimum)


def _held(found: Sequence[Optimum]) -> str:
    """Return what the optimised scenario holds."""
    if len(found) > 1:
        adopted = sum(each.adopted for each in found)
        own = ", and the scenario's own in the others" if adopted < len(found) else ""
        loads = ". Each has the traffic at which it was measured" if found[0].best.load else ""
        return (
            f"these {len(found)} points as variants, with the best found in {adopted}{own}{loads}"
        )
    kept = found[0].best if found[0].adopted else found[0].own
    whose = "" if found[0].adopted else "its own "
    choice = _in_words(kept.keys) if found[0].adopted else f"choice, {_in_words(kept.keys)}"
    return f"the scenario with {whose}{choice}" + (f", at {_traffic(kept)}" if kept.load else "")


def answers(found: Sequence[Optimum], asked: Asked) -> list[str]:
    """Return the question, what each search found, and what became of it."""
    return [
        f"{question(found[0], asked)}:",
        *(" ".join(answer(each)) for each in found),
        f"optimized.yaml holds {_held(found)}. It runs as it stands.",
    ]


def grid(optimum: Optimum, asked: Asked) -> Grid:
    names = [name for name in optimum.best.figures if name != optimum.goal]
    names = [
        n for n in names if optimum.goal != "load" or n in ("energy_per_attempt", "battery_years")
    ]
    pair = {OWN: optimum.own, BEST: optimum.best}
    extras = {
        "At load (packets/slot)": [number(each.load, 3) for each in pair.values()],
        "Terminals": [number(each.terminals) for each in pair.values()],
    }
    if optimum.goal != "throughput":
        del extras["At load (packets/slot)"]
    extras = {title: cells for title, cells in extras.items() if set(cells) != {"–"}}
    goal, *values = wording.column(LABELS[optimum.goal], (each.value for each in pair.values()))
    gap = signed(optimum.difference)
    if goal != str(LABELS[optimum.goal]):  # each cell has its own unit
        gap = quantity(optimum.difference, LABELS[optimum.goal].unit, signed)
    rows = [
        [
            title,
            values[at],
            *(cells[at] for cells in extras.values()),
            *(brief(each.figures[name]) for name in names),
            keys_text(each.keys),
        ]
        for at, (title, each) in enumerate(pair.items())
    ]
    rows.append(["Difference, paired", gap, *[""] * (len(rows[0]) - 2)])
    header = ["", goal, *extras, *(str(LABELS[n]) for n in names), "Keys"]
    title = f"{wording.prefix(optimum.parameters)}{question(optimum, asked)}, on fresh seeds"
    return Grid(title, header, rows, [False, *[True] * (len(header) - 2), False])


def heading(found: Sequence[Optimum], asked: Asked) -> str:
    """Return the comment at the top of the optimised scenario."""
    lines = [f"{question(found[0], asked)}."]
    lines += [" ".join(answer(each)) for each in found]
    return "".join(f"# {part}\n" for line in lines for part in textwrap.wrap(line, 98))


def as_json(found: Sequence[Optimum]) -> str:
    points = [asdict(each) for each in found]
    for point in points:
        del point["course"]
        for contender in point["best"], point["own"]:
            del contender["curve"], contender["_units"]
    return json.dumps({"points": points}, indent=1, allow_nan=False)


def table(found: Sequence[Optimum]) -> bytes:
    rows: list[dict[str, Any]] = []
    for each in found:
        for title, one in ("own", each.own), ("best", each.best):
            row = each.parameters | {"policy": title} | one.keys
            row |= {"goal": each.goal, "at_load": one.load, "misses": " ".join(one.misses)}
            row |= exports.estimate_columns({"value": one.value})
            if title == "best":
                row |= exports.estimate_columns({"difference": each.difference})
                row["verdict"] = each.verdict
            rows.append(row)
    return exports.as_csv(rows)


def units(found: Sequence[Optimum]) -> bytes:
    """Return the CSV of the fresh seeds' units, for both policies at each load tried."""
    return exports.as_csv(
        [
            each.parameters | {"policy": title, "load": load} | row
            for each in found
            for title, one in (("own", each.own), ("best", each.best))
            for load, own in one._units
            for row in unit_exports.rows_of(own)
        ]
    )

"""The axes of a study: `variants`, and the keys under `sweep`."""

import math
from dataclasses import dataclass, replace

from sim.scenario import limits
from sim.scenario.rules.link_rules import ALTERNATIVES
from sim.scenario.schema.channel import ChannelSettings
from sim.scenario.schema.link import Location, Orbit
from sim.scenario.schema.receiver import ReceiverSettings
from sim.scenario.schema.traffic import Steady
from sim.scenario.syntax import units
from sim.scenario.syntax.section import Reading
from sim.scenario.syntax.tree import Node

VARIANT = "variant"
_RIVALS = [each.rivals[0] for each in (Steady, ChannelSettings, ReceiverSettings, Orbit, Location)]
_VARIANT_LAYER, _SWEEP_LAYER = 100, 1_000_000


@dataclass(frozen=True)
class Step:
    """One position on an axis: what it sets, by dotted key."""

    label: str
    changes: dict[str, Node]


def axes(
    top: dict[str, Node], overrides: dict[str, Node], reading: Reading
) -> dict[str, list[Step]]:
    """Return each axis by its name in the results.

    An override takes a key out of the sweep. So does a scenario that extends the one with the
    sweep, by giving the key a value or by sweeping it over null.
    """
    variants, sweep = top.get("variants"), top.get("sweep")
    found: dict[str, list[Step]] = {}
    if variants and (steps := _variants(variants, reading)):
        found[VARIANT] = steps
    for key, node in _entries(sweep, reading).items() if sweep else ():
        if node.value is None or sets(overrides, key) or sets(top, key, node.layer):
            continue
        try:
            values = _values(node)
        except ValueError as error:
            reading.report(node, str(error))
            continue
        found[key] = [Step(str(v.value), {key: v.raised(_SWEEP_LAYER)}) for v in values]
        for step in found.get(VARIANT, []):
            if sets(step.changes, key):
                reading.report(node, f"variant {step.label} sets this key too; set it in one place")
    points = math.prod(map(len, found.values()))
    if points > limits.POINTS and (blamed := sweep or variants):
        reading.report(
            blamed, f"{points:,} points are above the limit of {limits.POINTS:,}; split it"
        )
        reading.problems.raise_any()
    return found


def sets(changes: dict[str, Node], key: str, above: int = -1) -> bool:
    """Return whether `changes` give the dotted `key` a value of its own, on a layer over `above`.

    Rivals, such as `load` and `interval`, count as one key, and so do a budget and an SNR.
    """
    head, dot, last = key.rpartition(".")
    alike = {key} | {head + dot + each for rivals in _RIVALS if last in rivals for each in rivals}
    for first, second, _ in ALTERNATIVES:
        alike.update(second if key in first else first if key in second else ())
    return any(_gives(changes, each, above) for each in alike)


def _gives(changes: dict[str, Node], key: str, above: int) -> bool:
    return (key in changes and changes[key].layer > above) or any(
        isinstance(node.value, dict) and _gives(node.value, key.removeprefix(f"{name}."), above)
        for name, node in changes.items()
        if key.startswith(f"{name}.")
    )


def _entries(node: Node, reading: Reading) -> dict[str, Node]:
    try:
        return node.entries()
    except ValueError as error:
        reading.report(node, str(error))
        return {}


def _variants(node: Node, reading: Reading) -> list[Step]:
    return [
        Step(child.key, _entries(child.raised(_VARIANT_LAYER), reading))
        for child in _entries(node, reading).values()
    ]


def _values(node: Node) -> list[Node]:
    if isinstance(node.value, dict):
        return _range(node)
    if not node.items():
        raise ValueError("the list is empty; give at least one value")
    return node.items()


def _range(node: Node) -> list[Node]:
    entries = node.entries()
    if set(entries) != {"from", "to", "step"}:
        raise ValueError("write a list of values, or a range such as {from: 1, to: 10, step: 2}")
    texts = [entries[key].text() for key in ("from", "to", "step")]
    first, (size, own) = units.quantity(texts[0])[1], units.quantity(texts[2])
    if own.lower() == "db" and first.lower().startswith("db"):  # dBm go up in steps of dB
        texts[2] = f"{size} {first}"
    if len({units.quantity(text)[1].lower() for text in texts} - {""}) > 1:
        try:
            texts = [f"{units.seconds(text)!r} s" for text in texts]
        except ValueError:
            raise ValueError("from, to and step have different units; use one") from None
    (start, stop, step), names = zip(*map(units.quantity, texts), strict=True)
    unit = max(names)
    if (
        unit
        and any(value and not name for value, name in zip((start, stop, step), names, strict=True))
        and unit.lower() != "db"
    ):
        raise ValueError("some of from, to and step have no unit; give each one")
    if not step or (stop - start) / step < 0:
        raise ValueError(f"steps of {step} never lead from {start} to {stop}; change the step")
    steps = (stop - start) / step
    if steps >= limits.POINTS:
        raise ValueError(
            f"the range passes the limit of {limits.POINTS:,} points; use a larger step"
        )
    values = ((start + index * step).normalize() for index in range(int(steps) + 1))
    return [replace(node, value=f"{value:f} {unit}".strip()) for value in values]

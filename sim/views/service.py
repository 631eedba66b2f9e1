"""Where a battery's energy went, and how failures are spread over the terminals."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

from sim.measure.types import PointResult, Summary
from sim.views import wording
from sim.views.grid import Grid
from sim.views.wording import brief, number

_STATES = {"transmit": "Sending", "receive": "Listening", "sleep": "Sleeping"}
_PREFIXES = ((1, ""), (1e-3, "m"), (1e-6, "µ"), (1e-9, "n"))


def grids(points: Sequence[PointResult]) -> Iterator[Grid]:
    subjects = list(wording.subjects(points))
    if rows := [[name, *_energy(each)] for name, each in subjects if each.power_parts]:
        header = ["Terminals", "Battery life (years)", "Mean power", *_STATES.values()]
        yield Grid("Where the energy went", header, rows, [False] + [True] * 5)
    if rows := [[name, *_spread(each)] for name, each in subjects if each.by_terminal]:
        if not any(each.causes for _, each in subjects):
            return
        header = ["Terminals", "Packets each", "Never heard", "By chance", "Fail after a failure"]
        header += [f"Failure rate, {which} terminal" for which in ("median", "90th %", "99th %")]
        yield Grid("How failures are spread", header, rows, [False] + [True] * 7)


def _energy(summary: Summary) -> list[str]:
    watts = sum(summary.power_parts.values())
    size, prefix = next((each for each in _PREFIXES if watts >= each[0]), _PREFIXES[-1])
    shares = [_percent(summary.power_parts[state] / watts if watts else None) for state in _STATES]
    return [
        brief(summary.metrics["battery_years"]),
        f"{number(watts / size, 3)} {prefix}W",
        *shares,
    ]


def _spread(summary: Summary) -> list[str]:
    assert summary.by_terminal
    _, packets, *shares = asdict(summary.by_terminal).values()
    return [number(packets, 3), *map(_percent, shares)]


def _percent(share: float | None) -> str:
    return (
        "–"
        if share is None
        else f"{100 * share:.3g} %"
        if share >= 1e-6 or not share
        else "<0.0001 %"
    )


def columns(summary: Summary) -> dict[str, Any]:
    """Return the same for a row of a CSV file."""
    spread = asdict(summary.by_terminal) if summary.by_terminal else {}
    powers = {f"power_{state}_w": watts for state, watts in summary.power_parts.items()}
    return powers | {f"by_terminal_{name}": value for name, value in spread.items()}

"""Where a battery's energy went, and how failures are spread over the terminals."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

from sim.measure.types import PointResult, Spread, Summary
from sim.views import wording
from sim.views.grid import Grid
from sim.views.wording import brief, number

_STATES = {"transmit": "Sending", "receive": "Listening", "sleep": "Sleeping"}
_PREFIXES = ((1, ""), (1e-3, "m"), (1e-6, "µ"), (1e-9, "n"))
_SPREAD = ("Packets each", "Never heard", "By chance", "Fail after a failure")
_SPREAD_NOTE = (
    "These are of the terminals that finished a packet, and have no intervals. By chance: the "
    "share never heard if packets failed independently. Median, 90th and 99th: percentiles of "
    "the terminals' own failure rates."
)
_FEW_PACKETS = 3
"""With fewer a terminal, its own failure rate is mostly 0 or 100 %, whatever its link is like."""
_FEW_NOTE = (
    "So few packets from each terminal cannot tell a bad link from bad luck: run for longer."
)


def grids(points: Sequence[PointResult]) -> Iterator[Grid]:
    subjects, first = list(wording.subjects(points)), wording.subjects_title(points)
    if rows := [[name, *_energy(each)] for name, each in subjects if each.power_parts]:
        header = [first, "Battery life (years)", "Mean power", *_STATES.values()]
        yield Grid("Where the energy went", header, rows, [False] + [True] * 5)
    spreads = [(name, each.by_terminal) for name, each in subjects if each.by_terminal]
    if spreads and any(each.causes for _, each in subjects):
        few = [_FEW_NOTE] if any(each.packets_each < _FEW_PACKETS for _, each in spreads) else []
        yield Grid(
            "How failures are spread over the terminals",
            [first, *_SPREAD, "Median", "90th", "99th"],
            [[name, *_spread(each)] for name, each in spreads],
            [False] + [True] * 7,
            (_SPREAD_NOTE, *few),
        )


def findings(point: PointResult) -> Iterator[str]:
    """Yield how many terminals were never heard, which a mean loss does not tell."""
    if (spread := point.by_terminal) and spread.never_heard:
        yield (
            f"Never heard: {_percent(spread.never_heard)} of the terminals that finished a packet, "
            f"against {_percent(spread.never_heard_by_chance)} by chance."
        )


def _energy(summary: Summary) -> list[str]:
    watts = sum(summary.power_parts.values())
    size, prefix = next((each for each in _PREFIXES if watts >= each[0]), _PREFIXES[-1])
    shares = [_percent(summary.power_parts[state] / watts if watts else None) for state in _STATES]
    return [
        brief(summary.metrics["battery_years"]),
        f"{number(watts / size, 3)} {prefix}W",
        *shares,
    ]


def _spread(spread: Spread) -> list[str]:
    _, packets, *shares = asdict(spread).values()
    return [number(packets, 3), *map(_percent, shares)]


def _percent(share: float | None) -> str:
    if share is None:
        return "–"
    return f"{100 * share:.3g} %" if share >= 1e-6 or not share else "<0.0001 %"


def columns(summary: Summary) -> dict[str, Any]:
    """Return the same for a row of a CSV file."""
    spread = asdict(summary.by_terminal) if summary.by_terminal else {}
    powers = {f"power_{state}_w": watts for state, watts in summary.power_parts.items()}
    return powers | {f"by_terminal_{name}": value for name, value in spread.items()}

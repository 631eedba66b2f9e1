"""The link budget as an engineer lays it out, and the figures by elevation."""

import math
from collections.abc import Callable, Iterator, Sequence

from sim.measure.types import BudgetCase, PointResult
from sim.sky.budget import BOLTZMANN_DB
from sim.views.grid import Grid, of_columns
from sim.views.wording import METRICS, brief, column, describe, number, printable

_MOST_BUDGETS = 3
_LINES: tuple[tuple[str, str, str, Callable[[BudgetCase], float | None]], ...] = (
    ("Elevation", "deg", ".1f", lambda case: case.elevation_deg),
    ("Range", "km", ",.0f", lambda case: case.range_km),
    ("EIRP", "dBW", ".2f", lambda case: case.eirp_dbw),
    ("− Free-space loss", "dB", ".2f", lambda case: case.free_space_db),
    ("− Other losses", "dB", ".2f", lambda case: case.losses_db),
    ("+ The group's offset", "dB", ".2f", lambda case: case.offset_db or None),
    ("+ Antenna gain", "dB", ".2f", lambda case: case.gain_db or None),
    ("+ G/T", "dB/K", ".2f", lambda case: case.g_over_t_db),
    ("− Boltzmann's constant", "dBW/K/Hz", ".2f", lambda _: BOLTZMANN_DB),
    ("= C/N0", "dBHz", ".2f", lambda case: case.cn0_dbhz),
    ("− Symbol rate", "dBHz", ".2f", lambda case: case.symbol_rate_dbhz),
    ("= Es/N0", "dB", ".2f", lambda case: case.esn0_db),
    ("Eb/N0", "dB", ".2f", lambda case: case.ebn0_db),
    ("Propagation", "ms", ".1f", lambda case: 1e3 * case.propagation_s),
    (
        "Doppler shift to correct, up to",
        "Hz",
        ",.0f",
        lambda case: round(case.doppler_hz or 0) or None,
    ),
)


def budget_grids(points: Sequence[PointResult]) -> Iterator[Grid]:
    """Yield each distinct budget, up to a few."""
    holders: dict[tuple[BudgetCase, ...], PointResult] = {}
    for point in (point for point in points if point.budget):
        holders.setdefault(point.budget, point)
    for cases, point in list(holders.items())[:_MOST_BUDGETS]:
        hertz = cases[0].frequency_hz
        power = 9 if hertz >= 1e9 else 6
        title = f"Link budget at {hertz / math.pow(10, power):.6g} {'G' if power > 6 else 'M'}Hz"
        if len(holders) > 1:
            title += f", for {describe(point.parameters)}"
        if len(holders) > _MOST_BUDGETS:
            title += f" (--json has all {len(holders)})"
        yield _budget(title, cases)


def _budget(title: str, cases: Sequence[BudgetCase]) -> Grid:
    header = []
    for case in cases:
        ranges = [other.range_km for other in cases if other.groups == case.groups]
        end = "Farthest" if case.range_km == max(ranges) else "Nearest"
        words = [", ".join(case.groups)] if len(ranges) < len(cases) else []
        if len(ranges) > 1:
            words.append(end)
        header.append(printable(": ".join(words)) or "Value")
    rows = [
        [name, *(format(value(case) or 0, style) for case in cases), unit]
        for name, unit, style, value in _LINES
        if any(value(case) is not None for case in cases)
    ]
    return Grid(title, ["Line", *header, "Unit"], rows, [False, *[True] * len(cases), False])


def elevation_grid(point: PointResult) -> Grid:
    bands = point.by_elevation
    return of_columns(
        "By elevation",
        [["Elevation (deg)", *(f"{band.from_deg} to {band.to_deg}" for band in bands)]],
        [
            ["Attempts", *(number(band.attempts) for band in bands)],
            ["Share that failed", *(brief(band.attempt_loss_rate) for band in bands)],
            column(METRICS["delay_mean"], (band.delay_mean for band in bands)),
        ],
    )

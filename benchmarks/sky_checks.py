"""Budgets and ranges against 3GPP's, passes against skyfield and theory, and their intervals."""

import math
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from sgp4.api import WGS72, Satrec
from sgp4.exporter import export_tle
from skyfield.api import EarthSatellite, load, wgs84

import sim
from benchmarks.comparison import Comparison, Row, Target
from benchmarks.coverage import SEEDS, Coverage, rows_of
from sim.measure.types import BudgetCase
from sim.scenario import bundled

START = "2026-03-01T00:00Z"
_START_DAYS = 27_819
"""Since the end of 1949, as SGP4 counts."""
_ORBITS = {
    "a low orbit": {"turns": 15.5, "inclination": 51.6},
    "a polar orbit": {"turns": 14.3, "inclination": 98.4},
    "a Molniya orbit": {"turns": 2.006, "inclination": 63.4, "oval": 0.7},
}
_QUIET = {"receiver.model": "collision", "terminals.policy.replicas": 1}
_RUSH: dict[str, Any] = {
    "receiver": {"model": "collision", "cancellation": "hard"},
    "link": {
        "symbol_rate": "500 Bd",
        "orbit": {"altitude": "600 km", "inclination": "98 deg", "min_elevation": "10 deg"},
    },
    "terminals": {
        "count": 100,
        "location": {"latitude": 46, "longitude": 9, "radius": "300 km"},
        "traffic": {"interval": "8 h"},
        "retries": 1,
        "backoff": "2 min",
    },
}
RARE = _RUSH | {
    "terminals": {
        "count": 60,
        "location": {"latitude": 46, "longitude": 9},
        "traffic": {"interval": "8 h"},
        "policy": f"{bundled.folder() / 'pass_spread.py'}:PassSpread",
        "retries": 2,
        "backoff": "2 frames",
    }
}
"""Only a short pass after a long wait loses much."""


def tle(
    turns: float, inclination: float, oval: float = 0.001, number: int = 1, drag: float = 1e-4
) -> tuple[str, str]:
    """Return the lines of a made-up satellite that makes so many `turns` a day from `START`."""
    elements, node, rate = Satrec(), math.radians(40 * number % 360), turns * math.tau / 1440
    shape = oval, math.radians(270), math.radians(inclination), number % math.tau, rate, node
    elements.sgp4init(WGS72, "i", number, _START_DAYS, drag, 0, 0, *shape)
    first, second = export_tle(elements)
    return first, second


def _budget(row: Row) -> BudgetCase:
    orbit = {"altitude": f"{row['altitude_km']} km", "elevation": f"{row['elevation_deg']} deg"}
    link = {"frequency": "2 GHz", "eirp": "23 dBm", "symbol_rate": "360 kBd", "orbit": orbit}
    link["g_over_t"] = row.get("g_over_t_db", "0")
    link["losses_db"] = str(5.2 + float(row.get("atmosphere_db", 0)))
    (point,) = sim.run(sim.load({"link": link, "duration": "1 frame"}, _QUIET), jobs=1).points
    return point.budget[0]


def budgets(rows: Sequence[Row]) -> Iterator[Target]:
    for row in rows:
        ours, case = _budget(row), "{altitude_km} km, G/T {g_over_t_db} dB/K".format(**row)
        for name in "free_space_db", "esn0_db":
            theirs = float(row[name])
            yield Target(f"{case}, {name}", getattr(ours, name), theirs - 0.1, theirs + 0.1)


def ranges(rows: Sequence[Row]) -> Iterator[Target]:
    for row in rows:
        case, theirs = "From {altitude_km} km at {elevation_deg}°".format(**row), row["range_km"]
        yield Target(case, _budget(row).range_km, 0.999 * float(theirs), 1.001 * float(theirs))


def passes(_: Sequence[Row], days: int = 5) -> Iterator[Target | Comparison]:
    for name, shape in _ORBITS.items():
        lines = tle(**shape)  # type: ignore[arg-type]
        ours, theirs = _our_passes(lines, days), _skyfields(lines, days)
        worst = np.abs(np.subtract(ours, theirs)).max() if len(ours) == len(theirs) else math.inf
        yield Target(f"Seconds from skyfield, {name}", worst, 0, 1, f"{len(ours)} events")
    yield _wait_at_the_pole(days)


def _our_passes(lines: tuple[str, str], days: int) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "one.tle")).write_text("\n".join(lines))
        keys = {
            "link": {"orbit": {"file": file, "start": START, "min_elevation": "10 deg"}},
            "terminals": {"location": {"latitude": 45, "longitude": 7}, "traffic": {"load": 0}},
        }
        changes = _QUIET | {"warmup": "0 s", "duration": f"{days} d"}
        (point,) = sim.run(sim.load(keys, changes), jobs=1).points
    return [time_s for span in point.passes for time_s in span if 0 < time_s < days * 86_400]


def _skyfields(lines: tuple[str, str], days: int) -> list[float]:
    """It can miss a pass near either end of its search, so that is a day wider."""
    scale = load.timescale()
    before, start, after = (scale.utc(2026, 3, day) for day in (0, 1, 2 + days))
    found = EarthSatellite(*lines, ts=scale).find_events(wgs84.latlon(45, 7), before, after, 10)
    times_s = (86_400 * (time - start) for time, event in zip(*found, strict=True) if event != 1)
    return [time_s for time_s in times_s if 0 < time_s < days * 86_400]


def _wait_at_the_pole(days: int) -> Comparison:
    """Each turn of P seconds is in view for V, so the mean wait is (P - V)² / 2P."""
    earth_km, radius_km, mask = 6371, 6371 + 800, math.radians(10)
    period_s = math.tau * math.sqrt(radius_km**3 / 398_600.4418)
    seen_s = period_s * (math.acos(earth_km / radius_km * math.cos(mask)) - mask) / math.pi
    keys: dict[str, Any] = {
        "link": {"orbit": {"altitude": "800 km", "inclination": 90, "min_elevation": 10}},
        "terminals": {"count": 1000, "location": {"latitude": 90, "longitude": 0}},
        "duration": f"{14 * days * period_s} s",
    }
    changes = {"receiver.model": "collision", "receiver.max_collision": 10_000}
    scenario = sim.load(keys, changes | {"terminals.traffic.interval": "12 h"})
    (point,) = sim.run(scenario, jobs=1).points
    dark_s, wait_s = period_s - seen_s, (period_s - seen_s) ** 2 / (2 * period_s)
    error = math.sqrt((dark_s**3 / (3 * period_s) - wait_s**2) / point.counts.delivered)
    ours = point.metrics["pass_wait_mean"].value or 0
    return Comparison("Mean wait under a polar orbit at the pole", ours, error, wait_s, 0)


def opened(estimate: sim.Estimate) -> sim.Estimate:
    """Few passes often give no upper end, which claims nothing."""
    return replace(estimate, high=math.inf) if estimate.high is None else estimate


def coverage(_: Sequence[Row], seeds: int = SEEDS) -> Iterator[Coverage]:
    """The true values are those of 2,000 other days. Passes take turns, so intervals are wide."""
    metrics = "packet_loss_rate", "energy_per_packet", "delay_mean", "delay_p99"
    stop = {"duration": "50 d", "stop": {"lost_packets": 100}}
    studies: tuple[tuple[dict[str, Any], dict[str, Any]], ...] = (
        (_RUSH, {"A rush, stop rule": stop, "A rush, 8 replications": {"replications": 8}}),
        (RARE, {"Rare loss, 5 days": {"duration": "5 d"}}),
    )
    for keys, cases in studies:
        (point,) = sim.run(keys | {"seed": 10**6, "duration": "50 d", "replications": 40}).points
        truths = {name: each.value or 0 for name, each in point.metrics.items()}
        for case, own in cases.items():
            points = sim.run(keys | own | {"sweep": {"seed": range(1, seeds + 1)}}).points
            runs = [{name: opened(each.metrics[name]) for name in metrics} for each in points]
            for row in rows_of(case, runs, truths, metrics=metrics):
                yield row._replace(most_width=math.inf)

"""Independent frames and the SINR model, against reference values, theory and the network."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import yaml

import mac
from benchmarks.comparison import Comparison, Row, measure

_LOSS = "packet_loss_rate"
_RECEIVERS: dict[str, dict[str, Any]] = {
    "collision": {"model": "collision", "cancellation": "hard"},
    "sinr": {"model": "sinr", "cancellation": "hard"},
    "table": {"model": "table", "max_collision": 4},
    "waveform": {"max_collision": 4},
    "waveform, soft": {"cancellation": "soft"},
}


def _irsa(
    degrees: str, slots: int, load: float, frames: float, traffic: str = "poisson"
) -> dict[str, Any]:
    return {
        "experiment": "frames",
        "duration": f"{round(frames)} frames",
        "frame.slots": slots,
        "terminals.traffic": {"model": traffic, "load": load},
        "terminals.policy": {"name": "irsa", "degrees": yaml.safe_load(degrees)},
        "receiver": {"model": "collision", "cancellation": "hard"},
    }


def sinr(rows: Sequence[Row], effort: float = 1, jobs: int | None = None) -> Iterator[Comparison]:
    cases = [
        _irsa(
            "{" + row["degrees"].replace(" ", ", ").replace(":", ": ") + "}",
            int(row["slots"]),
            float(row["load"]),
            400_000 * effort,
        )
        | {f"channel.{key}": row[key] for key in ("fading", "esn0_db", "spread_db")}
        | {f"receiver.{key}": row[key] for key in ("threshold_db", "residual", "combining")}
        | {"receiver": {"model": "sinr", "cancellation": "hard"}}
        for row in rows
    ]
    for row, ours in zip(rows, measure(cases, _LOSS, jobs), strict=True):
        case = "load {load}, {fading}, spread {spread_db}, residual {residual}, {combining}"
        theirs = float(row["loss"]), float(row["standard_error"])
        yield Comparison.at_size(case.format(**row), ours, *theirs, 400_000 * effort / 200_000)


def floors(rows: Sequence[Row], effort: float = 1, jobs: int | None = None) -> Iterator[Comparison]:
    cases = [_irsa(r["degrees"], 200, float(r["load"]), 2e7 * effort, r["traffic"]) for r in rows]
    for row, ours in zip(rows, measure(cases, _LOSS, jobs), strict=True):
        case, theirs = f"{row['degrees']}, load {row['load']}", (row["loss"], row["standard_error"])
        # On the floor, packets are lost in pairs, whose number is Poisson.
        error = math.sqrt(2 * float(row["loss"]) / (2e7 * effort * 200 * float(row["load"])))
        yield Comparison(f"{case}, simulated", ours, error, *map(float, theirs))
        degrees, constant = yaml.safe_load(row["degrees"]), row["traffic"] == "constant"
        floor = mac.error_floor(degrees, 200, float(row["load"]), constant=constant)
        yield Comparison(f"{case}, stopping sets", floor, 0, *map(float, theirs))


def crossings(rows: Sequence[Row]) -> Iterator[Comparison]:
    """Find the load that loses 1e-3, on the line through the losses 1 % to each side of theirs."""
    for row in rows:
        loads = [float(row["load"]) * factor for factor in (0.99, 1.01)]
        low, high = measure([_irsa(row["degrees"], 200, x, 4e6) for x in loads], _LOSS, None)
        slope = math.log(high / low) / (loads[1] - loads[0])
        ours = loads[0] + math.log(1e-3 / low) / slope
        theirs = float(row["load"]), float(row["standard_error"])
        yield Comparison.at_size(f"{row['degrees']}, load at a loss of 1e-3", ours, *theirs, 1)


def capture(rows: Sequence[Row]) -> Iterator[Comparison]:
    for row in rows:
        ours = mac.capture_threshold(yaml.safe_load(row["degrees"]), 20, 3, 0.01)
        yield Comparison(row["degrees"], ours, 0, float(row["load"]), 0)


def network(rows: Sequence[Row]) -> Iterator[Comparison]:
    """Set the loss of independent frames beside that of the network, on each receiver model."""
    for row in rows:
        case = {
            "receiver": _RECEIVERS[row["receiver"]],
            "duration": f"{row['frames']} frames",
            "terminals.traffic": {"model": row["traffic"], "load": row["load"]},
        }
        ours, theirs = measure([case | {"experiment": "frames"}, case], _LOSS, None)
        name = "{receiver}, {traffic}, load {load}".format(**row)
        yield Comparison.at_size(name, ours, theirs, float(row["standard_error"]), 1)

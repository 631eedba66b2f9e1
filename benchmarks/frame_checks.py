"""Independent frames and the SINR model, against reference values, theory and the network."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import yaml

import mac
from benchmarks.comparison import Comparison, Row, measure

_LOSS = "packet_loss_rate"
_RECEIVERS: dict[str, tuple[dict[str, Any], float, int]] = {
    "collision": ({"model": "collision", "cancellation": "hard"}, 0.6, 20_000),
    "sinr": ({"model": "sinr", "cancellation": "hard"}, 1.5, 10_000),
    "table": ({"model": "table", "max_collision": 4}, 1.2, 10_000),
    "waveform": ({"max_collision": 4}, 1.2, 2000),
    "waveform, soft": ({"cancellation": "soft"}, 3.8, 600),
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
        yield Comparison(
            case.format(**row), *ours, float(row["loss"]), float(row["standard_error"])
        )


def floors(rows: Sequence[Row], effort: float = 1, jobs: int | None = None) -> Iterator[Comparison]:
    cases = [_irsa(r["degrees"], 200, float(r["load"]), 2e7 * effort, r["traffic"]) for r in rows]
    for row, ours in zip(rows, measure(cases, _LOSS, jobs), strict=True):
        case, theirs = f"{row['degrees']}, load {row['load']}", (row["loss"], row["standard_error"])
        yield Comparison(f"{case}, simulated", *ours, *map(float, theirs))
        degrees, constant = yaml.safe_load(row["degrees"]), row["traffic"] == "constant"
        floor = mac.error_floor(degrees, 200, float(row["load"]), constant=constant)
        yield Comparison(f"{case}, stopping sets", floor, 0, *map(float, theirs))


def crossings(rows: Sequence[Row]) -> Iterator[Comparison]:
    """Find the load that loses 1e-3, on the line through the losses 1 % to each side of theirs."""
    for row in rows:
        loads = [float(row["load"]) * factor for factor in (0.99, 1.01)]
        (low, a), (high, b) = measure(
            [_irsa(row["degrees"], 200, x, 4e6) for x in loads], _LOSS, None
        )
        slope = math.log(high / low) / (loads[1] - loads[0])
        ours, error = loads[0] + math.log(1e-3 / low) / slope, max(a / low, b / high) / abs(slope)
        theirs = float(row["load"]), float(row["standard_error"])
        yield Comparison(f"{row['degrees']}, load at a loss of 1e-3", ours, error, *theirs)


def capture(rows: Sequence[Row]) -> Iterator[Comparison]:
    for row in rows:
        ours = mac.capture_threshold(yaml.safe_load(row["degrees"]), 20, 3, 0.01)
        yield Comparison(row["degrees"], ours, 0, float(row["load"]), 0)


def network(_: Sequence[Row] = ()) -> Iterator[Comparison]:
    """Set the loss of independent frames beside that of the network, on each receiver model."""
    for name, (receiver, load, frames) in _RECEIVERS.items():
        keys = {"receiver": receiver, "duration": f"{frames} frames"}
        for traffic in "poisson", "constant":
            case = keys | {"terminals.traffic": {"model": traffic, "load": load}}
            ours, theirs = measure([case | {"experiment": "frames"}, case], _LOSS, None)
            yield Comparison(f"{name}, {traffic}, load {load}", *ours, *theirs)

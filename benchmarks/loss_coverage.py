"""How often the intervals of loss and throughput hold, where frames fail whole."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

import sim
from benchmarks.comparison import Row
from benchmarks.coverage import MOST_WIDTH, Coverage, rows_of

SEEDS = 150
LEAST_HELD = 0.9
_IRSA = {"frame.slots": 200, "terminals.policy.replicas": 3}
_RECEIVERS: dict[str, dict[str, Any]] = {
    "collision": _IRSA | {"receiver": {"model": "collision", "cancellation": "hard"}},
    "sinr": _IRSA
    | {
        "frame.slots": 50,
        "channel": {"fading": "none", "esn0_db": 10, "spread_db": 2},
        "receiver": {"model": "sinr", "threshold_db": 0, "cancellation": "hard"},
    },
    # Real bits, in frames and words short enough for half a million frames a row.
    "soft": {"frame.slots": 5, "code": "nr-128-64", "receiver.cancellation": "soft"},
}


class Case(NamedTuple):
    receiver: str
    region: str
    traffic: str
    load: float
    short: int
    """The frames of a short fixed run."""
    loss: float = 0
    """The true one, if an independent program has given it."""
    long: int = 0
    """Otherwise it is that of so many other frames of ours."""
    keys: dict[str, Any] | None = None


CASES = (
    Case("collision", "floor", "constant", 0.3, 1000, loss=4.82e-5),
    Case("collision", "floor", "poisson", 0.4, 1000, long=20_000_000),
    Case("collision", "knee", "constant", 0.65, 1000, loss=3.34e-4),
    Case("collision", "knee", "poisson", 0.55, 1000, loss=1.99e-4),
    Case("collision", "past the knee", "poisson", 0.7, 1000, loss=4.83e-2),
    Case("sinr", "floor", "constant", 0.8, 1000, long=10_000_000),
    Case("sinr", "floor", "poisson", 0.6, 1000, long=10_000_000),
    Case("sinr", "knee", "constant", 1.24, 1000, long=10_000_000),
    Case("sinr", "knee", "poisson", 1.0, 1000, long=10_000_000),
    Case("soft", "floor", "constant", 1, 100, long=60_000, keys={"channel.snr_db": 7}),
    Case("soft", "floor", "poisson", 1, 100, long=60_000, keys={"channel.snr_db": 7}),
    Case("soft", "knee", "constant", 3.8, 100, long=60_000),
    Case("soft", "knee", "poisson", 2.8, 100, long=60_000),
)
_CAP: dict[str, Any] = {"duration": "1e8 frames"}
_RULES = {
    "20 lost": _CAP | {"stop": {"lost_packets": 20}},
    "precision": _CAP | {"stop": {"precision": "50 %", "metric": "packet_loss_rate"}},
}


def rows(
    case: Case, seeds: int = SEEDS, rules: Sequence[str] = tuple(_RULES), jobs: int | None = None
) -> Iterator[Coverage]:
    """A short run's width counts only if some seed's drew no warning, and is then of those."""
    traffic = {"model": case.traffic, "load": case.load}
    keys: dict[str, Any] = {"experiment": "frames", "terminals.traffic": traffic}
    keys |= _RECEIVERS[case.receiver]
    keys |= case.keys or {}
    loss = case.loss or _long_run(keys, case.long)
    truths = {"packet_loss_rate": loss, "throughput": case.load * (1 - loss)}
    endings: dict[str, dict[str, Any]] = {
        f"{case.short} frames": {"duration": f"{case.short} frames"}
    }
    for ending, own in (endings | {rule: _RULES[rule] for rule in rules}).items():
        points = sim.run(
            sim.load({"sweep": {"seed": range(1, seeds + 1)}}, keys | own), jobs=jobs
        ).points
        name = f"{case.receiver}, {case.region}, {case.traffic}, {ending}"
        of_loss, of_throughput = rows_of(
            name, [p.metrics for p in points], truths, "", list(truths)
        )
        unwarned = [p for p in points if all(note.code != "rare_loss" for note in p.diagnoses)]
        frames = np.median([point.slots for point in points]) / keys["frame.slots"]
        detail = f"{frames:,.0f} frames, {1 - len(unwarned) / seeds:.0%} warned"
        width = _width(unwarned, points) if unwarned else of_loss.width
        most = MOST_WIDTH if unwarned else math.inf
        yield of_loss._replace(width=width, most_width=most, least_held=LEAST_HELD, detail=detail)
        yield of_throughput._replace(most_width=math.inf, least_held=LEAST_HELD)


def _width(some: Sequence[sim.PointResult], every: Sequence[sim.PointResult]) -> float:
    losses = [[*vars(p.metrics["packet_loss_rate"]).values()] for p in (*some, *every)]
    value, low, high = np.array(losses, float).T
    return float(np.median((high - low)[: len(some)]) / (2 * 1.96 * value[len(some) :].std(ddof=1)))


def _long_run(keys: dict[str, Any], frames: int) -> float:
    (point,) = sim.run(sim.load({}, keys | {"seed": 10**6, "duration": f"{frames} frames"})).points
    return point.metrics["packet_loss_rate"].value or 0


def coverage(_: Sequence[Row]) -> Iterator[Coverage]:
    for case in CASES:
        yield from rows(case)

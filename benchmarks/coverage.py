"""How often our 95 % intervals hold the true value, over many seeds."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

import sim
from benchmarks import plain_aloha

SEEDS = 200
LEAST_HELD, MOST_WIDTH = 0.88, 2.0
_METRICS = ("packet_loss_rate", "energy_per_packet", "delay_mean", "delay_p99")
_BURST = {
    "receiver": {"model": "collision"},
    "warmup": 0,
    "duration": "300 frames",
    "terminals": {
        "count": 300,
        "traffic": {"model": "burst", "window": "4 s"},
        "policy": {"replicas": 1},
        "retries": 4,
        "backoff": "1 s",
    },
}


class Coverage(NamedTuple):
    case: str
    truth: float
    held: float
    width: float
    """The median interval over the ideal one, which is 1.96 deviations between seeds to a side."""
    fault: str = ""
    most_width: float = MOST_WIDTH
    least_held: float = LEAST_HELD
    detail: str = ""

    @property
    def ok(self) -> bool:
        return self.held >= self.least_held and self.width <= self.most_width and not self.fault

    def __str__(self) -> str:
        verdict = "ok" if self.ok else f"FAILS {self.fault}"
        return (
            f"{self.case:<66}true {self.truth:<11.4g}held {self.held:<7.1%}"
            f"width {self.width:.2f}  {verdict}  {self.detail}"
        ).rstrip()


def rows_of(
    case: str,
    runs: Sequence[Mapping[str, sim.Estimate]],
    truths: Mapping[str, float],
    fault: str = "",
    metrics: Sequence[str] = _METRICS,
) -> Iterator[Coverage]:
    """An interval with a missing end counts as a miss."""
    for metric in metrics:
        value, low, high = np.array([[*vars(run[metric]).values()] for run in runs], float).T
        held = np.mean((low <= truths[metric]) & (truths[metric] <= high))
        width = np.nanmedian(high - low) / (2 * 1.96 * np.nanstd(value, ddof=1))
        yield Coverage(f"{case}, {metric}", truths[metric], float(held), float(width), fault)


def _aloha(load: float, retries: int) -> dict[str, Any]:
    group = {"count": 10**7, "policy": {"replicas": 1}, "traffic": {"load": load}}
    return {"receiver": {"model": "collision"}, "terminals": group | {"retries": retries}}


def _over_seeds(keys: Mapping[str, Any], seeds: int) -> Sequence[sim.PointResult]:
    return sim.run({**keys, "sweep": {"seed": range(1, seeds + 1)}}).points


def _with_retries(load: float, retries: int, seeds: int) -> Iterator[Coverage]:
    keys, truths = _aloha(load, retries), plain_aloha.true_values(load, retries)
    case = f"Load {load}, {retries} retries"
    rule = {"duration": "1e5 frames", "stop": {"precision": "5 %", "metric": "delay_mean"}}
    yield from rows_of(
        f"{case}, stop rule", [p.metrics for p in _over_seeds(keys | rule, seeds)], truths
    )
    frames = 40 * retries * (plain_aloha.ROUND_TRIP + plain_aloha.BACKOFF)  # the shortest allowed
    points = _over_seeds(keys | {"duration": f"{frames} frames"}, seeds)
    warned = any(note.code == "short_run" for point in points for note in point.diagnoses)
    runs = [point.metrics for point in points]
    yield from rows_of(f"{case}, {frames} frames", runs, truths, "with a warning" if warned else "")


def _burst(seeds: int) -> Iterator[Coverage]:
    """The true values are those of 5,000 other runs."""
    many = sim.run(_BURST | {"replications": 1000, "sweep": {"seed": range(10**6, 10**6 + 5)}})
    truths = {m: float(np.mean([p.metrics[m].value or 0 for p in many.points])) for m in _METRICS}
    points = _over_seeds(_BURST | {"replications": 8}, seeds)
    yield from rows_of("A burst, 8 replications", [point.metrics for point in points], truths)


def _difference(seeds: int) -> Iterator[Coverage]:
    """The two variants have warm-ups and batches of different lengths."""
    variants = {"two": {}, "three": {"terminals.retries": 3}}
    points = _over_seeds(_aloha(0.25, 2) | {"duration": "2000 frames", "variants": variants}, seeds)
    two, three = (plain_aloha.true_values(0.25, retries) for retries in (2, 3))
    truths = {metric: three[metric] - two[metric] for metric in _METRICS}
    yield from rows_of("3 retries minus 2", [p.difference for p in points[seeds:]], truths)


def coverage(rows: Sequence[Mapping[str, str]], seeds: int = SEEDS) -> Iterator[Coverage]:
    for row in rows:
        yield from _with_retries(float(row["load"]), int(row["retries"]), seeds)
    yield from _burst(seeds)
    yield from _difference(seeds)

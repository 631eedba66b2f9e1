"""The difference between two points that share their randomness."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from phy.arrays import Floats, Indices
from sim.results.arrays import Array
from sim.results.batches import FEWEST_BATCHES
from sim.results.intervals import Design, Figure
from sim.results.types import Estimate, PointResult
from sim.scenario.sweep import VARIANT

_FEWEST_SHARED = 4


@dataclass(frozen=True, eq=False)
class Errors:
    """Where the error of each of a point's metrics comes from."""

    spans: Array = field(default_factory=lambda: np.zeros((0, 3)))
    """(batches, 3): each batch's run, and its start and length in seconds."""
    batches: dict[str, Array] = field(default_factory=dict)
    table: dict[str, Array] = field(default_factory=dict)
    """What each share of a table adds."""

    @classmethod
    def of(cls, figures: Mapping[str, Figure], spans: Floats, design: Design) -> "Errors":
        batches = {name: figure.errors for name, figure in figures.items() if figure.errors.size}
        return cls(spans, batches, {name: design.table_errors(e) for name, e in batches.items()})


@dataclass(frozen=True)
class Finding:
    """A point's result, with what it takes to set it against another."""

    result: PointResult
    errors: Errors = field(default_factory=Errors, compare=False)


def independent_runs(count: int) -> Floats:
    """Return the `Errors.spans` of batches that have nothing to do with each other."""
    return np.column_stack([np.arange(count), np.zeros(count), np.ones(count)])


def with_differences(findings: Sequence[Finding]) -> list[PointResult]:
    """Return the results, where each later variant has its `difference` from the first."""
    firsts: dict[str, Finding] = {}
    results = []
    for own in findings:
        result = own.result
        variant = result.parameters.get(VARIANT)
        swept = repr({key: value for key, value in result.parameters.items() if key != VARIANT})
        first = firsts.setdefault(swept, own)
        if variant != first.result.parameters.get(VARIANT):
            result = replace(result, difference=difference(own, first))
        results.append(result)
    return results


def difference(own: Finding, other: Finding) -> dict[str, Estimate]:
    """Return own - other for each metric of both.

    The interval is Zou and Donner's: it combines the margins a and b of the two intervals as
    sqrt(a² + b² - 2ρab), where ρ is the correlation of the two over their batches. So it keeps
    the lopsidedness of a rare loss or a percentile.
    """
    clusters = _shared_batches(own.errors.spans, other.errors.spans)
    found = {}
    for name, a in own.result.metrics.items():
        if (b := other.result.metrics.get(name)) is None:
            continue
        found[name] = paired(a, b, _correlation(name, own.errors, other.errors, clusters))
    return found


def paired(a: Estimate, b: Estimate, rho: float) -> Estimate:
    """Return a - b, for errors whose correlation is `rho`."""
    if a.value is None or b.value is None:
        return Estimate()
    value = a.value - b.value
    down, up = _margin(a, a.low, b, b.high, rho), _margin(a, a.high, b, b.low, rho)
    return Estimate(
        value, None if down is None else value - down, None if up is None else value + up
    )


def _margin(
    a: Estimate, a_end: float | None, b: Estimate, b_end: float | None, rho: float
) -> float | None:
    if a_end is None or b_end is None:
        return None
    x, y = abs(a_end - (a.value or 0)), abs(b_end - (b.value or 0))
    return math.sqrt(max(x * x + y * y - 2 * rho * x * y, 0))


def _shared_batches(own: Floats, other: Floats) -> tuple[Indices, Indices] | None:
    """Return for each batch of two points the cluster that holds it, or None if they share too few.

    Points can differ in their warm-up, their length and their batches. A cluster is then a run,
    or a batch of the point whose batches are longer.
    """
    if not len(own) or not len(other):
        return None
    if own.shape == other.shape and np.allclose(own, other):
        return np.arange(len(own)), np.arange(len(own))
    if own[-1, 0] or other[-1, 0]:
        runs = own[:, 0].astype(np.int64), other[:, 0].astype(np.int64)
        return runs if own[-1, 0] and other[-1, 0] else None
    coarse = max(own, other, key=lambda spans: spans[:, 2].mean())
    edges = np.append(coarse[:, 1], coarse[-1, 1] + coarse[-1, 2])
    if not np.allclose(own[0, 1], other[0, 1]):  # fewer edges cut fewer batches in two
        edges = edges[:: max(len(coarse) // FEWEST_BATCHES, 1)]
    a, b = (np.searchsorted(edges, spans[:, 1] + spans[:, 2] / 2) for spans in (own, other))
    return (a, b) if np.intersect1d(a, b).size >= _FEWEST_SHARED else None


def _correlation(
    name: str, own: Errors, other: Errors, clusters: tuple[Indices, Indices] | None
) -> float:
    if clusters is None or name not in own.batches or name not in other.batches:
        return 0.0
    size, shares = 1 + max(map(max, clusters)), max(own.table[name].size, other.table[name].size)
    a, b = (
        np.append(
            np.bincount(cluster, errors.batches[name], size),
            errors.table[name] if errors.table[name].size else np.zeros(shares),
        )
        for errors, cluster in zip((own, other), clusters, strict=True)
    )
    scale = math.sqrt((a @ a) * (b @ b))
    return float(a @ b / scale) if scale else 0.0

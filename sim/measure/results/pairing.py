"""The difference between two points that share their randomness."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sim.measure.batches import FEWEST_BATCHES
from sim.measure.results.point_record import PointRecord, Residuals
from sim.measure.types import PointResult
from sim.scenario.sweep import VARIANT
from sim.stats import mover
from sim.stats.arrays import Floats, Indices
from sim.stats.estimate import Estimate

_FEWEST_SHARED = 4
"""The fewest common batches for a paired difference. With fewer, a correlation is mostly noise."""


def with_differences(records: Sequence[PointRecord]) -> list[PointResult]:
    """Return the results, where each later variant has its `difference` from the first."""
    firsts: dict[str, PointRecord] = {}
    results = []
    for own in records:
        result = own.result
        variant = result.parameters.get(VARIANT)
        swept = repr({key: value for key, value in result.parameters.items() if key != VARIANT})
        first = firsts.setdefault(swept, own)
        if variant != first.result.parameters.get(VARIANT):
            result = replace(result, difference=difference(own, first))
        results.append(result)
    return results


def difference(own: PointRecord, other: PointRecord) -> dict[str, Estimate]:
    """Return own - other for each metric of both, with their correlation over shared units."""
    clusters = _shared_batches(own.errors.spans, other.errors.spans)
    return {
        name: mover.difference(a, b, _correlation(name, own.errors, other.errors, clusters))
        for name, a in own.result.metrics.items()
        if (b := other.result.metrics.get(name))
    }


def _shared_batches(own: Floats, other: Floats) -> tuple[Indices, Indices] | None:
    """Map both points' batches to common clusters, or return None if they share too few.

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
    name: str, own: Residuals, other: Residuals, clusters: tuple[Indices, Indices] | None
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
    return mover.correlation(a.astype(np.float64), b.astype(np.float64))

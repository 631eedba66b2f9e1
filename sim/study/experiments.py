"""The experiments that need no network: single collisions, and the paper's bound."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

import mac
from phy import gf2
from sim.network.models import table_store
from sim.network.models.sampler import Collisions, CollisionSampler
from sim.results import intervals
from sim.results.batches import BATCHES
from sim.results.headers import header_metrics
from sim.results.intervals import CONSECUTIVE, Figure
from sim.results.pairing import Errors, Finding, independent_runs
from sim.results.types import Counts, Estimate, PointResult
from sim.scenario.schema import Settings
from sim.scenario.traffic import Steady
from sim.study.progress import Report
from sim.study.stopping import relative_width

_CHUNK = 32
_ROUND = 8
"""Chunks between two looks at the precision."""


def run_slots(settings: Settings, threads: int, report: Report) -> Finding:
    """Count the innovative and the singly decoded packets of many independent collisions."""
    sampler, users = CollisionSampler(settings, settings.seed), settings.users
    total = settings.duration.slots(settings.frame.slots, settings.slot_s) * settings.replications
    sums, headers = np.zeros((3, BATCHES)), np.zeros((BATCHES, 5))
    slots, innovative, decoded = sums
    done, stopped_by = 0, "duration"

    def chunk(start: int) -> Collisions:
        return sampler.sample(users, start // _CHUNK, min(_CHUNK, total - start))

    with ThreadPoolExecutor(threads) as pool:
        while done < total and stopped_by == "duration":
            for sample in pool.map(chunk, range(done, min(done + _ROUND * _CHUNK, total), _CHUNK)):
                sizes = np.bitwise_count(sample.subsets)
                sums[:, : len(sizes)] += [
                    np.ones(len(sizes)),
                    (sizes > 0).sum(1),
                    (sizes == 1).sum(1),
                ]
                headers[done // _CHUNK % BATCHES] += (len(sizes), *sample.headers)
                done += len(sizes)
                report(done / total)
            precision = settings.stop.precision
            if precision and relative_width(intervals.ratio(innovative, slots)) <= precision:
                stopped_by = "precision"
    metrics = {
        "innovative": _per_slot(innovative, slots, users),
        "decoded": _per_slot(decoded, slots, users),
    }
    if settings.receiver.headers == "detected":
        metrics |= header_metrics(headers[:, 1:], headers[:, 0], CONSECUTIVE)
    singles, notes = int(decoded.sum()), []
    if users > settings.collision_limit:
        notes.append(
            "Collisions of this size are discarded: see receiver.max_collision and decoder."
        )
    counts = Counts(done * users, singles, done * users - singles)
    plain = {name: figure.plain() for name, figure in metrics.items()}
    return Finding(
        PointResult(plain, counts, slots=done, stopped_by=stopped_by, notes=tuple(notes)),
        Errors.of(metrics, independent_runs(BATCHES), CONSECUTIVE),
    )


def _per_slot(packets: np.ndarray, slots: np.ndarray, users: int) -> Figure:
    return intervals.share(packets, slots * users, slots.sum()).scaled(users)


def run_bound(settings: Settings) -> Finding:
    """Evaluate the paper's bound, with each p̃_K measured on the decoder's table."""
    (group,) = settings.terminals
    assert isinstance(group.traffic, Steady)
    load = group.traffic.rate(group.count, settings.slot_s)
    tables = table_store.tables(settings).values()
    chances = [_best_chance(table) for table in tables]
    value, *ends = (
        mac.throughput_bound(load, settings.frame.slots, group.policy.create().p, decodable)
        for decodable in np.array([(c.value, c.low, c.high) for c in chances]).T.tolist()
    )
    throughput = Estimate(value, min(value, *ends), max(value, *ends))
    metrics = {"throughput": throughput, "sum_rate": throughput.scaled(settings.code.load().rate)}
    slots = sum(len(table.gains) for table in tables)
    return Finding(PointResult(metrics, slots=slots, stopped_by="duration"))


def _best_chance(table: table_store.Table) -> Estimate:
    """Return p̃_K: over all i, the best chance to decode the XOR of the i strongest of K users."""
    count, users = table.subsets.shape
    spans = map(gf2.Span, table.subsets.tolist())
    found = np.array([[(2 << i) - 1 in span for i in range(users)] for span in spans])
    best = found[:, found.sum(axis=0).argmax()].reshape(-1, BATCHES).sum(axis=0)
    return intervals.share(best.astype(np.float64), np.full(BATCHES, count / BATCHES), count)

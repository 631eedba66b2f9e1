"""The paper's throughput bound."""

import numpy as np

import mac
from phy import gf2
from sim.measure.batches import BATCHES
from sim.measure.results.point_record import PointRecord
from sim.measure.types import PointResult
from sim.radio.stores import table_store
from sim.scenario.radio import Radio
from sim.scenario.schema.settings import Settings
from sim.stats.estimate import Estimate
from sim.stats.proportions import Proportion
from sim.stats.units import Units
from sim.study.experiments.run import Run
from sim.study.progress import Report


def run_bound(settings: Settings, run: Run, report: Report) -> PointRecord:
    """Evaluate the paper's bound, with each p̃_K measured on the decoder's table."""
    (group,) = settings.terminals
    load = settings.load_of(group)
    tables = table_store.tables(Radio(settings).setup).values()
    chances = [_best_chance(table) for table in tables]
    value, *ends = (
        mac.throughput_bound(load, settings.frame.slots, group.policy.create().p, decodable)
        for decodable in np.array([(c.value, c.low, c.high) for c in chances]).T.tolist()
    )
    throughput = Estimate(value, min(value, *ends), max(value, *ends))
    metrics = {"throughput": throughput, "sum_rate": throughput.scaled(settings.rate)}
    slots = sum(len(table.gains) for table in tables)
    return PointRecord(PointResult(metrics, slots=slots, stopped_by="duration"))


def _best_chance(table: table_store.Table) -> Estimate:
    """Return p̃_K: over all i, the best chance to decode the XOR of the i strongest of K users."""
    count, users = table.subsets.shape
    spans = map(gf2.Span, table.subsets.tolist())
    found = np.array([[(2 << i) - 1 in span for i in range(users)] for span in spans])
    best = found[:, found.sum(axis=0).argmax()].reshape(-1, BATCHES).sum(axis=0)
    units = Units.of({"decoded": best, "slots": np.full(BATCHES, count / BATCHES)})
    return Proportion(units, units["decoded"], units["slots"], 1 / count).estimate()

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import scipy

import sim
from sim.measure.results.old_points import migrated
from sim.measure.results.point_record import PointRecord, Residuals
from sim.measure.results.pooling import over_seeds
from sim.study.execution.study import Study
from sim.study.running import conduct
from sim.views import grids
from tests.support import LOSSLESS, aloha

SEEDS = {"duration": "100 frames", "sweep": {"seed": [1, 2, 3, 4, 5]}}


def pooled(keys):
    conducted = conduct(sim.load(keys), Study(jobs=1))
    return conducted.results.points, conducted.pooled.points


def test_seeds_are_pooled_by_their_counts_with_students_interval():
    runs, (one,) = pooled(aloha(0.8) | SEEDS)
    values = [run.metrics["offered_load"].value for run in runs]
    expected = scipy.stats.t.interval(0.95, 4, np.mean(values), scipy.stats.sem(values))
    assert (one.metrics["offered_load"].low, one.metrics["offered_load"].high) == pytest.approx(
        expected
    )
    lost, delivered = np.sum([(run.counts.lost, run.counts.delivered) for run in runs], axis=0)
    assert (one.counts.lost, one.slots, one.parameters) == (lost, 5000, {})
    assert one.metrics["packet_loss_rate"].value == pytest.approx(lost / (lost + delivered))
    assert one.metrics["energy_per_packet"].value == pytest.approx(1 + lost / delivered)


def test_seeds_without_a_loss_bound_it_by_all_their_frames():
    _, (one,) = pooled(LOSSLESS | SEEDS | {"terminals": {"traffic": "constant"}})
    assert (1 - one.metrics["packet_loss_rate"].high) ** 500 == pytest.approx(0.025)


def test_pooled_variants_are_paired_seed_by_seed():
    variants = {"a": {}, "b": {"terminals.traffic.load": 0.9}}
    runs, (_, second) = pooled(aloha(0.8) | SEEDS | {"variants": variants})
    a, b = np.reshape([run.metrics["offered_load"].value for run in runs], (2, 5))
    gap = second.difference["offered_load"]
    assert (gap.low, gap.high) == pytest.approx(scipy.stats.ttest_rel(b, a).confidence_interval())


def test_an_unstable_group_stays_so_and_a_repeated_seed_counts_once():
    groups = [{"count": 1, "queue_limit": 10**6}, {}]
    _, (one,) = pooled(LOSSLESS | SEEDS | {"terminals": groups, "sweep": {"seed": [1, 2, 2]}})
    assert [group.unstable for group in one.groups.values()] == [True, False]
    assert (one.slots, one.metrics["delay_mean"]) == (2000, sim.Estimate())


def test_a_percentile_is_that_of_all_seeds_packets_together(tmp_path):
    keys = aloha(0.3, retries=3) | SEEDS
    traces = sim.run(keys, out=tmp_path, jobs=1, trace=True)
    packets = pd.concat(traces.trace(at)["packets"].to_pandas() for at in range(5))
    delivered = packets[packets.measured & (packets.fate == "delivered")]
    delays = delivered.finished_s - delivered.generated_s
    (one,) = pooled(keys)[1]
    assert one.metrics["delay_p95"].value == pytest.approx(delays.quantile(0.95), rel=3e-3)


def test_old_seeds_pool_also_where_only_some_show_their_tables_error():
    (result,) = sim.run(aloha(0.5) | {"duration": "1e5 frames", "experiment": "frames"}).points

    def stored(seed, table):
        errors = Residuals(table={"packet_loss_rate": np.array(table)})
        return migrated(PointRecord(replace(result, parameters={"seed": seed}), errors), 10)

    (one,) = over_seeds([stored(1, []), stored(2, [0.012, 0.016])])
    loss = one.result.metrics["packet_loss_rate"]
    assert loss.high - loss.low == pytest.approx(2 * 1.96 * 0.01, rel=0.01)


def test_the_report_headlines_the_pool_and_not_the_luckiest_seed(tmp_path, undrawn):
    results = sim.run(aloha(0.8) | SEEDS, out=tmp_path, jobs=1)
    mean = np.mean([run.metrics["throughput"].value for run in results.points])
    answer = re.search("<ul>(.*?)</ul>", (tmp_path / "report.html").read_text())[1]
    assert "Pooled over 5 seeds" in answer
    assert float(re.search(r"Throughput: ([\d.]+)", answer)[1]) == pytest.approx(mean, abs=5e-3)
    assert pd.read_csv(tmp_path / "pooled.csv").throughput.tolist() == pytest.approx([mean])
    assert len(pd.read_csv(tmp_path / "results.csv")) == 5
    assert "Pending" in grids.grids(results)[0].header

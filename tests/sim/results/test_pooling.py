import re

import numpy as np
import pandas as pd
import pytest
import scipy

import sim
from sim.results.pairing import Errors, Finding
from sim.results.pooling import over_seeds
from sim.study.running import conduct
from sim.study.study import Study
from sim.views import grids
from tests.support import LOSSLESS, aloha

SEEDS = {"duration": "100 frames", "sweep": {"seed": [1, 2, 3, 4, 5]}}


def pooled(keys):
    conducted = conduct(sim.load(keys), Study(jobs=1))
    return conducted.results.points, conducted.pooled.points


def test_seeds_are_pooled_by_their_counts_with_students_interval():
    runs, (one,) = pooled(aloha(0.8) | SEEDS)
    values = [run.metrics["throughput"].value for run in runs]
    expected = scipy.stats.t.interval(0.95, 4, np.mean(values), scipy.stats.sem(values))
    assert (one.metrics["throughput"].low, one.metrics["throughput"].high) == pytest.approx(
        expected
    )
    lost, delivered = np.sum([(run.counts.lost, run.counts.delivered) for run in runs], axis=0)
    assert (one.counts.lost, one.slots, one.parameters) == (lost, 5000, {})
    assert one.metrics["packet_loss_rate"].value == pytest.approx(lost / (lost + delivered))
    assert one.metrics["energy_per_packet"].value == pytest.approx(1 + lost / delivered)


def test_seeds_without_a_loss_bound_it_by_all_their_frames():
    _, (one,) = pooled(LOSSLESS | SEEDS)
    assert (1 - one.metrics["packet_loss_rate"].high) ** 500 == pytest.approx(0.05)


def test_pooled_variants_are_paired_seed_by_seed():
    variants = {"a": {}, "b": {"receiver.max_collision": 2}}
    runs, (_, second) = pooled(aloha(0.8) | SEEDS | {"variants": variants})
    a, b = np.reshape([run.metrics["throughput"].value for run in runs], (2, 5))
    gap = second.difference["throughput"]
    assert (gap.low, gap.high) == pytest.approx(scipy.stats.ttest_rel(b, a).confidence_interval())


def test_an_unstable_group_stays_so_and_a_repeated_seed_counts_once():
    groups = [{"count": 1, "queue_limit": 10**6}, {}]
    _, (one,) = pooled(LOSSLESS | SEEDS | {"terminals": groups, "sweep": {"seed": [1, 2, 2]}})
    assert [group.unstable for group in one.groups.values()] == [True, False]
    assert (one.slots, one.metrics["delay_mean"]) == (2000, sim.Estimate())


def test_seeds_pool_also_where_only_some_show_their_tables_error():
    def run(seed, table):
        result = sim.PointResult(
            {"throughput": sim.Estimate(0.5, 0.4, 0.6)}, parameters={"seed": seed}, slots=9
        )
        return Finding(result, Errors(table={"throughput": np.array(table)}))

    (one,) = over_seeds([run(1, []), run(2, [0.03, 0.04])])
    assert one.result.metrics["throughput"].high == pytest.approx(0.5 + 1.96 * 0.05, abs=1e-4)


def test_the_report_headlines_the_pool_and_not_the_luckiest_seed(tmp_path, undrawn):
    results = sim.run(aloha(0.8) | SEEDS, out=tmp_path, jobs=1)
    mean = np.mean([run.metrics["throughput"].value for run in results.points])
    answer = re.search("<ul>(.*?)</ul>", (tmp_path / "report.html").read_text())[1]
    assert "Pooled over 5 seeds" in answer
    assert float(re.search(r"Throughput: ([\d.]+)", answer)[1]) == pytest.approx(mean, abs=5e-3)
    assert pd.read_csv(tmp_path / "pooled.csv").throughput.tolist() == pytest.approx([mean])
    assert len(pd.read_csv(tmp_path / "results.csv")) == 5
    assert "Pending" in grids.grids(results)[0].header

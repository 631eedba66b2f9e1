import json

import numpy as np
import pandas as pd
import pytest
import scipy

import sim
from sim.measure.results.pairing import difference
from sim.measure.results.point_record import PointRecord, Residuals
from sim.measure.results.sample import independent_runs
from sim.stats import ratios
from sim.stats.units import Units
from tests.support import aloha

PAIR = {"variants": {"two": {"receiver.max_collision": 2}, "three": {"receiver.max_collision": 3}}}


def finding(sample, spans):
    found = ratios.ratio(Units.of({"x": sample}), sample, np.ones(sample.size))
    return PointRecord(sim.PointResult({"x": found.plain()}), Residuals.of({"x": found}, spans))


def stretches(start, length, count):
    return np.column_stack([np.zeros(count), start + length * np.arange(count), [length] * count])


def test_the_interval_is_that_of_the_paired_t_test():
    a, noise = np.random.default_rng(0).normal(50, (5, 0.3), (16, 2)).T
    b, spans = a + noise - 50.4, independent_runs(16)
    found = difference(finding(a, spans), finding(b, spans))["x"]
    assert (found.low, found.high) == pytest.approx(
        scipy.stats.ttest_rel(a, b).confidence_interval()
    )


def test_batches_of_other_lengths_are_paired_where_they_overlap_in_time():
    sample = np.random.default_rng(0).normal(50, 5, 32)
    fine, coarse = finding(sample, stretches(0, 1, 32)), sample.reshape(8, 4).mean(axis=1)

    def width(spans):
        found = difference(fine, finding(coarse, spans))["x"]
        return found.high - found.low

    widths = (each.result.metrics["x"] for each in (fine, finding(coarse, stretches(0, 4, 8))))
    x, y = (each.high - each.low for each in widths)
    assert width(stretches(0.4, 4, 8)) == pytest.approx(abs(x - y))
    assert width(stretches(24, 4, 8)) == width(independent_runs(8)) == pytest.approx(np.hypot(x, y))


@pytest.mark.parametrize("changes", [{}, {"warmup": "31 frames"}, {"seed": "other"}])
def test_differences_hold_the_true_one_and_are_as_narrow_as_the_pairing_allows(changes):
    found = []
    for seed in range(80):
        later = {"receiver.max_collision": 3} | changes
        later |= {"seed": seed + 1000} if "seed" in changes else {}
        variants = {"two": {"receiver.max_collision": 2}, "three": later}
        keys = {"seed": seed, "duration": "128 frames", "variants": variants}
        found.append(sim.run(aloha(0.5) | keys, jobs=1).points[1].difference["throughput"])
    truth = 3 * scipy.stats.poisson.pmf(3, 0.5)
    assert np.mean([each.low <= truth <= each.high for each in found]) >= 0.88
    spread = np.std([each.value for each in found])
    assert np.median([each.high - each.low for each in found]) < 1.5 * 4 * spread


def test_each_variant_is_set_against_the_first_at_the_same_swept_values(
    cli, write, tmp_path, undrawn
):
    keys = aloha(0.5) | PAIR | {"sweep": {"terminals.traffic.load": [0.2, 1]}}
    path = write(keys | {"duration": "200 frames"})
    points = json.loads(cli(path, "--json", "--jobs", 1)[1])["points"]
    assert ["difference" in point for point in points] == [False, False, True, True]
    table = pd.read_csv(tmp_path / "results/link/results.csv")
    for at in 2, 3:
        assert points[at]["difference"].keys() == points[at]["metrics"].keys()
        gap = points[at]["difference"]["throughput"]
        assert gap["value"] == pytest.approx(table.throughput[at] - table.throughput[at - 2])
        assert gap["low"] == pytest.approx(table.throughput_difference_low[at])
    assert points[3]["difference"]["offered_load"] == pytest.approx(
        {"value": 0, "low": 0, "high": 0}, abs=1e-8
    )
    assert json.loads(cli(path, "--json")[1])["points"] == points  # from the stored points
    assert "Difference from two" in cli(path)[1]
    assert "Difference from two" in (tmp_path / "results/link/report.html").read_text()


def test_no_loss_on_either_side_leaves_a_difference_within_the_bounds():
    variants = {"a": {"receiver.max_collision": 99}, "b": {"receiver.max_collision": 98}}
    first, second = sim.run(aloha(0.5) | {"variants": variants}, jobs=1).points
    bound = first.metrics["packet_loss_rate"].high
    assert second.difference["packet_loss_rate"] == sim.Estimate(0, -bound, bound)


def test_batches_that_are_out_of_step_are_paired_in_longer_stretches():
    rng, widths = np.random.default_rng(0), []
    for _ in range(50):
        series = rng.normal(50, 5, 321 + 4)
        a, b = (series[at : at + 320].reshape(32, 10).mean(axis=1) for at in (0, 4))
        own = finding(a, stretches(0, 10, 32))
        found = difference(own, finding(b, stretches(4, 10, 32)))["x"]
        widths.append(
            (found.high - found.low) / (own.result.metrics["x"].high - own.result.metrics["x"].low)
        )
    # Two stretches share all but 2 · 4 of their 40 frames. Single batches would give 0.89.
    assert np.median(widths) == pytest.approx((8 / 40) ** 0.5, rel=0.3)

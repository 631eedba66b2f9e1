import numpy as np
import pytest
import scipy

from sim.results import intervals
from sim.results.intervals import Design, Figure

ONES = np.ones(32)
RUNS = Design(consecutive=False)


def ends(figure):
    return figure.low, figure.high


def student(sample):
    return scipy.stats.t.interval(0.95, len(sample) - 1, np.mean(sample), scipy.stats.sem(sample))


def test_equal_batches_give_students_interval():
    sample = np.random.default_rng(0).normal(10, 1, 32)
    assert ends(intervals.ratio(sample, ONES, RUNS)) == pytest.approx(student(sample))
    assert ends(intervals.ratio(np.array([1.0, 3]), np.ones(2))) == pytest.approx((0, 14.7062))
    assert intervals.ratio(np.array([4.0, 0]), np.array([2.0, 0])) == Figure(2)


def test_correlated_neighbours_are_merged_down_to_eight_but_independent_runs_are_not():
    wave = 10 + np.sin(np.arange(32) / 5)
    assert ends(intervals.ratio(wave, ONES)) == pytest.approx(student(wave.reshape(8, 4).mean(1)))
    assert ends(intervals.ratio(wave, ONES, RUNS)) == pytest.approx(student(wave))
    jitter = 10.0 + np.arange(32) % 2
    assert ends(intervals.ratio(jitter, ONES)) == pytest.approx(student(jitter))


@pytest.mark.parametrize("sign", [1, -1])
def test_a_long_tail_lengthens_its_own_side_until_the_mean_is_held(sign):
    samples = 100 + sign * np.random.default_rng(0).gamma(0.5, 2, (1500, 8))
    held = {}
    for skewed in False, True:
        found = [intervals.ratio(each, ONES[:8], Design(False, skewed)) for each in samples]
        held[skewed] = np.mean([each.low <= 100 + sign <= each.high for each in found])
    assert held[False] < 0.88 < 0.91 < held[True] < 0.97
    assert sign * np.mean([each.high + each.low - 2 * each.value for each in found]) > 0


def test_a_share_of_independent_trials_is_clopper_and_pearsons():
    exact = scipy.stats.binomtest(64, 3200).proportion_ci()
    assert ends(intervals.share(2 * ONES, 100 * ONES, 1)) == pytest.approx(exact)


def test_a_share_that_comes_in_clumps_counts_the_clumps():
    clumps = np.zeros(32)
    clumps[[3, 11, 20, 27]] = 50
    low, high = ends(intervals.share(clumps, 10**4 * ONES, 1))
    of_four = np.array(scipy.stats.binomtest(4, 6400).proportion_ci())
    assert (low, high) == pytest.approx(of_four, rel=0.1)
    assert intervals.share(clumps, 10**4 * ONES, 1, Design(skewed=True)).high >= high


def test_what_never_or_always_happened_is_bounded_by_its_frames():
    never, always = (intervals.share(x * ONES, ONES, 300) for x in (0, 1))
    assert ends(never) == pytest.approx((0, 1 - 0.05 ** (1 / 300)))
    assert ends(always) == pytest.approx((0.05 ** (1 / 300), 1))


def test_a_power_maps_the_ends_and_the_errors():
    figure = Figure(4.0, 1.0, 16.0, np.array([0.04, -0.04]))
    inverse, root = intervals.power(figure, -1), intervals.power(figure, 0.5)
    assert (inverse, root) == (Figure(0.25, 1 / 16, 1), Figure(2, 1, 4))
    assert (inverse.errors[0], root.errors[0]) == pytest.approx((-0.0025, 0.01))
    assert intervals.power(Figure(4.0, 0.0, 8.0), -1) == Figure(0.25, 0.125, None)
    assert intervals.power(Figure(0.0, 0.0, 1.0), -1) == Figure()


@pytest.mark.parametrize(("shares", "most"), [((0.9, 0.5), 0.98), ((0.7, 0.7), 1)])
def test_fairness_holds_jains_index_without_being_wide(shares, most):
    rng, x = np.random.default_rng(0), np.array(shares)
    truth, finished = x.sum() ** 2 / 2 / (x @ x), np.full((2, 32), 50.0)
    found = [
        intervals.fairness(rng.binomial(50, x[:, None], (2, 32)), finished) for _ in range(500)
    ]
    assert 0.92 <= np.mean([each.low <= truth <= each.high for each in found]) <= most
    spread = np.std([each.value for each in found])
    assert np.median([each.high - each.low for each in found]) < 5 * spread


def test_a_long_tail_lengthens_only_a_shares_upper_side():
    losses = np.array([20.0] * 7 + [90])
    plain, skewed = (
        intervals.share(losses, 1000 * ONES[:8], 1, Design(skewed=s)) for s in (False, True)
    )
    assert skewed.low == pytest.approx(plain.low)
    assert skewed.high > 1.2 * plain.high


def test_groups_that_seem_equal_may_still_differ():
    delivered = 35 + np.array([[3.0, -3], [-3, 3]]).repeat(16, axis=1)[:, np.arange(32) * 17 % 32]
    found = intervals.fairness(delivered, np.full((2, 32), 50.0), RUNS)
    apart = scipy.stats.t.ppf(0.975, 31) * 0.06 / 31**0.5
    assert (found.value, found.low) == pytest.approx((1, 0.49 / (0.49 + apart**2)), abs=1e-5)

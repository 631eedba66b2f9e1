import numpy as np
import pytest
import scipy

from sim.stats import ratios
from sim.stats.estimate import Linearised
from sim.stats.fairness import jain
from sim.stats.units import Units


def mean_of(values, **options):
    units = Units.of({"top": values, "bottom": np.ones(len(values))}, **options)
    return ratios.ratio(units, units["top"], units["bottom"])


def ends(estimate):
    return estimate.low, estimate.high


def test_equal_units_give_students_interval():
    values = np.random.default_rng(0).normal(10, 1, 32)
    expected = scipy.stats.t.interval(0.95, 31, values.mean(), scipy.stats.sem(values))
    assert ends(mean_of(values)) == pytest.approx(expected)
    assert ends(mean_of([1, 3])) == pytest.approx((0, 14.7062))
    assert mean_of([2]) == Linearised(2)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_long_tail_lengthens_its_own_side_until_the_mean_is_held(sign):
    samples, held = 100 + sign * np.random.default_rng(0).gamma(0.5, 2, (1500, 8)), {}
    for skewed in False, True:
        found = [mean_of(each, skewed=skewed) for each in samples]
        held[skewed] = np.mean([each.low <= 100 + sign <= each.high for each in found])
    assert held[False] < 0.88 < 0.91 < held[True] < 0.97
    assert sign * np.mean([each.high + each.low - 2 * each.value for each in found]) > 0


def test_a_shared_error_adds_in_quadrature_and_does_not_average_out_over_seeds():
    sums = {"top": np.array([5.0, 5, 0.6, 0.8]), "bottom": np.array([1.0, 1, 0, 0])}
    for units in Units(sums, 2), Units.each_as_one([Units(sums, 2)] * 9):
        found = ratios.ratio(units, units["top"], units["bottom"])
        assert ends(found) == pytest.approx((5 - 1.96 / 2, 5 + 1.96 / 2), abs=1e-4)


def test_one_event_never_gives_a_rate_a_lower_upper_end_than_none():
    def upper(events):
        units = Units.of({"events": np.arange(32) < events, "slots": np.full(32, 100)})
        return ratios.rate(units, units["events"], units["slots"]).high

    assert upper(0) == pytest.approx(scipy.stats.chi2.ppf(0.975, 2) / 2 / 3200)
    assert upper(0) <= upper(1) < upper(2)


def test_a_power_maps_the_ends_and_the_residuals():
    estimate = Linearised(4.0, 1.0, 16.0, np.array([0.04, -0.04]))
    inverse, root = ratios.power(estimate, -1), ratios.power(estimate, 0.5)
    assert (inverse, root) == (Linearised(0.25, 1 / 16, 1), Linearised(2, 1, 4))
    assert (inverse.residuals[0], root.residuals[0]) == pytest.approx((-0.0025, 0.01))
    assert ratios.power(Linearised(4.0, 0.0, 8.0), -1) == Linearised(0.25, 0.125, None)
    assert ratios.power(Linearised(0.0, 0.0, 1.0), -1) == Linearised()


FINISHED = np.full((2, 32), 50.0)
UNITS = Units.of({"finished": FINISHED[0]})


@pytest.mark.parametrize(("shares", "most"), [((0.9, 0.5), 0.98), ((0.7, 0.7), 1)])
def test_fairness_holds_jains_index_without_being_wide(shares, most):
    rng, x = np.random.default_rng(0), np.array(shares)
    truth = x.sum() ** 2 / 2 / (x @ x)
    found = [jain(UNITS, rng.binomial(50, x[:, None], (2, 32)), FINISHED) for _ in range(500)]
    assert 0.92 <= np.mean([each.low <= truth <= each.high for each in found]) <= most
    spread = np.std([each.value for each in found])
    assert np.median([each.high - each.low for each in found]) < 5 * spread


def test_groups_that_seem_equal_may_still_differ():
    delivered = 35 + np.array([[3.0, -3], [-3, 3]]).repeat(16, axis=1)
    found = jain(UNITS, delivered, FINISHED)
    apart = scipy.stats.t.ppf(0.975, 31) * 0.06 / 31**0.5
    assert (found.value, found.low) == pytest.approx((1, 0.49 / (0.49 + apart**2)), abs=1e-5)

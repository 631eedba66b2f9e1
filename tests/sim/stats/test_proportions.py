import numpy as np
import pytest
import scipy
from hypothesis import example, given, settings
from hypothesis import strategies as st

from sim.stats.proportions import Proportion
from sim.stats.units import Units


def share(events, trials, cluster):
    units = Units.of({"events": events, "trials": np.broadcast_to(trials, len(events))})
    return Proportion(units, units["events"], units["trials"], cluster / units["trials"].sum())


def ends(proportion):
    found = proportion.estimate()
    return found.low, found.high


@pytest.mark.parametrize("each", [0, 2, 99, 100])
def test_independent_trials_give_clopper_and_pearsons_interval(each):
    exact = scipy.stats.binomtest(32 * each, 3200).proportion_ci()
    assert ends(share([each] * 32, 100, 1)) == pytest.approx(tuple(exact))


def test_a_rare_loss_has_fay_and_feuers_gamma_interval():
    events = np.random.default_rng(1).negative_binomial(1, 0.1, 64)
    p, w = events.mean() / 1e6, 130 / 64e6
    v = (scipy.stats.sem(events / 1e6) * scipy.stats.t.ppf(0.975, 63) / 1.96) ** 2
    low, high = (
        scipy.stats.gamma.ppf(point, mean**2 / variance, scale=variance / mean)
        for point, mean, variance in ((0.025, p, v), (0.975, p + w, v + w * w))
    )
    assert ends(share(events, 10**6, 130)) == pytest.approx((low, high), rel=1e-3)


def test_losses_in_one_more_pass_make_no_cliff():
    highs = [ends(share(3.0 * (np.arange(25) < lossy), 400, 400))[1] for lossy in range(26)]
    assert highs[0] == pytest.approx(1 - 0.025 ** (1 / 25))
    assert 0 < np.diff(highs).min() <= np.diff(highs).max() < 0.01 * highs[0]


@settings(max_examples=300)
@example([(400, 0), (19, 0), (2, 0), (31, 1), (2, 0)], 0.2, 1)
@example([(1, 0), (1, 0), (1, 0), (19, 0), (31, 1)], 0.2, 2)
@given(
    st.lists(st.tuples(st.integers(1, 400), st.floats(0, 1)), min_size=5, max_size=40),
    st.sampled_from([0.01, 0.2, 1]),
    st.integers(1, 200),
)
def test_one_more_loss_never_lowers_the_upper_end(rows, scale, cluster):
    trials = np.array([size for size, _ in rows], float)
    events = np.floor(trials * [scale * part for _, part in rows])
    before = ends(share(events, trials, cluster))[1]
    rates = np.where(events < trials, events / trials, 2)
    for at in {rates.argmin(), (events - trials * events.sum() / trials.sum()).argmin(), 0}:
        if events[at] < trials[at]:
            more = events + (np.arange(events.size) == at)
            assert ends(share(more, trials, cluster))[1] >= before * (1 - 1e-9)


def test_a_loss_in_the_one_clean_unit_does_not_lower_the_upper_end():
    highs = [ends(share([clean, *[100] * 7], 1000, 2))[1] for clean in range(0, 101, 10)]
    assert np.diff(highs).min() > -1e-9


def test_a_unit_that_fails_whole_and_seldom_comes_is_allowed_for():
    """Of 1,000 frames of 130 packets, pairs are lost in 1 % and all in 0.05 %."""
    rng, truth = np.random.default_rng(0), (0.01 * 2 + 0.0005 * 130) / 130
    runs = 2 * rng.poisson(10 / 32, (400, 32)) + 130 * rng.poisson(0.5 / 32, (400, 32))

    def held(cluster):
        found = [ends(share(run, 130_000 / 32, cluster)) for run in runs]
        return np.mean([low <= truth <= high for low, high in found])

    assert held(1) < 0.5 < 0.95 < held(130)


def test_the_shortfall_is_the_factor_at_which_the_allowance_becomes_small():
    rng = np.random.default_rng(0)
    lumpy, even = 100 * rng.poisson(0.1, 32), 2 * rng.poisson(5, 32)
    assert share(lumpy, 10**5, 100).shortfall() == pytest.approx(10 * 100 / lumpy.sum())
    assert share(even, 10**5, 100).shortfall() == pytest.approx(100**2 / (2 * even.sum()), rel=0.4)
    assert share([0] * 32, 10**5, 100).shortfall() is None

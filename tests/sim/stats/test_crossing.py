import math

import numpy as np
import pytest

from sim.stats.crossing import Crossing
from sim.stats.estimate import Estimate


def searched(figure, start, nearest=float, *, at_a_trial=False):
    crossing = Crossing({"loss": 0.01}, nearest, 1e-3, at_a_trial=at_a_trial)
    crossing.trials[start] = {"loss": figure(start)}
    while proposal := crossing.proposal():
        crossing.trials[proposal.x] = {"loss": figure(proposal.x)}
        assert len(crossing.trials) < 25
    return crossing


def within(value, factor):
    return Estimate(value, value / factor, value * factor)


@pytest.mark.parametrize("start", [0.02, 0.5, 5])
@pytest.mark.parametrize("power", [1, 8])
def test_the_ends_are_where_the_trials_own_ends_reach_the_limit(start, power):
    found = searched(lambda x: within(0.01 * (x / 0.6) ** power, 1.2), start).estimate()
    step = 1.2 ** (1 / power)
    assert (found.value, found.low, found.high) == pytest.approx(
        (0.6, 0.6 / step, 0.6 * step), 0.011
    )


def test_a_knee_is_not_taken_for_a_line():
    def knee(x):
        return within(min(1e-4 + 0.01 * math.exp(60 * (x - 0.7)), 0.9), 1.05)

    assert searched(knee, 0.2).estimate().value == pytest.approx(0.7 + math.log(0.99) / 60, 2e-3)


def test_none_seen_in_a_short_trial_is_no_evidence_and_no_reason_to_go_lighter():
    def short(x):
        value = 0.01 * (x / 0.6) ** 8 * (x > 0.5)
        return Estimate(value, value / 2, value + 0.037)

    crossing = searched(short, 0.4, at_a_trial=True)
    assert crossing.estimate().low is None
    assert min(crossing.trials) == 0.4
    assert crossing.is_inconclusive(0.4)


def test_with_whole_packets_no_end_is_rounded_onto_a_load_that_does_not_show_it():
    def nearest(x):
        return max(round(10 * x), 1) / 10

    crossing = searched(lambda x: within(0.0095 * x / 0.3, 1.1), 0.1, nearest, at_a_trial=True)
    assert crossing.estimate().plain() == Estimate(0.3, 0.2, 0.4)


def test_the_interval_holds_the_truth_under_noise():
    held, widths = [], []
    for seed in range(200):
        rng = np.random.default_rng(seed)
        shared = rng.normal(0, 0.08)

        def noisy(x, rng=rng, shared=shared):
            return within(0.01 * (x / 0.6) ** 4 * math.exp(shared + rng.normal(0, 0.06)), 1.217)

        found = searched(noisy, 0.3, at_a_trial=True).estimate()
        held.append(found.low <= 0.6 <= found.high)
        widths.append(math.log(found.high / found.low))
    assert np.mean(held) >= 0.92
    assert np.median(widths) < 1.25 * 2 * 1.96 * 0.1 / 4

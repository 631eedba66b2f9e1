import itertools
import math
from collections import Counter

import numpy as np
import pytest
import scipy

import mac


def uniform(counter, outcomes):
    return (
        set(counter) == set(outcomes) and scipy.stats.chisquare([*counter.values()]).pvalue > 1e-3
    )


def test_coefficients_are_uniform_non_zero_and_independent_across_slots():
    field, seeds = mac.Field(2), np.arange(9000)
    first, second = (mac.coefficients(field, seeds, [slot] * 9000).tolist() for slot in (0, 1))
    assert uniform(Counter(zip(first, second, strict=True)), itertools.product([1, 2, 3], repeat=2))
    assert mac.coefficients(field, [17], [1])[0] == second[17]


def test_interleavers_are_uniform_permutations():
    orders = mac.interleavers(4, range(5000), [3] * 5000).tolist()
    assert uniform(Counter(map(tuple, orders)), itertools.permutations(range(4)))


def test_fixed_picks_every_subset_alike():
    choices = mac.POLICIES["fixed"](3).draw(np.random.default_rng(0), 6, 10_000)
    assert uniform(Counter(tuple(sorted(c)) for c in choices), itertools.combinations(range(6), 3))


@pytest.mark.parametrize(
    ("policy", "shares"),
    [
        (mac.POLICIES["irsa"]({2: 0.5, 3: 0.28, 8: 0.22}), {2: 0.5, 3: 0.28, 8: 0.22}),
        (mac.POLICIES["bernoulli"](0.5), {d: math.comb(8, d) / 256 for d in range(9)}),
    ],
)
def test_degrees_follow_the_policy(policy, shares):
    degrees = Counter(len(set(c)) for c in policy.draw(np.random.default_rng(0), 8, 10_000))
    expected = [10_000 * share for share in shares.values()]
    assert scipy.stats.chisquare([degrees[d] for d in shares], expected).pvalue > 1e-3


def test_peeling_goes_one_step_a_round_and_stops_at_a_stopping_set():
    frame = [[0, 1], [1, 2], [2, 3], [3, 4], [3, 4]]
    assert [set(mac.peel(frame, 1, rounds)) for rounds in (0, 1, None)] == [{0}, {0, 1}, {0, 1, 2}]
    assert set(mac.peel(frame, 2)) == {0, 1, 2, 3, 4}


def test_the_full_rank_probability_counts_the_matrices():
    matrices = itertools.product(range(2), repeat=6)
    full = sum(mac.solve(mac.Field(1), np.reshape(m, (3, 2))).rank == 2 for m in matrices)
    assert mac.full_rank_probability(2, 1, 2) == pytest.approx(full / 64)
    assert mac.full_rank_probability(2, -1, 2) == 0


def test_aloha_peaks_at_one_over_e():
    assert mac.aloha_throughput(1) == pytest.approx(1 / math.e)


def test_the_bound_matches_a_simulation_of_its_own_assumptions():
    rng, slots, p, chances = np.random.default_rng(0), 40, 0.05, np.array([0.9, 0.4, 0.1])
    active = rng.poisson(0.8 * slots, 20_000)
    sizes = rng.binomial(active[:, None], p, (active.size, slots))
    sizes[sizes > 3] = 0
    equations = rng.binomial(2**sizes - 1, chances[sizes - 1]).sum(axis=1)
    simulated = active * (equations >= active) / slots
    # Beside sampling error, the bound's Gaussian differs from the true sum by its skew.
    allowed = 4 * simulated.std() / active.size**0.5 + 0.005
    assert mac.throughput_bound(0.8, slots, p, chances) == pytest.approx(
        simulated.mean(), abs=allowed
    )
    assert (
        mac.throughput_bound(0.8, slots, p, [0, 0]) == mac.throughput_bound(0, slots, p, [1]) == 0
    )


@pytest.mark.parametrize(
    ("degrees", "packets", "expected"),
    [
        ({2: 1}, 1, 0.5),
        ({3: 1}, 1, 0.8185),
        ({4: 1}, 1, 0.7723),
        ({2: 0.5, 3: 0.28, 8: 0.22}, 1, 0.9386),
        ({2: 1}, 2, 1.6755),
        ({2: 0.5, 3: 0.28, 8: 0.22}, 2, 1.5949),
        ({1: 0.1, 3: 0.9}, 1, 0),
    ],
)
def test_thresholds_are_the_known_ones(degrees, packets, expected):
    assert mac.threshold(degrees, packets) == pytest.approx(expected, abs=5e-5)

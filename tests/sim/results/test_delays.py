import numpy as np
import pytest

from sim.results.delays import Delays
from sim.results.intervals import CONSECUTIVE


def histogram(batches):
    delays = Delays(1.0, 0.5, np.zeros((len(batches), 0)))
    for batch, values in enumerate(batches):
        delays.add(batch, 1.5 + values)
    return delays


def test_percentiles_allow_for_packets_that_are_late_together():
    rng, found = np.random.default_rng(0), []
    for _ in range(300):
        clumps = np.repeat(rng.exponential(1, (32, 20)), 25, axis=1)
        found.append(histogram(clumps).percentile(0.95, CONSECUTIVE))
    assert 0.91 <= np.mean([f.low <= 1.5 + np.log(20) <= f.high for f in found]) <= 0.99
    error = (0.95 / 0.05 / 640) ** 0.5  # of 640 independent clumps
    assert np.median([f.high - f.low for f in found]) == pytest.approx(4 * error, rel=0.2)


def test_alike_batches_still_get_the_spread_of_independent_packets():
    found = histogram([np.linspace(0, 10, 500)] * 32).percentile(0.5, CONSECUTIVE)
    assert found.high - found.low == pytest.approx(2 * 1.96 * 10 * (0.25 / 16_000) ** 0.5, rel=0.15)


def test_an_end_beyond_the_packets_seen_is_undefined():
    delays = histogram(np.random.default_rng(0).random((32, 3)))
    assert delays.percentile(0.99, CONSECUTIVE).high is None
    assert delays.percentile(0.01, CONSECUTIVE).low is None
    assert delays.percentile(0.5, CONSECUTIVE).high is not None


def test_groups_add_up_and_runs_stand_side_by_side():
    short, long = histogram(np.full((2, 3), 1.0)), histogram(np.full((2, 1), 9.0))
    added, appended = (Delays.joined([short, long], side_by_side=s) for s in (False, True))
    assert added.counts.sum(axis=1).tolist() == [4, 4]
    assert appended.counts.sum(axis=1).tolist() == [3, 3, 1, 1]
    assert [*added.cdf()[0], *added.cdf()[-1]] == pytest.approx([2.5, 0, 10.5, 1])


def test_the_slowest_of_a_few_packets_is_no_lower_bound_on_a_high_percentile():
    found = histogram(np.arange(12.0)[:, None]).percentile(0.99, CONSECUTIVE)
    assert found.low < 12 < found.value  # the slowest of 12 lies above it 11 times in 100

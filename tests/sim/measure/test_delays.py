import numpy as np
import pytest

from sim.measure.delays import Delays
from sim.stats.quantiles import woodruff
from sim.stats.units import Units


def histogram(batches):
    delays = Delays(1.0, 0.5, np.zeros((len(batches), 0)))
    for batch, values in enumerate(batches):
        delays.add(batch, 1.5 + values)
    return delays


def percentile(delays, share):
    counts = delays.counts.sum(axis=1)
    return woodruff(Units.of({"n": counts}), delays.within(share), counts, share, delays.quantiles)


def test_percentiles_allow_for_packets_that_are_late_together():
    rng, found = np.random.default_rng(0), []
    for _ in range(300):
        clumps = np.repeat(rng.exponential(1, (32, 20)), 25, axis=1)
        found.append(percentile(histogram(clumps), 0.95))
    assert 0.91 <= np.mean([f.low <= 1.5 + np.log(20) <= f.high for f in found]) <= 0.99
    error = (0.95 / 0.05 / 640) ** 0.5  # of 640 independent clumps
    assert np.median([f.high - f.low for f in found]) == pytest.approx(4 * error, rel=0.2)


def test_alike_batches_still_get_the_spread_of_independent_packets():
    found = percentile(histogram([np.linspace(0, 10, 500)] * 32), 0.5)
    assert found.high - found.low == pytest.approx(2 * 1.96 * 10 * (0.25 / 16_000) ** 0.5, rel=0.15)


def test_an_end_beyond_the_packets_seen_is_undefined():
    delays = histogram(np.random.default_rng(0).random((32, 3)))
    assert percentile(delays, 0.99).high is None
    assert percentile(delays, 0.01).low is None
    assert percentile(delays, 0.5).high is not None


def test_groups_add_up_and_runs_stand_side_by_side():
    short, long = histogram(np.full((2, 3), 1.0)), histogram(np.full((2, 1), 9.0))
    added, appended = Delays.added([short, long]), Delays.stacked([short, long])
    assert added.counts.sum(axis=1).tolist() == [4, 4]
    assert appended.counts.sum(axis=1).tolist() == [3, 3, 1, 1]
    assert [*added.cdf()[0], *added.cdf()[-1]] == pytest.approx([2.5, 0, 10.5, 1])


def test_the_slowest_of_a_few_packets_is_no_lower_bound_on_a_high_percentile():
    found = percentile(histogram(np.arange(12.0)[:, None]), 0.99)
    assert found.low < 12 < found.value  # the slowest of 12 lies above it 11 times in 100

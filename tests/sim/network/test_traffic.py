import itertools

import numpy as np
import scipy

import sim
from sim.network import traffic
from tests.support import LOSSLESS, noted, point


def arrivals(count, terminals, **keys):
    (only,) = sim.load({"terminals": {"count": terminals, "traffic": keys}}).points
    context = sim.TrafficContext(np.random.default_rng(0), terminals, 0.01)
    rows = itertools.islice(traffic.arrivals(only.settings.terminals[0], context, 10), count)
    times, senders = np.array(list(rows)).T
    assert (np.diff(times) >= 0).all()
    return times, senders


def test_each_terminal_of_a_poisson_group_is_poisson():
    times, senders = arrivals(20_000, 4, interval="2 s")
    gaps = np.diff(times[senders == 3])
    assert scipy.stats.kstest(gaps, scipy.stats.expon(scale=2).cdf).pvalue > 1e-3


def test_periodic_packets_keep_their_phase_within_the_jitter():
    times, senders = arrivals(20_000, 10, model="periodic", interval="2 s", jitter="1.5 s")
    own = times[senders == 3]
    lateness = own - 2 * np.arange(own.size)
    assert (
        scipy.stats.kstest(lateness - lateness.min(), scipy.stats.uniform(0, 1.5).cdf).pvalue > 1e-3
    )


def test_a_burst_wakes_each_terminal_once_by_beta_3_4():
    times, senders = arrivals(10**6, 5000, model="burst", start="3 s")
    assert sorted(senders) == list(range(5000))
    assert scipy.stats.kstest(times, scipy.stats.beta(3, 4, 3, 10).cdf).pvalue > 1e-3


def test_replayed_rows_outside_the_measured_time_are_reported(write):
    keys = {"model": "replay", "file": write("time,terminal\n0.1,a\n5,b\n6,a\n900,b", "t.csv")}
    result = point(LOSSLESS, terminals__traffic=keys, duration="1000 frames")
    assert result.counts.delivered == 2
    assert [note[:27] for note in noted(result, " rows ")] == [
        "1 of 4 rows of traffic fall",
        "1 of 4 rows of traffic come",
        "Read t.csv: 4 rows of 2 ter",
    ]


def test_periodic_traffic_is_at_its_full_rate_from_the_start():
    times, _ = arrivals(1000, 1000, model="periodic", interval="2 s", jitter="2 s")
    assert scipy.stats.kstest(times, scipy.stats.uniform(0, 2).cdf).pvalue > 1e-3

import numpy as np
import pytest

import sim
from sim.radio import table_store
from sim.study.running import conduct
from sim.study.study import Study
from tests.support import point

LONE = {
    "receiver": {"model": "table", "max_collision": 1, "table_slots": 128},
    "channel": {"snr_db": 8},
    "link": {"propagation": 0},
    "terminals": {"count": 1, "backoff": 0, "traffic": {"model": "periodic", "load": 0.05}},
    "duration": "8000 frames",
}


def synthetic(monkeypatch, seed, faded):
    """Make a table of 1,024 lone bursts, of which each fades with a given chance."""
    subsets = (np.random.default_rng(seed).random((1024, 1)) > faded).astype(np.uint16)
    table = table_store.Table(subsets, np.ones((1024, 1), np.float32))
    monkeypatch.setattr(table_store, "stored", lambda *_: table)


@pytest.mark.parametrize(("replicas", "retries"), [(2, 0), (1, 1)])
def test_a_packets_bursts_fail_independently(replicas, retries, monkeypatch):
    subsets = np.ones((1024, 1), np.uint16)
    subsets[::32] = 0  # all in one share
    table = table_store.Table(subsets, np.ones((1024, 1), np.float32))
    monkeypatch.setattr(table_store, "stored", lambda *_: table)
    keys = {"terminals__policy__replicas": replicas, "terminals__retries": retries}
    result = point(LONE, duration="40000 frames", **keys)
    expected = 20_000 / 32**2
    assert abs(result.counts.lost - expected) < 4 * expected**0.5


@pytest.mark.parametrize(("replicas", "retries"), [(2, 0), (1, 1)])
def test_intervals_hold_the_truth_over_tables(replicas, retries, monkeypatch):
    keys = {"terminals__policy__replicas": replicas, "terminals__retries": retries}
    found = []
    for seed in range(30):
        synthetic(monkeypatch, seed, 0.4)
        found.append(point(LONE, seed=seed, **keys).metrics)
    # With the table's 1,024 bursts, against the run's 8,000, most of the error is the table's.
    error = 2 * 0.4 * (0.4 * 0.6 / 1024) ** 0.5
    loss = [each["packet_loss_rate"] for each in found]
    assert sum(each.low <= 0.16 <= each.high for each in loss) >= 25
    assert 0.8 < np.median([each.high - each.low for each in loss]) / 4 / error < 1.6
    energy, truth = [each["energy_per_packet"] for each in found], (1.4 if retries else 2) / 0.84
    assert sum(each.low <= truth <= each.high for each in energy) >= 25


def test_variants_on_one_table_cancel_its_error_and_pooled_seeds_keep_it(monkeypatch):
    synthetic(monkeypatch, 0, 0.4)
    keys = {"variants": {"a": {}, "b": {"frame.field_bits": 1}}, "sweep": {"seed": range(6)}}
    _, second = conduct(sim.load(LONE | keys), Study(jobs=1)).pooled.points
    loss, gap = second.metrics["packet_loss_rate"], second.difference["packet_loss_rate"]
    error = 2 * 0.4 * (0.4 * 0.6 / 1024) ** 0.5
    assert loss.high - loss.low > 2.5 * error > 5 * (gap.high - gap.low)


def test_the_table_agrees_with_the_waveform():
    base = {"receiver": {"max_collision": 4, "table_slots": 2048}, "channel": {"snr_db": 10}}
    waveform = point(base, duration="600 frames").metrics["packet_loss_rate"].value
    table = point(base, duration="3000 frames", receiver__model="table").metrics["packet_loss_rate"]
    # Each of 600 frames loses a share with a deviation under 0.25, and the table adds less.
    assert abs(table.value - waveform) < 4 * 0.25 * (1 / 600 + 1 / 3000) ** 0.5

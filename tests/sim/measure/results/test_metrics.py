import numpy as np
import pytest

from sim.radio.stores import table_store
from tests.support import LOSSLESS, aloha, point

LONE = {
    "receiver": {"model": "table", "max_collision": 1, "table_slots": 128},
    "terminals": {"count": 1, "traffic": {"model": "constant", "load": 0.1}},
    "duration": "2000 frames",
}


def unseen(trials):
    return 1 - 0.025 ** (1 / trials)


def test_what_never_came_or_never_arrived_is_bounded_by_the_frames():
    silent = point(aloha(0)).metrics
    assert (
        silent["offered_load"].high
        == silent["throughput"].high
        == pytest.approx(unseen(10_000), 1e-3)
    )
    jammed = point(aloha(0, policy={"replicas": 10}, traffic={"model": "constant", "load": 0.3}))
    assert jammed.metrics["throughput"].high == pytest.approx(0.3 * unseen(1000))


@pytest.mark.parametrize(
    ("faded", "group", "bursts"),
    [
        (0, {}, 2),
        (0, {"policy": {"replicas": 3}}, 3),
        (2, {"policy": {"replicas": 1}, "retries": 9}, 2),
    ],
)
def test_no_loss_on_a_table_allows_for_slots_too_rare_to_be_in_it(
    faded, group, bursts, monkeypatch
):
    subsets = (np.arange(1024)[:, None] >= faded).astype(np.uint16)
    table = table_store.Table(subsets, np.ones((1024, 1), np.float32))
    monkeypatch.setattr(table_store, "stored", lambda *_: table)
    loss = point(LONE, terminals=group).metrics["packet_loss_rate"]
    # A frame has one packet, and the least cluster two.
    expected = (unseen(1000) ** (1 / bursts) + 3.689 / 128) ** bursts
    assert (loss.value, loss.high) == (0, pytest.approx(expected, rel=0.01))


def test_each_groups_bound_counts_its_own_packets():
    groups = [
        {"traffic": {"model": "constant", "load": 0.1}},
        {"count": 5, "traffic": {"model": "burst", "start": "2 s", "window": "60 s"}},
    ]
    found = point(LOSSLESS, terminals=groups).groups.values()
    assert [g.metrics["failure_rate"].high for g in found] == pytest.approx(
        [unseen(1000 / 2), unseen(5 / 2)]
    )

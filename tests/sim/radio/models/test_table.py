from collections import Counter

import numpy as np
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st

import mac
import sim
from sim.radio.bursts import Bursts
from sim.radio.stores import table_store
from sim.radio.waveform.causes import cause_of_loss
from sim.study.execution.study import Study
from sim.study.running import conduct
from tests.support import FRAMES, RECEIVERS, point, radio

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


@pytest.mark.parametrize(("replicas", "retries", "load"), [(2, 0, 0.1), (1, 1, 0.05)])
def test_intervals_hold_the_truth_over_tables(replicas, retries, load, monkeypatch):
    keys = {"terminals__policy__replicas": replicas, "terminals__retries": retries}
    keys |= {"terminals__traffic__load": load, "duration": "4000 frames"}
    found = []
    for seed in range(30):
        synthetic(monkeypatch, seed, 0.4)
        found.append(point(LONE, seed=seed, **keys).metrics)
    # With the table's 1,024 bursts, against 2,000 packets or more, most of the error is its own.
    error = 2 * 0.4 * (0.4 * 0.6 / 1024) ** 0.5
    loss = [each["packet_loss_rate"] for each in found]
    assert sum(each.low <= 0.16 <= each.high for each in loss) >= 25
    assert 0.8 < np.median([each.high - each.low for each in loss]) / 4 / error < 1.6
    energy, truth = [each["energy_per_packet"] for each in found], (1.4 if retries else 2) / 0.84
    assert sum(each.low <= truth <= each.high for each in energy) >= 25


def test_variants_on_one_table_cancel_its_error_and_pooled_seeds_keep_it(monkeypatch):
    synthetic(monkeypatch, 0, 0.4)
    keys = {"variants": {"a": {}, "b": {"frame.field_bits": 1}}, "sweep": {"seed": range(6)}}
    changes = {"duration": "4000 frames", "terminals.traffic.load": 0.1}
    _, second = conduct(sim.load(LONE | keys, changes), Study(jobs=1)).pooled.points
    loss, gap = second.metrics["packet_loss_rate"], second.difference["packet_loss_rate"]
    error = 2 * 0.4 * (0.4 * 0.6 / 1024) ** 0.5
    assert loss.high - loss.low > 2.5 * error > 5 * (gap.high - gap.low)


def test_the_table_agrees_with_the_waveform():
    base = {"receiver": {"max_collision": 4, "table_slots": 2048}, "channel": {"snr_db": 10}}
    waveform = point(base, duration="600 frames").metrics["packet_loss_rate"].value
    table = point(base, duration="3000 frames", receiver__model="table").metrics["packet_loss_rate"]
    # Each of 600 frames loses a share with a deviation under 0.25, and the table adds less.
    assert abs(table.value - waveform) < 4 * 0.25 * (1 / 600 + 1 / 3000) ** 0.5


@given(FRAMES, st.sampled_from([1, 8]))
def test_a_frame_is_solved_as_its_equations_say(frames, bits):
    keys = {
        "receiver": RECEIVERS["table"],
        "channel": {"snr_db": 10},
        "frame": {"field_bits": bits},
    }
    model, bursts = radio(keys).make(), Bursts.of(0, frames)
    fates = model.receive(bursts, True)
    for at, (frame, slots) in enumerate(zip(frames, fates.slots, strict=True)):
        causes = fates.causes[bursts.frame_starts[at] : bursts.frame_starts[at + 1]]
        for number, slot in slots.items():
            assert sorted(slot.packets) == [p for p, own in enumerate(frame) if number in own]
        for packet in causes.nonzero()[0]:
            own = [slots[number] for number in frame[packet]]
            assert causes[packet] == cause_of_loss(
                packet, own, model.weakest_gain(model.setup), False
            )
        rows = [np.isin(range(len(frame)), e) for slot in slots.values() for e in slot.equations]
        if bits == 1 and rows:
            solution = mac.solve(mac.Field(1), rows)
            assert solution.packets.tolist() == np.flatnonzero(causes == 0).tolist()
            assert solution.rank == fates.ranks[at]


@pytest.mark.parametrize("bits", [1, 2, 8])
def test_the_same_xor_twice_solves_two_packets_unless_its_coefficients_agree(bits, monkeypatch):
    def stored(setup, users):
        subsets = np.zeros((table_store.sizes(setup)[users], users), np.uint16)
        subsets[:, 0] = 2**users - 1
        return table_store.Table(subsets, np.ones(subsets.shape, np.float32))

    monkeypatch.setattr(table_store, "stored", stored)
    model = radio({"receiver": RECEIVERS["table"], "frame": {"field_bits": bits}}).make()
    failed = np.count_nonzero(model.receive(Bursts.of(0, [[[0, 1]] * 2] * 20_000)).causes) / 2
    assert scipy.stats.binomtest(int(failed), 20_000, 1 / (2**bits - 1)).pvalue > 1e-3


def test_any_packet_of_a_slot_can_be_its_strongest():
    model = radio({"receiver": RECEIVERS["table"]}).make()
    slots = model.receive(Bursts.of(0, [[[4]] * 3] * 3000), True).slots
    orders = Counter(tuple(each[4].packets) for each in slots)
    assert len(orders) == 6
    assert scipy.stats.chisquare([*orders.values()]).pvalue > 1e-3

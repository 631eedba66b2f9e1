"""Own frames in the frames experiment, their stalls, and the searches on them."""

import numpy as np
import pytest

import sim
from mac.policies import Fixed, Irsa
from sim.errors import InputError
from sim.study.experiments import collapse, stream
from tests.support import FRAME_S, RECEIVERS, noted, point, warning, warnings

SLOT_S = FRAME_S / 10
OWN = {"experiment": "frames", "frame": {"start": "slot"}, "receiver": RECEIVERS["collision"]}
CRDSA = OWN | {"frame": {"start": "slot", "slots": 200}, "terminals": {"policy": {"replicas": 3}}}
STIFF = CRDSA | {"terminals": {"policy": {"replicas": 10}}}
"""Density evolution gives it a threshold of 0.46 in common frames."""


def test_a_lone_packet_waits_for_the_next_slot_and_its_first_replica():
    keys = OWN | {
        "receiver": {"model": "collision", "max_collision": 99},
        "duration": "4000 frames",
    }
    for at_once, slots in (True, 1.5), (False, 0.5 + 11 / 3):  # the least of 2 in 1 … 10
        metrics = point(keys, terminals__policy={"first_at_once": at_once}).metrics
        assert (metrics["delay_mean"].value - 0.25) / SLOT_S == pytest.approx(slots, rel=0.01)
        assert not {"queue_mean", "queue_max", "age_mean", "frame_error_rate"} & set(metrics)
    tail = point(keys, terminals__policy={"first_at_once": True}).metrics["delay_p95"].value
    assert (tail - 0.25) / SLOT_S == pytest.approx(1.95, abs=0.01)


@pytest.mark.parametrize("policy", [Fixed(3, None, True), Irsa({1: 0.5, 4: 0.5}, None, True)])
def test_first_at_once_leaves_the_other_replicas_uniform(policy):
    choices = policy.draw(np.random.default_rng(0), 6, 6000)
    assert all(len(set(each)) == len(each) and 0 in each for each in choices)
    counts = np.bincount(np.concatenate(choices))[1:]
    assert counts == pytest.approx([counts.mean()] * 5, rel=0.08)


@pytest.mark.parametrize("model", ["collision", "sinr", "table"])
def test_blocks_change_no_number(model, monkeypatch):
    groups = [{"traffic": {"load": 0.3}}, {"traffic": {"load": 0.4}, "policy": {"replicas": 3}}]
    keys = OWN | {"receiver": RECEIVERS[model], "terminals": groups, "duration": "2000 frames"}
    whole = point(keys)
    monkeypatch.setattr(stream, "_BLOCK_CELLS", 1)
    cut = point(keys)
    assert (cut.counts, cut.causes) == (whole.counts, whole.causes)
    for name, own in whole.metrics.items():
        assert cut.metrics[name].value == pytest.approx(own.value)
    assert 0 < whole.counts.pending < 60
    energies = [g.metrics["energy_per_packet"].value for g in whole.groups.values()]
    losses = [g.metrics["packet_loss_rate"].value for g in whole.groups.values()]
    assert np.multiply(energies, np.subtract(1, losses)) == pytest.approx([2, 3], rel=0.01)


def test_a_table_stands_in_for_the_waveform():
    keys = OWN | {"terminals": {"traffic": {"load": 0.9}}, "duration": "300 frames", "receiver": {}}
    real, drawn = (
        point(keys, receiver=RECEIVERS[model]).metrics for model in ("waveform", "table")
    )
    assert drawn["packet_loss_rate"].value == pytest.approx(
        real["packet_loss_rate"].value, abs=0.02
    )
    assert drawn["delay_mean"].value == pytest.approx(real["delay_mean"].value, abs=0.5 * SLOT_S)


def test_a_run_can_stop_on_its_delay_and_pools_replications():
    stop = {"precision": 0.002, "metric": "delay_mean"}
    result = point(OWN, stop=stop, duration="100000 frames", replications=2)
    assert (result.stopped_by, result.slots < 10**6) == ("precision", True)


def test_a_run_says_that_its_receiver_could_stall_has_stalled_or_is_past_its_limit():
    safe, risky, past = (
        point(STIFF, terminals__traffic__load=load, duration="400 frames")
        for load in (0.4, 0.55, 1.0)
    )
    assert warnings(safe, but="rare_loss") == []
    assert risky.metrics["packet_loss_rate"].value < 0.001
    assert "terminals.traffic.load" in warning(risky, "could_stall").keys
    assert "past its limit" in warning(past, "stalled").text
    fallen = point(STIFF, terminals__traffic__load=0.58, duration="3000 frames")
    assert "no steady value" in warning(fallen, "stalled").text
    assert (fallen.unstable, fallen.metrics["delay_mean"].value) == (True, None)


def test_a_short_run_with_long_stalls_is_told_so():
    result = point(CRDSA, terminals__traffic__load=0.83, duration="300 frames")
    assert "stalls" in warning(result, "short_run").text


def test_capacity_gives_a_load_that_recovers(monkeypatch):
    # The trials are too short for the receiver to stall by itself, so only the surges can tell.
    monkeypatch.setattr("sim.study.search.scaling.trusted_frames", lambda _: 0)
    monkeypatch.setattr("sim.study.search.capacity.surges.SURGES", 2)
    keys = STIFF | {"duration": "40 frames", "warmup": "0 frames"}
    (found,) = sim.capacity(keys, max_loss=0.2, max_delay="10 s", jobs=1).points
    assert 0.46 < found.load.value < found.load_from_empty.value
    assert noted(found, "stalls the sliding receiver")
    at = sim.load(STIFF, {"terminals.traffic.load": found.load.value}).points[0].settings
    assert collapse.recovers(at, 0)


def test_optimize_keeps_the_first_replica_at_once():
    policy = {"replicas": 1, "first_at_once": True}
    keys = OWN | {"terminals": {"policy": policy, "traffic": {"load": 0.1}}}
    found = sim.optimize(keys, max_loss=0.05, max_replicas=3, max_time="3 s", jobs=1)
    (group,) = sim.load(found.scenario).points[0].settings.terminals
    assert group.first_at_once
    assert group.may_repeat


class Never(sim.FrameReceiver):
    def receive(self, frame):
        return []


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"frame.start": "any", "receiver.model": "waveform"}, "waveform model .* overlap in part"),
        (
            {"frame.start": "any", "receiver": RECEIVERS["table"] | {"cancellation": "none"}},
            "table model has whole slots",
        ),
        ({"frame.start": "any", "receiver.max_collision": 2}, "any overlap destroys"),
        ({"frame.start": "any", "receiver.memory": "1 slot"}, "at least 2 slots"),
        ({"receiver.step": "6 frames"}, "at least 60 slots"),
        ({"receiver.step": "0 slots"}, "give at least 1 slot"),
        ({"receiver.memory": 5}, "5 has no unit"),
        ({"receiver.memory": "1e6 frames"}, "above the limit"),
        ({"receiver.model": Never}, "one common frame at a time"),
        (
            {"frame.start": "common", "terminals.policy.first_at_once": True},
            "meet in its first slot",
        ),
        (
            {"receiver.model": "waveform", "receiver.headers": "detected", "frame.seeds": 9},
            "only 9",
        ),
        ({"terminals.retries": 1}, "a retry needs terminals"),
        ({"experiment": "bound"}, "bound is for common frames"),
    ],
)
def test_what_own_frames_cannot_do_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        sim.load(OWN, changes)


def test_the_memory_has_no_effect_on_common_frames_and_the_warm_up_has_on_own():
    (common,), (own,) = (
        sim.load(
            OWN, {"frame.start": start, "receiver.memory": "2 frames", "warmup": "9 frames"}
        ).points
        for start in ("common", "slot")
    )
    assert {key for note in common.notes for key in note.keys} == {"receiver.memory", "warmup"}
    assert not own.notes

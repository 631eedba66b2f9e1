import json
import math

import numpy as np
import pytest

import mac
import sim
from sim.measure.frame_counts import FrameCounts
from sim.radio.models import MODELS
from sim.study.execution.study import Study
from sim.study.experiments import frames
from sim.study.running import conduct
from sim.study.storage.journal import Journal
from tests.support import RECEIVERS, agrees, aloha, point

FRAMES = {"experiment": "frames"}
POLICY = """\
import mac

class Mine(mac.RepetitionPolicy):
    seen = []

    def choose_slots(self, context):
        Mine.seen.append((context.frame, context.terminal, context.load))
        return {}
"""
THREE = "context.rng.choice(context.slots, 3, replace=False)"


def test_one_replica_on_the_collision_channel_is_slotted_aloha():
    result = point(aloha(0.7) | FRAMES, duration="1e5 frames")
    s = mac.aloha_throughput(0.7)
    assert agrees(result.metrics["throughput"], s, (s * (1 - s) / 1e6) ** 0.5)
    assert agrees(result.metrics["offered_load"], 0.7, (0.7 / 1e6) ** 0.5)
    assert result.metrics["energy_per_packet"].value == pytest.approx(
        result.counts.generated / result.counts.delivered
    )
    assert (result.slots, result.counts.pending) == (10**6, 0)
    assert not {"delay_mean", "queue_max"} & result.metrics.keys()


@pytest.mark.parametrize("experiment", ["frames", "network"])
def test_constant_traffic_puts_the_same_number_of_packets_in_every_frame(experiment):
    keys = aloha(0, count=6, traffic={"model": "constant", "load": 0.6})
    result = point(keys, experiment=experiment, duration="5000 frames")
    assert result.metrics["offered_load"] == sim.Estimate(0.6, 0.6, 0.6)
    assert result.counts.delivered + result.counts.lost == 30_000
    # The lone packets of a frame have the variance n q + n (n - 1) 0.9 · 0.8^4 - (n q)².
    q = 0.9**5
    error = ((6 * q + 30 * 0.9 * 0.8**4 - (6 * q) ** 2) / 5000) ** 0.5 / 6
    assert agrees(result.metrics["packet_loss_rate"], 1 - q, error)


@pytest.mark.parametrize("name", MODELS)
def test_frames_agree_with_the_network_on_every_model(name):
    groups = [
        {"name": "a", "traffic": {"load": 0.5}},
        {
            "name": "b",
            "traffic": {"model": "constant", "load": 0.2},
            "policy": {"name": "bernoulli", "p": 0.1},
        },
    ]
    count = 300 if MODELS[name].slow else 4000
    keys = {"terminals": groups, "receiver": RECEIVERS[name], "duration": f"{count} frames"}
    ours, network = (
        point(keys, experiment=each, channel__snr_db=10) for each in ("frames", "network")
    )
    for group, packets in ("a", 5), ("b", 2):
        a, b = (run.groups[group] for run in (ours, network))
        loss = b.metrics["packet_loss_rate"].value
        error = (2 * 3 * loss * (1 - loss) / packets / count) ** 0.5  # in clumps of up to 3
        assert a.metrics["packet_loss_rate"].value == pytest.approx(loss, abs=4 * error)
        assert next(iter(a.causes)) in list(b.causes)[:2]
    b = ours.groups["b"]
    replicas = b.metrics["energy_per_packet"].value * b.counts.delivered / b.counts.generated
    assert replicas == pytest.approx(1 / (1 - 0.9**10), abs=4 * 0.8 / (2 * count) ** 0.5)


@pytest.mark.parametrize("name", MODELS)
def test_a_point_is_the_same_on_one_core_and_on_two(name, monkeypatch):
    monkeypatch.setattr(frames, "_ALONE_S", 0)
    keys = FRAMES | {
        "receiver": RECEIVERS[name],
        "stop": {"lost_packets": 1},
        "duration": "900 frames",
    }
    assert sim.run(keys, jobs=2) == sim.run(keys, jobs=1)


def test_a_point_stops_at_its_losses_its_precision_or_its_cap():
    keys = aloha(0.1) | FRAMES | {"duration": "1e9 frames"}
    result = point(keys, stop={"lost_packets": 2000})
    assert result.stopped_by == "lost_packets"
    assert 2000 <= result.counts.lost < 2000 * 1.06
    result = point(keys, stop={"precision": "2 %", "metric": "packet_loss_rate"})
    loss = result.metrics["packet_loss_rate"]
    assert result.stopped_by == "precision"
    assert 0.015 < (loss.high - loss.low) / 2 / loss.value <= 0.02
    result = point(keys, stop={"lost_packets": 10**6}, duration="500 frames", replications=3)
    assert (result.stopped_by, result.slots) == ("duration", 15_000)


def test_intervals_hold_the_true_loss_95_times_in_100():
    keys = aloha(0.05) | FRAMES | {"duration": "2000 frames", "sweep": {"seed": range(300)}}
    losses = [p.metrics["packet_loss_rate"] for p in sim.run(keys, jobs=1).points]
    assert (
        0.91 <= np.mean([each.low <= 1 - math.exp(-0.05) <= each.high for each in losses]) <= 0.99
    )


@pytest.mark.parametrize("plugged_in", [False, True])
def test_an_interrupted_point_goes_on_from_its_counts(plugged_in, tmp_path, monkeypatch, write):
    keys = aloha(
        0.3, policy=f"{write(POLICY.format(THREE), 'p.py')}:Mine" if plugged_in else "irsa"
    )
    scenario = sim.load(keys | FRAMES | {"stop": {"lost_packets": 10**6}, "duration": "300 frames"})
    unbroken, counted, count = sim.run(scenario, jobs=1), [], frames._count

    def interrupted_once(model, bursts, sizes):
        counted.append(bursts.first)
        if len(counted) == 20:
            raise KeyboardInterrupt
        return count(model, bursts, sizes)

    monkeypatch.setattr(frames, "_count", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        conduct(scenario, Study(tmp_path, 1))
    (path,) = tmp_path.glob("points/*")
    assert Journal(path).kept(FrameCounts).frames == counted[-1]
    assert conduct(scenario, Study(tmp_path, 1)).results == unbroken
    assert counted[20] == counted[19]
    assert not path.exists()


def test_a_plugin_policy_sees_distinct_terminals_and_loses_what_its_built_in_twin_does(write):
    base = FRAMES | {"receiver": RECEIVERS["collision"], "duration": "4000 frames"}
    group = {"count": 6, "traffic": {"model": "constant", "load": 0.6}}
    scenario = sim.load(
        base | {"terminals": group | {"policy": f"{write(POLICY.format(THREE), 'p.py')}:Mine"}}
    )
    ours = point(scenario).metrics["packet_loss_rate"].value
    twin = point(base, terminals=group | {"policy": {"replicas": 3}}, duration="1e6 frames")
    loss = twin.metrics["packet_loss_rate"].value
    assert ours == pytest.approx(loss, abs=4 * (loss * (1 - loss) / 4000) ** 0.5)
    seen = scenario.points[0].settings.terminals[0].policy.load().seen
    assert sorted(seen[6:12]) == [(1, terminal, 0.6) for terminal in range(6)]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"terminals.retries": 1}, "terminals.retries: a retry needs time"),
        ({"terminals.deadline": "9 s"}, "terminals.deadline: a deadline needs time"),
        ({"terminals.traffic": "burst"}, "this traffic needs time"),
        ({"terminals.traffic": "periodic"}, "this traffic needs time"),
        ({"terminals.count": 15}, "terminals.count: terminals this busy would queue"),
        ({"stop.metric": "delay_mean"}, "a delay needs time"),
        ({"terminals.traffic": {"model": "constant", "load": 0.33}}, "a load of 0.3 or 0.4"),
        ({"terminals": {"traffic": "constant", "count": 14}}, "need as many terminals"),
        ({"duration": 100}, "has no unit"),
    ],
)
def test_what_needs_time_is_refused(keys, message):
    with pytest.raises(sim.InputError, match=message):
        sim.load(FRAMES, keys)


def test_a_policy_that_waits_or_listens_is_refused(write):
    with pytest.raises(sim.InputError, match=r"p\.py:6: .* waiting needs time"):
        point(aloha(1, policy=f"{write(POLICY.format('[]'), 'p.py')}:Mine") | FRAMES)
    source = POLICY.format("[0]") + "    def on_outcome(self, delivered): pass"
    with pytest.raises(sim.InputError, match="hearing outcomes needs time"):
        sim.load(aloha(1, policy=f"{write(source, 'q.py')}:Mine") | FRAMES)


def test_the_real_receivers_headers_and_false_words_are_counted():
    receiver = {"error_detection": "crc", "crc_bits": 8, "headers": "detected"}
    result = point(FRAMES, receiver=receiver, duration="60 frames", terminals__traffic__load=2.5)
    assert result.metrics["gain_error"].value == pytest.approx(128**-0.5, rel=0.1)
    assert result.counts.corrupted == result.causes["false_equation"] > 0


def test_frames_and_a_network_stand_in_one_table(cli, write, undrawn):
    keys = {"terminals": [{}, {}], "variants": {"network": {}, "frames": FRAMES}}
    status, out, _ = cli(write(aloha(1) | keys | {"duration": "40 frames"}), "--jobs", 1)
    assert (status, "By group" in out, "Difference from network" in out) == (0, True, True)


def test_capacity_finds_a_whole_number_of_packets_for_constant_traffic(cli, write):
    keys = aloha(0, traffic={"model": "constant", "load": 0.1}) | FRAMES | {"frame": {"slots": 50}}
    path = write(keys | {"duration": "1e5 frames"})
    (found,) = json.loads(cli("capacity", path, "--max-loss", 0.16, "--json", "--no-plots")[1])[
        "points"
    ]
    assert found["load"]["value"] == pytest.approx(9 / 50)  # 1 - 0.98^8 < 0.16 < 1 - 0.98^9
    assert cli("capacity", path, "--max-loss", 0.1, "--max-delay", "1 s")[0] == 2

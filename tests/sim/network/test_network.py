import math
from collections import Counter

import numpy as np
import pytest
import scipy
import simpy
from hypothesis import given, settings
from hypothesis import strategies as st

import mac
import sim
from tests.support import COLLISION, FRAME_S, LOSSLESS, agrees, point

SILENT = {"terminals": {"count": 4, "traffic": {"load": 0}}}
GROUPS = st.fixed_dictionaries(
    {
        "count": st.integers(1, 30),
        "queue_limit": st.integers(1, 4),
        "retries": st.integers(0, 2),
        "backoff": st.sampled_from(["0 frames", "3 frames"]),
        "deadline": st.sampled_from([None, "0.5 s", "2 s"]),
        "traffic": st.fixed_dictionaries(
            {"model": st.sampled_from(["poisson", "periodic"]), "load": st.floats(0.01, 2)}
        )
        | st.just({"model": "burst", "window": "1 s"}),
        "policy": st.sampled_from(["fixed", "irsa", "bernoulli"]),
    }
)


@settings(max_examples=40)
@given(
    st.lists(GROUPS, min_size=1, max_size=2),
    st.sampled_from([0, 0.01, FRAME_S, 0.25]),
    st.integers(0, 99),
)
def test_packets_are_conserved_queues_are_bounded_and_delays_are_causal(groups, propagation, seed):
    scenario = COLLISION | {
        "terminals": groups,
        "link": {"propagation": f"{propagation} s"},
        "seed": seed,
    }
    env, frames, finished = simpy.Environment(), [], []
    network = sim.Network(env, scenario)
    network.on_frame(frames.append)
    network.on_packet(finished.append)
    env.run(80 * FRAME_S)
    frames = frames[:50]
    assert len({packet.id for packet in finished}) == len(finished)

    queues = {}
    for packet in (packet for frame in frames for packet in frame.arrivals):
        queue, limit = queues.setdefault(packet.terminal, []), groups[packet.group]["queue_limit"]
        left = ((p, p.first_sent_s or p.finished_s or math.inf) for p in queue)
        queue[:] = [p for p, left_s in left if left_s > packet.generated_s]
        assert (packet.cause == "queue_full") == (len(queue) == limit)
        queue += [packet] * (len(queue) < limit)
        assert packet.queue_length == len(queue) <= limit
    for packet in finished:
        group = groups[packet.group]
        assert packet.attempts <= 1 + group["retries"]
        assert (packet.attempts == 0) == (packet.fate == "dropped")
        if packet.fate == "delivered":
            deadline = float((group["deadline"] or "inf s")[:-2])
            assert FRAME_S + propagation <= packet.finished_s - packet.generated_s <= deadline
    for frame in frames:
        assert len({packet.terminal for packet in frame.packets}) == len(frame.packets)

    settled = {packet.id for frame in frames for packet in frame.finished}
    fates = Counter(p.fate if p.id in settled else "pending" for f in frames for p in f.arrivals)
    assert point(scenario, warmup=0, duration="50 frames").counts == sim.Counts(
        fates.total(), **fates
    )


def test_one_replica_on_the_collision_channel_is_slotted_aloha():
    for load in 0.5, 2:
        result = point(
            COLLISION,
            terminals={"count": 10**6, "traffic": {"load": load}, "policy": {"replicas": 1}},
            duration="3000 frames",
        )
        # A slot has N ~ Poisson(G) packets, and delivers S = [N = 1].
        s = mac.aloha_throughput(load)
        assert agrees(result.metrics["throughput"], s, (s * (1 - s) / 30_000) ** 0.5)
        e = load / s
        variance = load - 2 * e * s * (1 - load) + e**2 * s * (1 - s)  # of N - e S
        assert agrees(result.metrics["energy_per_packet"], e, (variance / 30_000) ** 0.5 / s)


def wait_error(rho, packets):
    """Return the standard error of a mean wait, in frames, from a plain Lindley recursion."""
    rng, (backlog, waits, count) = np.random.default_rng(0), np.zeros((3, 2000))
    for frame in range(2200):
        arrivals = rng.poisson(rho, backlog.size)
        if frame >= 200:
            waits += arrivals * (backlog + (arrivals - 1) / 2)
            count += arrivals
        backlog = np.maximum(backlog + arrivals - 1, 0)
    queueing = np.var(waits - count * waits.sum() / count.sum()) / count.mean()
    return ((queueing + 1 / 12) / packets) ** 0.5


@pytest.mark.parametrize("rho", [0.01, 0.7])
def test_the_mean_delay_and_queue_follow_the_formula(rho):
    result = point(
        LOSSLESS,
        terminals={"count": round(14 / rho), "queue_limit": 999, "traffic": {"load": 1.4}},
        duration="4000 frames",
    )
    wait, error = FRAME_S / (2 * (1 - rho)), FRAME_S * wait_error(rho, 56_000)
    assert agrees(result.metrics["delay_mean"], wait + FRAME_S + 0.25, error)
    queue = rho / FRAME_S * wait  # Little's law
    assert agrees(result.metrics["queue_mean"], queue, queue * np.hypot(error / wait, 56_000**-0.5))
    assert not result.unstable


def test_percentiles_of_a_uniform_wait_are_uniform():
    result = point(LOSSLESS, terminals__count=10**7)
    for p in 0.5, 0.95, 0.99:
        error = FRAME_S * (p * (1 - p) / 15_000) ** 0.5
        assert agrees(result.metrics[f"delay_p{100 * p:g}"], FRAME_S * (1 + p) + 0.25, error)


def test_intervals_hold_the_true_value_of_slotted_aloha_95_times_in_100():
    keys = {"count": 10**6, "traffic": {"load": 0.8}, "policy": {"replicas": 1}}
    scenario = COLLISION | {"terminals": keys, "duration": "150 frames", "warmup": "1 frame"}
    points = sim.run(scenario | {"sweep": {"seed": range(200)}}, jobs=1).points
    for metric, truth in (
        ("throughput", mac.aloha_throughput(0.8)),
        ("packet_loss_rate", 1 - math.exp(-0.8)),
    ):
        held = [p.metrics[metric].low <= truth <= p.metrics[metric].high for p in points]
        assert 0.90 <= np.mean(held) <= 0.99


def test_no_loss_gives_an_upper_bound_and_no_delivery_gives_no_delay():
    loss = point(LOSSLESS, terminals__traffic="constant").metrics["packet_loss_rate"]
    assert (loss.value, loss.low) == (0, 0)
    assert scipy.stats.binom.pmf(0, 1000, loss.high) == pytest.approx(0.025)
    result = point({}, channel__snr_db=-20, duration="40 frames", terminals__traffic__load=0.3)
    assert result.metrics["delay_mean"] == result.metrics["energy_per_packet"] == sim.Estimate()
    assert "Nothing was delivered" in result.notes[0]
    assert "channel.snr_db" in result.notes[0]


def test_a_growing_queue_is_unstable_and_a_full_one_drops():
    keys = {"count": 10, "traffic": {"load": 1.1}, "queue_limit": 10**6}
    result = point(LOSSLESS, terminals=keys)
    assert result.unstable
    assert result.metrics["delay_mean"].value is None
    result = point(LOSSLESS, terminals=keys | {"queue_limit": 4})
    assert not result.unstable
    assert result.metrics["queue_max"].value == 4
    assert result.metrics["packet_loss_rate"].value == 0 < result.metrics["failure_rate"].value
    assert "queues are full" in result.notes[0]


@pytest.mark.parametrize(("propagation", "gap"), [(0, 1), (0.01, 2), (FRAME_S, 3), (0.25, 9)])
def test_a_retry_waits_for_the_return_trip_while_other_packets_go_on(propagation, gap):
    keys = {
        "terminals.retries": 2,
        "terminals.backoff": 0,
        "frame.slots": 10,
        "link.propagation": f"{propagation} s",
    }
    env, frames = simpy.Environment(), []
    network = sim.Network(
        env, sim.load(SILENT | COLLISION, keys | {"terminals.policy.replicas": 10})
    )
    network.on_frame(frames.append)
    doomed, _, later = network.send(0, b"a"), network.send(1, b"b"), network.send(0, b"c")
    env.run(3)
    assert [f.index for f in frames if doomed in f.packets] == [1, 1 + gap, 1 + 2 * gap]
    assert (doomed.fate, later.fate) == ("lost", "delivered")
    assert later.first_sent_s == pytest.approx((4 if gap == 1 else 2) * FRAME_S)


def test_a_retry_backs_off_for_a_uniform_number_of_frames():
    keys = {"retries": 1000, "backoff": "4 frames", "policy": {"replicas": 1}}
    scenario = sim.load(
        SILENT | COLLISION, {"terminals": keys, "frame.slots": 1, "link.propagation": 0}
    )
    env, frames = simpy.Environment(), []
    network = sim.Network(env, sim.load(scenario, {"terminals": {"count": 200}}))
    network.on_frame(frames.append)
    packets = [network.send(terminal, b"") for terminal in range(200)]
    env.run(100 * network.frame_s)
    gaps = [np.diff([f.index for f in frames if packet in f.packets])[:15] for packet in packets]
    counts = np.bincount(np.concatenate(gaps))
    assert (counts.size, counts[0]) == (6, 0)
    assert scipy.stats.chisquare(counts[1:]).pvalue > 1e-3


def test_groups_have_their_own_results_and_a_fairness_index():
    groups = [
        {"name": name, "snr_offset_db": db, "traffic": {"load": 0.2}}
        for name, db in (("near", 0), ("far", -15))
    ]
    result = point({"terminals": groups}, duration="100 frames")
    near, far = (1 - group.metrics["failure_rate"].value for group in result.groups.values())
    assert near > 0.95 > 0.6 > far
    assert result.metrics["fairness"].value == pytest.approx(
        (near + far) ** 2 / 2 / (near**2 + far**2)
    )
    assert result.counts.generated == sum(
        group.counts.generated for group in result.groups.values()
    )


@pytest.mark.parametrize(
    "receiver", [{}, {"error_detection": "crc", "headers": "detected"}, COLLISION["receiver"]]
)
def test_a_users_bytes_come_out_at_the_gateway_of_their_own_environment(receiver):
    env = simpy.Environment(initial_time=100)
    network = sim.Network(env, SILENT | {"receiver": receiver, "channel": {"snr_db": 40}})
    payloads = [b"", bytes(network.max_payload), b"hello"]
    for payload in payloads:
        network.send(2, payload)
    for frame, payload in enumerate(payloads, 2):
        assert env.run(network.inbox.get()).received == payload
        assert env.now == pytest.approx(100 + frame * FRAME_S + 0.25)
    with pytest.raises(ValueError, match=f"holds {network.max_payload} bytes"):
        network.send(0, bytes(network.max_payload + 1))
    with pytest.raises(ValueError, match="0 to 3"):
        network.send(4, b"")


def test_a_packet_made_on_a_frames_edge_waits_for_the_next():
    env = simpy.Environment()
    network = sim.Network(env, SILENT | COLLISION)
    env.run(network.frame_s)
    packet = network.send(0, b"")
    env.run(1)
    assert packet.first_sent_s == 2 * network.frame_s

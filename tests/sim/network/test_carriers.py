"""Frames that are a grid of time and frequency."""

import math

import numpy as np
import pyarrow.parquet as pq
import pytest
import simpy
from hypothesis import given
from hypothesis import strategies as st

import mac
import sim
from sim.radio.attempts import TICKS
from tests.sim.radio.sliding.plain import verdicts
from tests.support import COLLISION, FRAME_S, RECEIVERS, agrees, aloha, point, radio

CRDSA = {
    "experiment": "frames",
    "receiver": {"model": "collision", "cancellation": "hard"},
    "terminals": {"policy": {"replicas": 3}, "traffic": {"load": 0.65}},
}


@pytest.mark.parametrize("experiment", ["network", "frames"])
@pytest.mark.parametrize(("start", "span"), [("common", 1), ("slot", 1), ("any", 2)])
def test_one_replica_is_aloha_on_each_carrier(experiment, start, span):
    frame = {"slots": 5, "carriers": 4, "start": start}
    result = point(aloha(0.5), experiment=experiment, frame=frame, duration="1500 frames")
    throughput = 0.5 * math.exp(-0.5 * span)
    assert result.slots == 1500 * 20
    assert abs(result.metrics["throughput"].value - throughput) < 4 * (throughput / 30_000) ** 0.5
    assert agrees(result.metrics["offered_load"], 0.5, (0.5 / 30_000) ** 0.5)
    bits_a_second = result.metrics["throughput"].value * 4 * 288 / (FRAME_S / 10)
    assert result.metrics["goodput_bps"].value == pytest.approx(bits_a_second)


def test_three_carriers_of_33_slots_lose_about_what_one_of_99_does():
    one, three = (
        point(CRDSA, frame=frame, duration="200000 frames").metrics["packet_loss_rate"]
        for frame in ({"slots": 99}, {"slots": 33, "carriers": 3})
    )
    assert 0.9 < three.value / one.value < 1.1


def test_three_carriers_take_a_third_of_the_time():
    keys = {"experiment": "network", "link__propagation": "0 s", "duration": "200 frames"}
    one, three = (
        point(CRDSA, frame=frame, **keys).metrics["delay_mean"].value
        for frame in ({"slots": 99}, {"slots": 33, "carriers": 3})
    )
    assert three == pytest.approx(one / 3, rel=0.02)


@pytest.mark.parametrize("start", ["common", "slot"])
@pytest.mark.parametrize("model", RECEIVERS)
def test_every_model_takes_the_grid_as_it_takes_one_long_frame(model, start):
    base = {"receiver": RECEIVERS[model], "terminals": {"traffic": {"load": 0.9}}}
    one, three = (
        point(base, frame=frame | {"start": start}, duration="100 frames").metrics["throughput"]
        for frame in ({"slots": 18}, {"slots": 6, "carriers": 3})
    )
    # Each has 1,600 packets, so four standard errors of the difference are about 0.1.
    assert three.value == pytest.approx(one.value, abs=0.1) and three.value > 0.3


def test_headers_point_to_siblings_on_other_carriers():
    keys = {
        "receiver": {"decoder": "capture", "cancellation": "hard", "headers": "detected"},
        "channel": {"fading": "none", "snr_db": 10},
        "frame": {"slots": 8, "carriers": 3, "start": "slot", "seeds": 512},
        "terminals": {"traffic": {"load": 0.5}, "policy": {"replicas": 3}},
        "warmup": "3 frames",
    }
    with_it, without = (
        point(keys, duration="25 frames", receiver__cancellation=kind).metrics["packet_loss_rate"]
        for kind in ("hard", "none")
    )
    assert with_it.value < 0.05 and without.value > 0.3


_SENT = st.lists(
    st.tuples(st.integers(0, 40), st.integers(0, 2), st.sets(st.integers(0, 3), min_size=1)),
    max_size=25,
)


@given(_SENT, st.sampled_from(["slot", "any"]), st.sampled_from([1, 3]))
def test_carriers_that_share_no_packet_are_separate_links(drawn, start, step):
    receiver = {"model": "collision", "cancellation": "hard", "memory": "6 slots"}
    keys = {"receiver": receiver | {"step": f"{step} slots"}, "frame": {"slots": 4, "start": start}}
    quarter = TICKS // 4 if start == "any" else TICKS
    drawn = [(at * quarter / TICKS, carrier, sorted(own)) for at, carrier, own in sorted(drawn)]

    def decided(carriers, sent):
        own = radio(keys, {"frame.carriers": carriers})
        return verdicts(own.window(own.make(), False), sent, cuts=(3, 7, 8))

    together = decided(3, [(at, [3 * slot + c for slot in own]) for at, c, own in drawn])
    for carrier in range(3):
        mine = [found for found, (_, c, _) in zip(together, drawn, strict=True) if c == carrier]
        assert mine == decided(1, [(at, own) for at, c, own in drawn if c == carrier])


def _frames(policy, **frame):
    env, frames = simpy.Environment(), []
    terminals = {"policy": policy, "traffic": {"load": 0.5}}
    sim.Network(env, COLLISION | {"frame": frame, "terminals": terminals}).on_frame(frames.append)
    env.run(10)
    return frames


class Released(mac.RepetitionPolicy):
    def choose_slots(self, context):
        return context.rng.choice(context.slots, 3, replace=False)


@pytest.mark.parametrize("policy", [{"replicas": 3}, Released])
def test_replicas_lie_in_different_slots_on_uniform_carriers(policy):
    frames = _frames(policy, carriers=4)
    assert all(len(set(slots)) == 3 and max(slots) < 10 for f in frames for slots in f.slots)
    carriers = np.array([own for frame in frames for own in frame.carriers.values()])
    assert len(carriers) == sum(len(frame.packets) for frame in frames)
    assert np.bincount(carriers.ravel()) / carriers.size == pytest.approx([0.25] * 4, abs=0.02)
    assert (carriers[:, 0] == carriers[:, 1]).mean() == pytest.approx(0.25, abs=0.04)


class OwnCarrier(mac.RepetitionPolicy):
    def choose_slots(self, context):
        self.carrier = context.terminal % context.carriers
        return {(0, self.carrier): -3.0}

    def on_attempt_outcome(self, outcome):
        assert (outcome.slots, outcome.carriers) == ((0,), (self.carrier,))


@pytest.mark.parametrize("start", ["common", "slot"])
def test_a_policy_that_picks_carriers_avoids_all_collisions(start, tmp_path):
    terminals = {"count": 4, "policy": OwnCarrier, "traffic": {"load": 0.2}}
    keys = {"frame": {"slots": 2, "carriers": 4, "start": start}, "duration": "200 frames"}
    (result,) = sim.run(
        COLLISION | keys | {"terminals": terminals}, out=tmp_path, trace=True
    ).points
    assert result.counts.delivered > 250 and not result.counts.lost
    (trace,) = tmp_path.rglob("trace.json")
    packets = pq.read_table(trace.parent / "packets").to_pydict()
    terminal_of = dict(zip(packets["packet"], packets["terminal"], strict=True))
    rows = pq.read_table(trace.parent / "slots").to_pylist()
    assert len(rows) > 250
    assert all(row["carrier"] == terminal_of[row["packets"][0]] for row in rows)
    assert all(row["slot"] < 2 and row["powers_db"] == [-3] for row in rows)


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ([(0, 0), (0, 1)], "one burst at a time"),
        ([(0, 2)], "carrier from 0 to 1"),
        ([(0, 0.5)], "impossible carrier"),
        ([(10, 0)], "slot out of range"),
        ([(0, 0, 0)], "whole numbers"),
    ],
)
def test_impossible_places_are_refused(answer, words):
    class Wrong(mac.RepetitionPolicy):
        def choose_slots(self, context):
            return answer

    with pytest.raises(sim.InputError, match=words):
        _frames(Wrong, carriers=2)


def test_an_interval_is_shared_among_the_carriers():
    settings = sim.load({"frame": {"carriers": 4}}, {"terminals.traffic.interval": "88 s"})
    assert settings.points[0].settings.steady_load == pytest.approx(10_000 * 0.00704 / 88 / 4)

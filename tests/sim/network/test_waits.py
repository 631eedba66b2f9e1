import numpy as np
import pytest

import mac
import sim
from sim.network.waits import PARTS
from sim.study.execution.study import Study
from sim.study.running import conduct
from tests.support import COLLISION, FRAME_S, LOSSLESS, point

LEO = {"orbit": {"altitude": "1200 km", "inclination": "90 deg", "min_elevation": "10 deg"}}


def traced(keys, out):
    results = conduct(sim.load(keys), Study(out, 1, trace=True)).results
    return results.points[0], results.trace()["packets"].to_pandas()


class Hesitant(mac.RepetitionPolicy):
    def choose_slots(self, context):
        answers = [[], mac.Wait(0.5), mac.Discard(), [0], [1], [2]]
        return answers[context.rng.integers(len(answers))]


class Third(mac.RepetitionPolicy):
    """Sends in every third frame."""

    def choose_slots(self, context):
        return mac.Wait(FRAME_S * (-context.frame % 3)) if context.frame % 3 else [0]


def test_each_part_is_what_a_small_case_gives_by_hand(tmp_path, write):
    """Two packets come to one terminal in frame 0, and go in frames 3 and 6."""
    traffic = {"model": "replay", "file": write("time,terminal\n0.01,0\n0.02,0", "t.csv")}
    keys = LOSSLESS | {"warmup": 0, "terminals": {"traffic": traffic, "policy": Third}}
    _, packets = traced(keys, tmp_path / "out")
    first, second = packets[[f"delay_{part}_s" for part in PARTS]].to_numpy()
    assert first == pytest.approx([0, 0, FRAME_S - 0.01, 2 * FRAME_S, FRAME_S, 0.25, 0, 0, 0])
    assert second == pytest.approx(
        [0, 3 * FRAME_S, FRAME_S - 0.02, 2 * FRAME_S, FRAME_S, 0.25, 0, 0, 0]
    )


def test_the_mean_parts_follow_from_retries_and_from_the_queue():
    group = {"count": 10**7, "policy": {"replicas": 1}, "traffic": {"load": 0.25}}
    result = point(COLLISION | {"terminals": group | {"retries": 30}}, duration="1500 frames")
    parts, retries = result.delay_parts["mean"], result.metrics["energy_per_packet"].value - 1
    assert sum(parts.values()) == pytest.approx(result.metrics["delay_mean"].value)
    expected = {"frame": 0.5, "air": 1 + retries, "answer": 8 * retries, "backoff": 2 * retries}
    assert {k: parts[k] / FRAME_S for k in expected} == pytest.approx(expected, rel=0.07)
    busy = {"count": 10, "traffic": {"load": 0.5}}
    parts = point(LOSSLESS | {"terminals": busy}, duration="1500 frames").delay_parts["mean"]
    assert parts["queue"] / FRAME_S == pytest.approx(0.5 / (2 * (1 - 0.5)), rel=0.15)


@pytest.mark.parametrize("queue", ["fifo", "newest"])
@pytest.mark.parametrize("sky", [False, True])
def test_the_waits_of_every_packet_add_up_whatever_its_fate(queue, sky, tmp_path):
    group = {"count": 12, "retries": 2, "policy": Hesitant, "queue": queue, "queue_limit": 4}
    keys = COLLISION | {"duration": "400 frames", "warmup": 0}
    group |= {"deadline": "2.5 s", "traffic": {"load": 0.3}}
    if sky:
        group |= {"location": {"latitude": "89 deg", "longitude": 0, "radius": "500 km"}}
        group |= {"deadline": "100 min", "traffic": {"interval": "100 s"}, "backoff": "3 min"}
        keys |= {"link": LEO | {"symbol_rate": "400 Bd"}, "duration": "8 h"}
    result, packets = traced(keys | {"terminals": group}, tmp_path)
    done = packets[packets.fate != "pending"]
    parts = done[[f"delay_{part}_s" for part in PARTS]]
    assert parts.sum(axis=1).to_numpy() == pytest.approx(done.finished_s - done.generated_s)
    assert all(
        (np.diff([p.generated_s, *p.waits_until_s]) >= 0).all() for p in packets.itertuples()
    )
    assert [list(each).count("air") for each in packets.waits] == list(packets.attempts)
    used = {part for part in PARTS if parts[f"delay_{part}_s"].any()}
    assert set(PARTS) - used == {"pass", "stored"} - {sky and "pass"} | {"queue"} - {
        queue == "fifo" and "queue"
    }

    came = done[done.fate == "delivered"].assign(delay=parts.sum(axis=1)).sort_values("delay")
    assert came.delay_pass_s.to_numpy() == pytest.approx(came.pass_wait_s)
    means = {part: came[f"delay_{part}_s"].mean() for part in PARTS}
    assert result.delay_parts["mean"] == pytest.approx(means)
    slowest = (len(came) / 100 - np.arange(len(came))[::-1]).clip(0, 1)
    total = sum(result.delay_parts["slowest"].values())
    assert total == pytest.approx(np.average(came.delay, weights=slowest), rel=2e-3)


@pytest.mark.parametrize(
    "receiver",
    [
        {"model": "collision"},
        {"model": "sinr", "threshold_db": 3},
        {"decoder": "sic", "max_collision": 2},
        {"cancellation": "soft"},
    ],
)
def test_a_packets_round_is_the_fewest_that_recover_it(receiver, tmp_path):
    keys = {"receiver": {"cancellation": "hard"} | receiver, "duration": "20 frames", "warmup": 0}
    soft = "cancellation" in receiver
    keys["terminals"] = {"traffic": {"load": 2.5 if soft else 0.8}}
    results = conduct(sim.load(keys), Study(tmp_path, 1, trace=True)).results
    bursts = results.trace()["slots"].to_pandas().explode(["packets", "rounds"])
    rounds = bursts.groupby("packets").rounds.first()
    assert rounds.max() > 1
    assert (rounds >= 0).sum() == results.points[0].counts.delivered
    if not soft:  # whose last round accepts more than an earlier one does
        for most in 0, 1:
            delivered = point(keys, receiver__max_rounds=most).counts.delivered
            assert rounds.between(0, most).sum() == delivered

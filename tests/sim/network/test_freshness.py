import math

import numpy as np
import pandas as pd
import pytest
import simpy

import mac
import sim
from tests.support import COLLISION, FRAME_S, LOSSLESS, noted, point


def newest(count, per_frame, **more):
    traffic = {"interval": f"{FRAME_S / per_frame} s"}
    return {"count": count, "queue": "newest", "traffic": traffic, "policy": {"replicas": 1}} | more


@pytest.mark.parametrize(("count", "per_frame"), [(40, 0.2), (8, 2.0)])
def test_age_and_queue_meet_their_closed_forms(count, per_frame):
    result = point(COLLISION | {"terminals": newest(count, per_frame)}, duration="3000 frames")
    busy, gap_s = -math.expm1(-per_frame), FRAME_S / per_frame
    heard = busy * (1 - busy / 10) ** (count - 1)
    age_s = 0.25 + FRAME_S + gap_s - FRAME_S / math.expm1(per_frame) + FRAME_S * (1 / heard - 0.5)
    # The mean of n geometric cycles, weighted by length, is within √(2 / n) of a cycle.
    error_s = FRAME_S / heard * math.sqrt(2 / result.counts.delivered)
    age = result.metrics["age_mean"]
    assert abs(age.value - age_s) < 4 * error_s
    assert error_s < (age.high - age.low) / 2 < 4 * error_s
    assert result.metrics["queue_mean"].value == pytest.approx(1 - busy / per_frame, abs=0.01)
    assert result.metrics["queue_max"].value == 1
    replaced = result.causes["replaced"] / result.counts.generated
    assert replaced == pytest.approx(1 - busy / per_frame, abs=0.01)


def test_age_is_the_integral_that_a_trace_gives_also_when_retries_overtake(tmp_path):
    groups = [newest(3, 0.3, retries=3, queue="fifo"), newest(5, 0.4, retries=2)]
    keys = COLLISION | {
        "terminals": groups,
        "frame": {"slots": 4},
        "link": {"symbol_rate": "40 kBd"},
    }
    keys |= {"duration": "300 frames", "warmup": "100 frames"}
    (result,) = sim.run(keys, out=tmp_path, trace=True, jobs=1).points
    packets = pd.read_parquet(next(tmp_path.glob("traces/*/packets"))).query("fate == 'delivered'")
    times_s = (np.arange(100, 400) + 0.5) * FRAME_S + 0.25
    ages_s = [
        np.mean([t - own.generated_s[own.finished_s < t].max() for t in times_s])
        for _, own in packets.groupby("terminal")
    ]
    assert result.metrics["age_mean"].value == pytest.approx(np.mean(ages_s))
    assert result.groups["group 1"].metrics["age_mean"].value == pytest.approx(np.mean(ages_s[:3]))


def test_a_run_that_has_not_heard_from_everyone_gives_no_age_and_says_what_it_takes():
    keys = LOSSLESS | {"terminals": newest(100, 0.01), "duration": "200 frames"}
    result = point(keys)
    assert result.metrics["age_mean"].value is None
    (note,) = noted(result, "undefined until every terminal")
    assert point(keys, duration=note.partition("duration to ")[2][:-1]).metrics["age_mean"].high


def test_no_older_packet_is_sent_after_a_newer_one_has_come():
    env, sent, fates = simpy.Environment(), [], []
    network = sim.Network(env, COLLISION | {"terminals": newest(30, 0.1, retries=5)})
    network.on_frame(lambda frame: sent.extend((p, frame.start_s) for p in frame.packets))
    network.on_packet(fates.append)
    env.run(20)
    for packet, start_s in sent:
        later = (p for p in fates if p.terminal == packet.terminal and p.id > packet.id)
        assert all(p.generated_s >= start_s for p in later)
    assert {(p.fate, p.attempts > 0) for p in fates if p.cause == "replaced"} == {
        ("dropped", False),
        ("lost", True),
    }
    assert any(p.attempts > 1 for p in fates)


def test_a_terminal_that_sends_early_for_its_range_is_not_starved_by_newer_packets():
    link = {
        "orbit": {"altitude": "geo", "inclination": 0, "longitude": 0, "min_elevation": "5 deg"}
    }
    group = newest(1, 30, location={"latitude": "70 deg", "longitude": 0})
    result = point(LOSSLESS | {"terminals": group, "link": link}, duration="100 frames")
    assert result.counts.delivered == 100
    assert result.metrics["queue_mean"].value == pytest.approx(1, abs=0.3)


class Impatient(mac.RepetitionPolicy):
    def choose_slots(self, context):
        return mac.Discard() if context.queue_length > 1 else [0]


def test_a_discarded_packet_makes_room_in_the_same_frame_and_is_no_overload():
    keys = LOSSLESS | {"terminals": newest(5, 3), "duration": "200 frames", "warmup": "20 frames"}
    kept = point(keys)
    discarding = point(keys, terminals__queue="fifo", terminals__policy=Impatient)
    assert discarding.counts.delivered == kept.counts.delivered
    assert discarding.metrics["age_mean"].value == pytest.approx(kept.metrics["age_mean"].value)
    assert (list(discarding.causes), list(kept.causes)) == (["discarded"], ["replaced"])
    for result in kept, discarding:
        assert result.metrics["failure_rate"].value > 0.5
        assert not result.unstable
        assert not noted(result, "Overloaded") + noted(result, "dropped unsent")


def test_a_jam_is_still_an_overload_where_most_packets_are_replaced():
    for retries in 0, 3:
        keys = COLLISION | {"terminals": newest(30, 8, retries=retries), "duration": "40 frames"}
        assert noted(point(keys), "Overloaded")


def test_threshold_aloha_cuts_the_age_by_a_third():
    scenario = sim.load("threshold_aloha", {"duration": "250 frames", "warmup": "150 frames"})
    plain, threshold = sim.run(scenario, jobs=1).points
    assert threshold.metrics["age_mean"].value < 0.7 * plain.metrics["age_mean"].value
    assert not noted(threshold, "Overloaded")

"""Terminals whose frames begin when they have a packet, and answers that come when they are due."""

import math

import numpy as np
import pytest
import simpy

import mac
import sim
from tests.support import FRAME_S, LOSSLESS, RECEIVERS, aloha, point

SLOT_S = FRAME_S / 10
STARTS = pytest.mark.parametrize("start", ["slot", "any"])


def network(start, group=(), receiver=(), propagation="0.25 s"):
    env, group = simpy.Environment(), {"count": 3, "traffic": {"load": 0}} | dict(group)
    keys = {"frame": {"start": start}, "terminals": group, "link": {"propagation": propagation}}
    return env, sim.Network(env, keys | {"receiver": RECEIVERS["collision"] | dict(receiver)})


def send_at(env, uplink, *sendings):
    packets = []
    for slots, terminal in sendings:
        if slots * SLOT_S > env.now:
            env.run(slots * SLOT_S)
        packets.append(uplink.send(terminal, b"x"))
    env.run(env.now + 20)
    return packets


def in_slots(*times_s):
    return [t / SLOT_S for t in times_s]


AT_ONCE = {"policy": {"replicas": 1, "first_at_once": True}}


@pytest.mark.parametrize(("start", "begins"), [("slot", [4, 14, 6]), ("any", [3.25, 13.25, 5.5])])
def test_a_frame_begins_as_soon_as_its_terminal_is_free(start, begins):
    env, uplink = network(start, AT_ONCE)
    heard = []
    uplink.on_packet(lambda packet: heard.append(env.now - packet.finished_s))
    packets = send_at(env, uplink, (3.25, 0), (5, 0), (5.5, 1))
    assert in_slots(*(p.first_sent_s for p in packets)) == pytest.approx(begins, abs=1e-4)
    decoded = in_slots(*(p.finished_s - 0.25 for p in packets))
    assert decoded == pytest.approx([math.ceil(begin + 1) for begin in begins])
    assert heard == pytest.approx([0] * 3, abs=1e-12)
    assert [p.received for p in uplink.inbox.items] == [b"x"] * 3


@pytest.mark.parametrize("propagation", [0, 3.5, 40])
def test_a_retry_begins_when_word_of_the_failure_arrives(propagation):
    group = AT_ONCE | {"retries": 1, "backoff": "0 slots"}
    env, uplink = network("slot", group, {"memory": "23 slots"}, f"{propagation * SLOT_S} s")
    packet, _ = send_at(env, uplink, (3.5, 0), (3.5, 1))
    again = math.ceil(4 + 23 + 2 * propagation)
    assert [part for part, _ in packet.waits] == ["frame", "air", "answer"]
    assert in_slots(*(until_s for _, until_s in packet.waits)) == pytest.approx([4, 14, again])
    assert in_slots(packet.finished_s) == pytest.approx([again + 23 + propagation])
    assert (packet.fate, packet.attempts) == ("lost", 2)


class Scripted(mac.RepetitionPolicy):
    log = None

    def choose_slots(self, context):
        self.log.append(("asked", context.terminal, context.frame, context.slots))
        return [] if context.terminal == 2 and context.age < 1.5 * FRAME_S else [0, 9]

    def on_attempt_outcome(self, outcome):
        self.log.append(("told", outcome.delivered, outcome.frame, outcome.slots))


def test_a_policy_hears_its_outcomes_in_the_order_of_sending(monkeypatch):
    monkeypatch.setattr(Scripted, "log", log := [])
    env, uplink = network("slot", {"policy": Scripted}, propagation="0 s")
    lost, _, later = send_at(env, uplink, (3.5, 0), (3.5, 1), (4.5, 0))
    assert later.finished_s < lost.finished_s
    told = [each[1:] for each in log if each[0] == "told"]
    assert told == [(False, 0, (0, 9)), (True, 1, (0, 9)), (False, 0, (0, 9))]


@STARTS
def test_an_empty_choice_waits_a_whole_frame(start, monkeypatch):
    monkeypatch.setattr(Scripted, "log", log := [])
    env, uplink = network(start, {"policy": Scripted})
    (packet,) = send_at(env, uplink, (3.5, 2))
    assert [each[2] for each in log if each[0] == "asked"] == [0, 1, 2]
    assert in_slots(packet.first_sent_s) == pytest.approx(
        [24 if start == "slot" else 23.5], abs=1e-4
    )


def test_a_packet_that_is_decoded_past_its_deadline_is_lost():
    class Last(mac.RepetitionPolicy):
        def choose_slots(self, context):
            return [9 if context.terminal else 0]

    env, uplink = network("slot", {"policy": Last, "deadline": f"{0.25 + 5 * SLOT_S} s"})
    packets = send_at(env, uplink, (3.5, 0), (3.5, 1), (4.5, 0))
    fates = [(packet.fate, packet.cause) for packet in packets]
    assert fates == [("delivered", None), ("lost", "deadline"), ("dropped", "deadline")]


def test_a_busy_terminal_is_an_md1_queue():
    group = {"count": 1, "traffic": {"load": 0.05}, "queue_limit": 999} | AT_ONCE
    keys = {"frame": {"start": "any"}, "terminals": group, "duration": "20000 frames"}
    result = point(keys | {"receiver": {"model": "collision"}})
    # At ρ = 1/2 the wait is half a frame by Pollaczek and Khinchine. Little's law gives the queue.
    assert result.delay_parts["mean"]["queue"] == pytest.approx(FRAME_S / 2, rel=0.12)
    waiting = result.delay_parts["mean"]["queue"] * result.counts.delivered / (20000 * FRAME_S)
    assert result.metrics["queue_mean"].value == pytest.approx(waiting, rel=0.002)
    assert result.metrics["packet_loss_rate"].value == 0
    assert "frame_error_rate" not in result.metrics


def test_the_age_of_periodic_reports_is_half_a_period_and_the_delay():
    traffic = {"model": "periodic", "interval": f"{40 * SLOT_S} s"}
    keys = {"frame": {"start": "slot"}, "terminals": {"count": 1, "traffic": traffic} | AT_ONCE}
    metrics = point(LOSSLESS | keys).metrics
    assert 1 < (metrics["delay_mean"].value - 0.25) / SLOT_S < 2
    assert metrics["age_mean"].value == pytest.approx(
        20 * SLOT_S + metrics["delay_mean"].value, 1e-3
    )
    assert metrics["delay_p99"].value == pytest.approx(metrics["delay_mean"].value)


@STARTS
@pytest.mark.parametrize("queue", ["fifo", "newest"])
def test_a_trace_changes_nothing_and_accounts_for_every_burst(start, queue, tmp_path, undrawn):
    group = {"count": 30, "retries": 2, "deadline": "2 s", "queue": queue, "traffic": {"load": 0.5}}
    keys = {"frame": {"start": start}, "terminals": group, "duration": "150 frames"}
    keys |= {"receiver": RECEIVERS["collision"] | {"memory": "2 frames"}, "warmup": "0 frames"}
    results = sim.run(keys, out=tmp_path, jobs=1, trace=True)
    assert results.points[0].metrics == point(keys).metrics
    packets, slots = (results.trace()[name].to_pandas() for name in ("packets", "slots"))
    done = packets[packets.fate != "pending"].set_index("packet")
    parts = done.filter(regex="^delay_.*_s$")
    assert parts.min().min() > -1e-9
    assert parts.sum(axis=1).tolist() == pytest.approx(
        (done.finished_s - done.generated_s).tolist()
    )
    assert (done.finished_s - done.generated_s)[done.fate == "delivered"].max() <= 2
    bursts = slots.explode(["packets", "starts_s"])
    assert (bursts.starts_s - bursts.start_s).between(-1e-9, SLOT_S).all()
    old = done[(done.finished_s < 140 * FRAME_S) & (done.attempts > 0)]
    assert bursts.packets.value_counts()[old.index].tolist() == old.replicas.tolist()
    assert old.attempts.max() > 1
    left_s = packets.first_sent_s.fillna(packets.finished_s).fillna(150 * FRAME_S)
    waiting_s = (left_s - packets.generated_s).sum()
    measured_s = results.points[0].metrics["queue_mean"].value * 30 * 150 * FRAME_S
    assert measured_s == pytest.approx(waiting_s)


def test_pure_aloha_has_its_throughput_and_a_slot_doubles_it():
    for start, exponent in ("any", 2), ("slot", 1):
        keys = aloha(0.5) | {"frame": {"start": start}, "duration": "2000 frames"}
        loss = point(keys).metrics["packet_loss_rate"]
        assert loss.value == pytest.approx(1 - math.exp(-exponent * 0.5), abs=0.025)  # 4 errors


SKY = {"altitude": "600 km", "inclination": "90 deg", "min_elevation": "10 deg"}
POLAR = {"count": 40, "location": {"latitude": "85 deg", "longitude": "0 deg"}}


@STARTS
def test_a_frame_lies_within_a_pass(start, tmp_path, undrawn):
    group = POLAR | {"traffic": {"interval": "20 min"}, "retries": 3, "backoff": "20 frames"}
    keys = {
        "frame": {"start": start},
        "link": {"orbit": SKY},
        "terminals": group,
        "duration": "4 h",
    }
    results = sim.run(keys | {"receiver": RECEIVERS["sinr"]}, out=tmp_path, jobs=1, trace=True)
    packets = results.trace()["packets"].to_pandas()
    done = packets[packets.fate == "delivered"]
    assert len(done) > 300
    assert 10 <= done.elevation_deg.min() < 10.1
    assert done.attempts.max() > 1
    parts = done.filter(regex="^delay_.*_s$")
    assert parts.min().min() > -1e-6
    assert parts.sum(axis=1).tolist() == pytest.approx(
        (done.finished_s - done.generated_s).tolist()
    )
    common = point(keys | {"receiver": RECEIVERS["sinr"]}, frame__start="common")
    waits = [each.metrics["pass_wait_mean"].value for each in (results.points[0], common)]
    assert waits[0] == pytest.approx(waits[1], rel=0.1)


def test_satellites_that_store_deliver_as_they_do_with_common_frames():
    orbit = SKY | {"planes": 3, "per_plane": 2}
    station = {"name": "south", "latitude": "-80 deg", "longitude": "0 deg"}
    link = {"orbit": orbit, "diversity": "packets", "stations": [station]}
    keys = {
        "link": link,
        "terminals": POLAR | {"traffic": {"interval": "20 min"}},
        "duration": "3 h",
    }
    keys |= {"receiver": {"model": "sinr", "threshold_db": -25}, "channel": {"fading": "none"}}
    common, own = (point(keys, frame__start=start) for start in ("common", "any"))
    assert own.counts == common.counts
    assert own.metrics["delay_mean"].value == pytest.approx(
        common.metrics["delay_mean"].value, abs=1
    )
    heard = [np.array([each.attempts for each in r.by_satellite]) for r in (common, own)]
    assert heard[1] == pytest.approx(heard[0], abs=3)
    assert own.delay_parts["mean"]["stored"] > 600


@pytest.mark.parametrize("diversity", [None, "packets"])
def test_false_headers_are_counted_over_the_slots_that_a_satellite_listens_to(diversity):
    group = POLAR | {"count": 4, "traffic": {"interval": "10 min"}, "retries": 1}
    keys = {"frame": {"start": "slot"}, "terminals": group, "duration": "24 h"}
    keys |= {"link": {"orbit": SKY, "diversity": diversity}, "receiver": {"headers": "detected"}}
    # Noise alone passes for a header in 1.4 % of the slots, and 6,000 give that to ± 0.15 %.
    assert point(keys).metrics["false_headers"].value == pytest.approx(0.014, abs=0.006)

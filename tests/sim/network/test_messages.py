"""Messages of so many bytes, and batteries, against cases worked by hand."""

import math

import pytest
import simpy

import mac
import sim
from sim.scenario.resolved import resolved_yaml
from sim.scenario.syntax import sheet_units
from tests.support import COLLISION, FRAME_S, LOSSLESS, agrees, aloha, point, warning, warnings

SLOT_S, PAYLOAD_BYTES = FRAME_S / 10, 36
BATTERY = {"capacity": "8.6 Wh", "transmit": "1.5 W", "receive": "50 mW", "sleep": "30 uW"}


def _fleet(message, **keys):
    traffic = {"interval": "1 h", "message": message}
    return LOSSLESS | {"terminals": {"count": 50_000, "traffic": traffic} | keys}


def test_a_message_is_lost_with_any_of_its_packets():
    """Each of three packets fades on its own, with the chance 1 - e^(-0.1)."""
    keys = {"channel": {"esn0_db": 10}, "receiver": {"model": "sinr", "threshold_db": 0}}
    keys["frame"] = {"slots": 1000}
    traffic = {"load": 0.0005, "message": "100 B"}
    keys["terminals"] = {"count": 10**6, "traffic": traffic, "policy": {"replicas": 1}}
    result = point(keys, duration="30000 frames")
    loss, messages = 1 - math.exp(-0.3), 5000
    assert agrees(result.metrics["message_loss_rate"], loss, (loss * (1 - loss) / messages) ** 0.5)
    bits_a_second = messages * (1 - loss) * 800 / (30_000 * 1000 * SLOT_S)
    error = bits_a_second / (messages * (1 - loss)) ** 0.5
    assert agrees(result.metrics["goodput_bps"], bits_a_second, error)


@pytest.mark.parametrize(("size", "packets"), [("36 B", 1), ("37 B", 2), ("1 kB", 28)])
def test_a_message_arrives_with_its_last_packet(size, packets):
    result = point(_fleet(size, count=5000), duration="4000 frames")
    last_s, metrics = packets * FRAME_S + 0.25, result.metrics
    assert metrics["message_delay_mean"].value == pytest.approx(last_s + FRAME_S / 2, abs=0.007)
    assert metrics["message_delay_p99"].value == pytest.approx(last_s + FRAME_S, abs=0.005)
    load = packets * 5000 * SLOT_S / 3600
    assert metrics["offered_load"].value == pytest.approx(load, rel=4 / 390**0.5)
    assert f"takes {packets} packet" in warning(result, "message_cut").text


def test_a_load_counts_packets_whatever_the_message():
    result = point(aloha(0.3), terminals__traffic__message="100 B")
    assert agrees(result.metrics["offered_load"], 0.3, (3 * 0.3 / 10_000) ** 0.5)


@pytest.mark.parametrize("experiment", ["network", "frames"])
@pytest.mark.parametrize("model", ["collision", "sinr"])
def test_goodput_counts_the_users_bytes(model, experiment):
    keys = {"receiver": {"model": model}, "experiment": experiment, "duration": "200 frames"}
    metrics = point(keys, terminals__traffic={"load": 0.3, "message": "20 B"}).metrics
    assert metrics["goodput_bps"].value == pytest.approx(metrics["throughput"].value * 160 / SLOT_S)
    assert metrics["message_loss_rate"] == metrics["failure_rate"]


def test_a_full_queue_drops_whole_messages():
    traffic = {"model": "periodic", "interval": f"{2 * FRAME_S} s", "message": "100 B"}
    keys = LOSSLESS | {"terminals": {"count": 5, "traffic": traffic, "queue_limit": 7}}
    result = point(keys, duration="600 frames")
    assert result.counts.dropped % 3 == 0
    assert result.metrics["message_loss_rate"].value == pytest.approx(1 / 3, abs=0.005)
    assert result.metrics["failure_rate"].value == pytest.approx(1 / 3, abs=0.005)


def test_groups_without_a_size_count_each_packet_as_a_message():
    groups = [{"name": "a", "traffic": {"load": 0.3, "message": "72 B"}}, {"name": "b"}]
    groups[1]["traffic"] = {"load": 0.2}
    result = point(COLLISION | {"terminals": groups}, replications=2)
    a, b = (group.metrics for group in result.groups.values())
    assert b["message_loss_rate"].value == b["failure_rate"].value < a["message_loss_rate"].value
    mean = (0.15 * a["message_loss_rate"].value + 0.2 * b["message_loss_rate"].value) / 0.35
    assert result.metrics["message_loss_rate"].value == pytest.approx(mean, abs=0.005)
    total = a["goodput_bps"].value + b["goodput_bps"].value
    assert result.metrics["goodput_bps"].value == pytest.approx(total)


def test_the_age_falls_only_when_a_whole_message_has_come():
    traffic = {"model": "periodic", "interval": f"{20 * FRAME_S} s", "message": "180 B"}
    metrics = point(LOSSLESS | {"terminals": {"count": 20, "traffic": traffic}}).metrics
    expected = metrics["message_delay_mean"].value + 10 * FRAME_S
    assert metrics["age_mean"].value == pytest.approx(expected, rel=0.005)


class Steps(sim.TrafficModel):
    def __init__(self, every_s: float = 100.0):
        self.every_s = every_s

    def arrivals(self, context):
        now = 0.0
        while True:
            now += context.rng.exponential(self.every_s / context.terminals)
            yield now, context.rng.integers(context.terminals)


def test_a_users_traffic_model_sends_messages_too():
    keys = LOSSLESS | {"terminals": {"count": 100, "traffic": {"model": Steps, "message": "72 B"}}}
    result = point(keys)
    assert result.counts.generated > 100
    assert result.metrics["message_delay_mean"].value == pytest.approx(0.25 + 2.5 * FRAME_S, 0.03)


def test_a_burst_runs_until_its_messages_have_settled():
    traffic = {"model": "burst", "start": "5 s", "message": "100 B"}
    result = point(LOSSLESS | {"terminals": {"count": 50, "traffic": traffic}})
    assert (result.counts.delivered, result.counts.pending) == (150, 0)


def test_the_sink_joins_the_packets_of_a_message():
    env, packets = simpy.Environment(), []
    sim.Network(env, _fleet("100 B")).on_packet(packets.append)
    env.run(5)
    whole = [p for p in packets if p.message.closed_by == p.id]
    assert len(whole) > 40
    assert all(sum(p.message is last.message for p in packets) == 3 for last in whole)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"terminals.traffic.message": 120}, "no unit"),
        ({"terminals.traffic.message": "120 b"}, "bits or bytes"),
        ({"terminals.traffic.message": "0 B"}, "out of range"),
        ({"terminals.traffic.message": "900 kB"}, "above the limit"),
        ({"terminals.queue": "newest"}, "newest keeps only one"),
        ({"terminals.queue_limit": 2}, "room for them all"),
        ({"terminals.deadline": "0.4 s"}, "need over 0.4612 s"),
        ({"experiment": "frames"}, "use experiment network"),
        ({"terminals.battery.capacity": "2.4 Ah"}, "needs its voltage"),
        ({"terminals.battery.transmit": "23 dBm"}, "radio power"),
        ({"terminals.battery.sleep": "1 MW"}, "mega or milli"),
        ({"terminals.battery.sleep": None}, "add sleep"),
        ({"terminals.traffic.message": None, "stop.metric": "message_loss_rate"}, "no messages"),
    ],
)
def test_what_cannot_be_is_refused(keys, words):
    with pytest.raises(sim.InputError, match=words):
        sim.load(_fleet("100 B", battery=BATTERY), keys)


def test_a_data_sheet_is_read_as_it_is_written():
    assert sheet_units.joules("2400 mAh at 3.6 V") == sheet_units.joules("8.64 Wh") == 31_104
    assert sheet_units.watts("5 µA @ 3 V") == sheet_units.watts("0.015 mW") == 15e-6
    assert [sheet_units.bits(each) for each in ("2 bytes", "1 KiB", "9 bit")] == [16, 8192, 9]
    assert sheet_units.years("730.5 d") == sheet_units.years("2 years") == 2


def test_a_resolved_scenario_keeps_them(tmp_path):
    more = {"channel.shadowing": {"sigma_db": 3, "lasts": "forever"}, "receiver.control": "rcs2"}
    scenario = sim.load(_fleet("100 B", battery=BATTERY), more)
    (tmp_path / "again.yaml").write_text(resolved_yaml(scenario, tmp_path))
    again = sim.load(tmp_path / "again.yaml").points[0].settings
    assert again.as_typed() == scenario.points[0].settings.as_typed()
    assert again.terminals[0].traffic.cut == 3


class Listens(mac.RepetitionPolicy):
    def choose_slots(self, context):
        return {0: 0.0, 1: 10 * math.log10(2)}

    def on_outcome(self, delivered):
        pass


@pytest.mark.parametrize(
    ("keys", "bursts", "answers"),
    [({}, 2, 0), ({"retries": 1}, 2, 1), ({"policy": Listens}, 3, 1)],
)
def test_battery_life_by_hand(keys, bursts, answers):
    """Each terminal sends two packets every 100 frames, of two bursts each."""
    traffic = {"model": "periodic", "interval": f"{100 * FRAME_S} s", "message": "72 B"}
    fleet = {"count": 30, "traffic": traffic, "battery": BATTERY} | keys
    result = point(LOSSLESS | {"terminals": fleet}, duration="1000 frames")
    share = 2 / 1000  # of the time, for a slot of each packet
    parts = {"transmit": 1.5 * bursts * share, "receive": 0.05 * answers * share}
    parts["sleep"] = 30e-6 * (1 - (2 + answers) * share)
    assert result.power_parts == pytest.approx(parts)
    years = 8.6 / sum(parts.values()) / 24 / 365.25
    assert result.metrics["battery_years"].value == pytest.approx(years)


def test_the_mean_terminal_is_of_those_with_a_battery():
    groups = [
        {"name": "mains", "traffic": {"load": 0.2}},
        {"name": "cells", "count": 10**6, "traffic": {"load": 0.1}, "battery": BATTERY},
    ]
    study = sim.run(LOSSLESS | {"terminals": groups, "sweep": {"seed": [1, 2]}}, jobs=1)
    result = study.points[0]
    assert result.metrics["battery_years"] == result.groups["cells"].metrics["battery_years"]
    assert "battery_years" not in result.groups["mains"].metrics
    assert result.metrics["battery_years"].value == pytest.approx(8.6 / 30.3e-6 / 8766, rel=0.002)
    assert "self_discharge" in warnings(result)

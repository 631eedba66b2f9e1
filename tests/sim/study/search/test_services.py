"""Searches that aim at messages and batteries, and that scale a user's traffic."""

import json
import math
import subprocess

import pytest

import mac
import sim
from tests.sim.network.test_messages import BATTERY, SLOT_S, Steps
from tests.support import COLLISION, FRAME_S, RUN, aloha, warning


def _capacity(keys, changes=(), **targets):
    (found,) = sim.capacity(sim.load(keys, changes), jobs=1, **targets).points
    return found


def test_capacity_aims_at_the_loss_of_messages():
    """Two packets in different frames both arrive with about the chance e^(-2G)."""
    keys = {"terminals.traffic.message": "72 B", "frame.slots": 100, "duration": "300 frames"}
    found = _capacity(aloha(0.1), keys, max_loss=0.3)
    assert found.load.value == pytest.approx(-math.log(0.7) / 2, rel=0.08)
    assert found.run.metrics["message_loss_rate"].value == pytest.approx(0.3, rel=0.08)


def test_capacity_aims_at_the_delay_of_messages():
    keys = {"terminals.traffic.message": "360 B"}
    found = _capacity(aloha(0.1), keys, max_loss=0.5, max_delay=0.25 + 9 * FRAME_S)
    assert (found.load.value, found.limited_by) == (None, "delay")


def test_capacity_aims_at_battery_life():
    """A terminal draws 1.5 W for its share of the slots."""
    fleet = {"terminals.count": 10_000, "terminals.battery": BATTERY, "frame.slots": 100}
    found = _capacity(aloha(0.1), fleet | {"duration": "300 frames"}, max_loss=0.9, min_battery=10)
    load = (8.6 / 10 / 8766 - 30e-6) / 1.5 * 10_000
    assert found.limited_by == "battery"
    assert found.load.value == pytest.approx(load, rel=0.03) and found.load.low < found.load.high


def test_a_battery_target_needs_a_battery():
    for search in sim.capacity, sim.optimize:
        with pytest.raises(sim.InputError, match=r"add terminals\.battery"):
            search(COLLISION, max_loss=0.1, min_battery="5 years")


def test_capacity_counts_the_terminals_of_a_users_traffic():
    keys = {"terminals": {"count": 1000, "traffic": Steps, "policy": {"replicas": 1}}}
    found = _capacity(COLLISION | keys, {"frame.slots": 50}, max_loss=0.2)
    assert found.terminals.value == pytest.approx(-math.log(0.8) * 100 / SLOT_S, rel=0.08)
    assert found.load.value == pytest.approx(found.terminals.value * SLOT_S / 100, rel=0.01)
    assert warning(found, "pilot_rate")


class Unscaled(sim.TrafficModel):
    def arrivals(self, context):
        return ((number / 10, 0) for number in range(1000))


def test_traffic_that_ignores_its_terminals_is_refused():
    with pytest.raises(sim.InputError, match="twice as many do not bring twice"):
        _capacity(COLLISION | {"terminals": {"traffic": Unscaled}}, max_loss=0.1)


def test_optimize_aims_at_messages_within_a_battery_life(tmp_path):
    """More replicas lose less, and three are the most that the battery allows."""
    traffic = {"load": 0.2, "message": "72 B"}
    keys = {"terminals": {"traffic": traffic, "policy": {"replicas": 1}, "battery": BATTERY}}
    keys |= {"receiver": {"model": "collision", "cancellation": "hard"}, "duration": "400 frames"}
    (tmp_path / "own.yaml").write_text(json.dumps(keys))
    words = "--vary terminals.policy.replicas=1..5 --min message_loss_rate --max-time 4s --jobs 1"
    words = [*words.split(), "--min-battery", "7 years", "--json", "--out", tmp_path / "out"]
    done = subprocess.run(
        [*RUN, "optimize", tmp_path / "own.yaml", *words], capture_output=True, check=True
    )
    (found,) = json.loads(done.stdout)["points"]
    assert (found["goal"], found["verdict"]) == ("message_loss_rate", "better")
    assert found["best"]["keys"] == {"terminals.policy.replicas": "3"}
    years = 8.6 / 8766 / (30e-6 + 1.5 * 0.6 / 10_000)
    assert found["best"]["figures"]["battery_years"]["value"] == pytest.approx(years, rel=0.05)
    assert "battery life of 7 years" in (tmp_path / "out/optimize.html").read_text()


class Latch(mac.LoadController):
    """One crowded frame puts it into its other state for good."""

    broadcast = mac.Broadcast()

    def control(self, observation):
        if observation.load > 0.5:
            self.broadcast = mac.Broadcast(0.5, 1)
        return self.broadcast


def test_a_controller_with_two_states_gets_a_note():
    keys = {"receiver.control": Latch, "frame.slots": 50, "duration": "200 frames"}
    found = _capacity(aloha(0.2), keys, max_loss=0.9, max_delay=2)
    assert "delay_p99 jumps from 0.9" in warning(found, "two_states").text

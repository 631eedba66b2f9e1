"""Load control, stepping a network, and the Gymnasium environment."""

import math
import runpy
import warnings as python_warnings
from typing import ClassVar

import numpy as np
import pytest
import simpy
from gymnasium.utils.env_checker import check_env

import mac
import sim
from mac.controllers import Rcs2, Target
from tests.support import COLLISION, FRAME_S, LOSSLESS, RECEIVERS, ROOT, point, warning, warnings

SURGE = {"duration": "70 s", "terminals.alarm.traffic.start": "12 s", "receiver.threshold_db": 3}


class Watch(mac.LoadController):
    seen: ClassVar[list] = []

    def control(self, observation):
        self.seen.append(observation)
        return mac.Broadcast(values={"frame": observation.frame})


def _watched(keys, frames, changes=()):
    """Return a network's frames, and what its controller saw of them."""
    Watch.seen.clear()
    scenario = sim.load(keys, {"receiver.control": Watch, **dict(changes)})
    network = sim.Network(simpy.Environment(), scenario)
    return [network.step() for _ in range(frames)], list(Watch.seen)


def _bursts(frame, carriers=1):
    counts = np.zeros((10, carriers))
    for at, slots in enumerate(frame.slots):
        counts[slots, frame.carriers.get(at, 0)] += 1
    return counts


@pytest.mark.parametrize("carriers", [1, 3])
@pytest.mark.parametrize("model", ["collision", "sinr", "waveform"])
def test_the_controller_sees_what_was_decoded_the_idle_slots_and_the_energies(model, carriers):
    keys = {"receiver": RECEIVERS[model], "channel": {"fading": "none", "snr_db": 10}}
    keys |= {"frame": {"carriers": carriers}, "terminals": {"traffic": {"load": 0.4}}}
    frames, seen = _watched(keys, 20)
    errors = []
    for frame, own in zip(frames, seen, strict=True):
        bursts = _bursts(frame, carriers)
        assert (own.frame, own.idle_slots) == (frame.index, (bursts == 0).sum())
        assert own.decoded == sum(packet.fate == "delivered" for packet in frame.finished)
        errors += (own.energies - bursts)[bursts == 1].tolist()
    # A radiometer's variance is (2 · dimensions + 4 SNR) / samples, over SNR².
    noise = {"collision": 0, "sinr": 44, "waveform": 42}[model] / 576 / 100
    assert np.mean(np.square(errors)) == pytest.approx(noise, rel=0.6)


@pytest.mark.parametrize("receivers", [1, 2])
@pytest.mark.parametrize("model", ["collision", "waveform"])
def test_a_sliding_receiver_finds_each_burst_in_the_slot_that_it_lies_in(model, receivers):
    keys = {"receiver": RECEIVERS[model], "channel": {"fading": "none", "snr_db": 20}}
    keys |= {"frame": {"start": "slot", "carriers": 2}, "terminals": {"traffic": {"load": 0.2}}}
    frames, seen = _watched(keys, 15, {"link.receivers": receivers})
    bursts = np.zeros((170, 2))
    for own in (own for frame in frames for own in frame.own_frames):
        bursts[own.turn + np.array(own.slots[0]), own.carriers[0]] += 1
    assert bursts.sum() > 80
    assert (np.vstack([own.energies for own in seen]).round() == bursts[:150]).all()
    assert sum(own.decoded for own in seen) > 30


@pytest.mark.parametrize("start", ["common", "slot", "any"])
@pytest.mark.parametrize("load", [0.1, 0.5, 3])
def test_the_estimate_follows_the_load_through_fading_and_overload(load, start):
    """The energy of a burst is learnt before the load steps up."""
    groups = [{"name": "a", "traffic": {"load": 0.1}}, {"name": "b"}]
    groups[1]["traffic"] = {"model": _Late, "load": load - 0.1}
    keys = {"receiver": {"model": "sinr", "threshold_db": 3, "cancellation": "hard"}}
    keys |= {"frame": {"slots": 64, "start": start}, "terminals": groups}
    _, seen = _watched(keys | {"channel": {"spread_db": 3, "snr_db": 20}}, 250)
    assert np.mean([own.load for own in seen[110:]]) == pytest.approx(load, rel=0.15)


class _Late(sim.TrafficModel):
    def __init__(self, load: float):
        self.load = load

    def arrivals(self, context):
        now = 6400 * context.slot_s
        while self.load > 0:
            now += context.rng.exponential(context.slot_s / self.load)
            yield now, context.rng.integers(context.terminals)


class Reads(mac.RepetitionPolicy):
    def choose_slots(self, context):
        values = context.broadcast.values
        context.record("lag", context.frame - values["frame"] if values else -1)
        return [0]


@pytest.mark.parametrize(("propagation", "lag"), [("0 s", 1), ("250 ms", 9)])
def test_a_broadcast_reaches_the_policies_a_round_trip_later(propagation, lag):
    keys = COLLISION | {"link": {"propagation": propagation}, "terminals": {"policy": Reads}}
    frames, seen = _watched(keys, 30)
    for frame, own in zip(frames[1:], seen[1:], strict=True):
        lags = {each.value for each in frame.recorded if each.name == "lag"}
        assert lags == {lag if frame.index >= lag else -1}
        assert own.broadcast.values.get("frame", -1) == max(frame.index - lag, -1)


class Steady(mac.LoadController):
    def control(self, observation):
        return mac.Broadcast(0.4, 3 * FRAME_S)


class Derived(mac.POLICIES["fixed"]):
    pass


@pytest.mark.parametrize("start", ["common", "slot"])
@pytest.mark.parametrize("policy", ["fixed", "irsa", Derived])
def test_built_in_policies_obey(policy, start):
    """A packet backs off 0.4 / 0.6 times, for three frames each."""
    keys = {"terminals__policy": policy, "terminals__count": 10**6, "frame__start": start}
    result = point(LOSSLESS, receiver__control=Steady, duration="300 frames", **keys)
    assert result.delay_parts["mean"]["policy"] == pytest.approx(2 * FRAME_S, rel=0.1)
    assert "unheeded_control" not in warnings(result)
    assert {each.group for each in result.recorded} == {"controller"}


class Deaf(mac.RepetitionPolicy):
    def choose_slots(self, context):
        return [0] if _is_light(context) else []


def _is_light(context):
    return context.load < 5


def test_a_run_says_what_flatters_or_ignores_a_controller():
    result = point(LOSSLESS, receiver__control="rcs2", terminals__policy=Deaf, duration="40 frames")
    assert warning(result, "unheeded_control").severity == "warning"
    assert "true number" in warning(result, "true_load").text
    assert "exact counts" in warning(result, "exact_energies").text


def _observed(load, broadcast=None):
    return mac.Observation(None, 0, 0.1, 0, 0, np.zeros((1, 1)), load, broadcast or mac.Broadcast())


def test_rcs2_is_at_its_high_level_while_the_mean_of_ten_frames_is_above_a_half():
    controller = Rcs2()
    answers = [controller.control(_observed(load)) for load in [0.4] * 10 + [1.5] + [0.4] * 10]
    normal, high = mac.Broadcast(0.153, 0.25), mac.Broadcast(0.458, 0.5)
    assert answers == [normal] * 10 + [high] * 10 + [normal]


def test_the_target_controller_lets_all_send_under_its_load():
    assert Target(0.6).control(_observed(0.5)) == mac.Broadcast()


@pytest.mark.parametrize("propagation", ["0 s", "2 s"])
def test_the_target_controller_holds_saturated_terminals_at_its_load(propagation):
    keys = COLLISION | {"frame": {"slots": 50}, "link": {"propagation": propagation}}
    keys["terminals"] = {"count": 200, "traffic": {"load": 2}, "policy": {"replicas": 1}}
    scenario = sim.load(keys, {"receiver.control": {"name": "target", "load": 0.8}})
    network = sim.Network(simpy.Environment(), scenario)
    loads = [len(network.step().packets) / 50 for _ in range(300)]
    assert np.mean(loads[100:]) == pytest.approx(0.8, rel=0.05)


@pytest.mark.parametrize("control", [None, "rcs2", "target"])
def test_the_bundled_surge_jams_the_network_unless_it_is_controlled(control):
    result = point(sim.load("surge", SURGE), receiver__control=control)
    end = np.mean([each.throughput for each in result.timeline[-10:]])
    assert ("collapsed" in warnings(result)) == result.unstable == (control is None)
    assert end > 0.25 if control else end < 0.01


def test_each_satellite_has_a_controller_of_its_own():
    class Own(mac.LoadController):
        made: ClassVar[list] = []

        def __init__(self):
            self.made.append(self)
            self.decoded = 0

        def control(self, observation):
            self.decoded += observation.decoded
            return mac.Broadcast(values={"who": self.made.index(self)})

    class Hears(mac.RepetitionPolicy):
        def choose_slots(self, context):
            context.record("heard", context.broadcast.values.get("who", -1))
            return [int(context.rng.integers(context.slots))]

    orbit = {"altitude": "1200 km", "inclination": 80, "min_elevation": 10, "per_plane": 12}
    keys = LOSSLESS | {"link": {"orbit": orbit}, "frame": {"slots": 500}}
    keys["terminals"] = {"count": 50, "location": {"latitude": 89, "longitude": 0}}
    keys["terminals"] |= {"traffic": {"interval": "2 min"}, "policy": Hears}
    network = sim.Network(simpy.Environment(), sim.load(keys, {"receiver.control": Own}))
    pairs, delivered = set(), 0
    for frame in (network.step() for _ in range(500)):
        heard = [each.value for each in frame.recorded if each.name == "heard"]
        pairs |= {
            (k.satellite, who) for k, who in zip(frame.sights, heard, strict=True) if who >= 0
        }
        delivered += len(frame.finished)
    assert len(pairs) == len(dict(pairs)) == len({who for _, who in pairs}) >= 3
    assert sum(each.decoded for each in Own.made) == delivered


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (lambda: {"p": 1}, "return a mac.Broadcast"),
        (lambda: mac.Broadcast(2), "from 0 to 1"),
        (lambda: mac.Broadcast(values={"p": math.nan}), "finite number"),
        (lambda: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_a_faulty_controller_is_named(answer, words):
    class Faulty(mac.LoadController):
        def control(self, observation):
            return answer()

    network = sim.Network(simpy.Environment(), sim.load(COLLISION, {"receiver.control": Faulty}))
    with pytest.raises(sim.InputError, match=f"(?s)Faulty.*{words}"):
        network.step()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"receiver.control": "rsc2"}, "rcs2"),
        ({"receiver.control": {"load": 0.6}}, "names no controller"),
        ({"receiver.control": {"name": "target", "load": 0}}, "above 0"),
        ({"receiver.control": {"name": "rcs2", "backoff_s": 2}}, "no unit"),
        ({"receiver.control": "rcs2", "experiment": "frames"}, "use experiment network"),
    ],
)
def test_what_cannot_be_is_refused(keys, words):
    with pytest.raises(sim.InputError, match=words):
        sim.load({}, keys)


@pytest.mark.parametrize("start", ["common", "slot"])
@pytest.mark.parametrize("propagation", [0, 0.25])
def test_a_step_ends_when_its_frame_has_been_received(propagation, start):
    env = simpy.Environment()
    keys = LOSSLESS | {"link": {"propagation": f"{propagation} s"}, "frame": {"start": start}}
    network = sim.Network(env, sim.load(keys, {"terminals.traffic.load": 0.01}))
    for index in range(40):
        assert network.step().index == index
        assert env.now == pytest.approx((index + 1) * FRAME_S + propagation)
    env.run(env.now + 10.5 * FRAME_S)
    assert network.step().index == 50


def test_a_step_within_a_process_is_refused():
    env = simpy.Environment()
    network = sim.Network(env, LOSSLESS)

    def process():
        yield env.timeout(1)
        network.step()

    env.process(process())
    with pytest.raises(RuntimeError, match="on_frame"):
        env.run(2)


@pytest.mark.parametrize("keys", [{}, {"frame": {"start": "slot", "carriers": 2}}])
def test_the_environment_passes_gymnasiums_checker(keys):
    with python_warnings.catch_warnings(action="error"):
        check_env(sim.environment(COLLISION | keys, frames=3, values=["mine"]))


def _episode(env, seed, action=(0.5, 0)):
    steps = [env.reset(seed=seed)[0]["energies"].tolist()]
    while True:
        observation, reward, _, done, info = env.step(np.array(action, np.float32))
        steps.append((observation["energies"].tolist(), reward, info))
        if done:
            return steps


def test_an_episode_repeats_from_its_seed_and_lasts_the_scenario():
    env = sim.environment(sim.load(COLLISION, {"duration": "30 frames"}), frames=5)
    first, other, again = (_episode(env, seed) for seed in (7, 8, 7))
    assert first == again != other and len(first) == 10
    assert _episode(env, None) != _episode(env, None)


def test_an_action_answers_the_frame_just_observed():
    env = sim.environment(sim.load(LOSSLESS, {"link.propagation": "0 s"}))
    env.reset(seed=1)
    decoded = [env.step([chance, 0])[0]["decoded"][0] for chance in (0, 1, 1, 0, 1)]
    assert [count > 0 for count in decoded] == [True, False, False, True, False]


def test_the_example_agent_beats_no_control():
    example = runpy.run_path(ROOT / "scenarios/learning_agent.py")
    short = SURGE | {"duration": "15 s", "warmup": "1 s", "terminals.alarm.traffic.start": "1 s"}
    env = sim.environment(sim.load("surge", short), frames=8)
    weights = example["train"](env, rounds=1, tries=4)
    assert example["play"](env, weights, 9) > 3 * example["play"](env, 0 * weights, 9) > 0

import subprocess
import sys

import numpy as np
import pytest

import sim
from sim.scenario import rewriting
from tests.support import ROOT, noted, point, warning

CODED = f"{ROOT}/scenarios/coded_aloha.py:CodedAloha"


class Capture(sim.FrameReceiver):
    def __init__(self, threshold_db: float = 0.0):
        self.threshold = 10 ** (threshold_db / 10)

    def receive(self, frame):
        power = np.bincount([b.slot for b in frame.bursts], [b.esn0 for b in frame.bursts])
        return {
            b.packet for b in frame.bursts if b.esn0 > self.threshold * (1 + power[b.slot] - b.esn0)
        }


class Erasures(sim.FrameReceiver):
    uses_gains = False

    def receive(self, frame):
        return np.flatnonzero(frame.rng.random(frame.packets) > 0.3)


@pytest.mark.parametrize("experiment", ["frames", "network"])
def test_coded_aloha_with_one_segment_is_the_collision_channel_count_for_count(experiment):
    group = {"traffic": {"load": 0.6}, "policy": {"name": "irsa"}}
    keys = {"experiment": experiment, "frame": {"slots": 30}, "duration": "300 frames"}
    keys["terminals"] = group | {"retries": int(experiment == "network")}
    coded = point(keys, receiver__model={"name": CODED, "k": 1})
    plain = point(keys, receiver={"model": "collision", "cancellation": "hard"})
    assert (coded.counts, plain.counts.lost > 100) == (plain.counts, True)
    assert coded.metrics["frame_error_rate"].value == plain.metrics["frame_error_rate"].value


@pytest.mark.parametrize(("n", "threshold"), [(4, 0.692), (5, 0.739)])
def test_its_loss_falls_steeply_at_the_threshold_of_density_evolution(n, threshold):
    def loss(share):
        traffic = {"model": "constant", "load": round(share * threshold / 2, 4)}
        keys = {"frame__slots": 40_000, "duration": "2 frames", "experiment": "frames"}
        group = {"count": 10**5, "traffic": traffic, "policy": {"replicas": n}}
        result = point({"receiver": {"model": CODED}, "terminals": group}, **keys)
        return result.metrics["packet_loss_rate"].value

    assert loss(0.975) < 1e-3 < 0.3 < loss(1.025)
    assert len((ROOT / "scenarios/coded_aloha.py").read_text().splitlines()) < 60


def test_a_capture_rule_gets_the_gains_of_the_sinr_model_and_its_keys_can_be_swept():
    keys = {"channel": {"esn0_db": 12, "spread_db": 2}, "duration": "200 frames"}
    light = {"traffic": {"load": 0.3}}
    keys["terminals"] = [light | {"snr_offset_db": -3}, light | {"policy": {"powers_db": [0, -4]}}]
    sweep = {"sweep": {"receiver.model.threshold_db": ["1 dB", 4]}, "receiver": {"model": Capture}}
    for result in sim.run(keys | sweep, jobs=1).points:
        threshold_db = result.parameters["receiver.model.threshold_db"]
        expected = point(keys, receiver={"model": "sinr", "threshold_db": threshold_db})
        assert (result.counts, result.causes.keys()) == (expected.counts, {"faded", "interference"})


def test_its_randomness_is_the_same_on_any_cores_and_the_run_knows_what_it_ignores(monkeypatch):
    monkeypatch.setattr("sim.study.experiments.frames._ALONE_S", 0)
    keys = {"receiver": {"model": Erasures, "cancellation": "hard"}, "channel": {"snr_db": 3}}
    keys |= {"experiment": "frames", "duration": "2000 frames"}
    one, two = (sim.run(keys, jobs=jobs).points[0] for jobs in (1, 2))
    assert one == two
    assert abs(one.metrics["packet_loss_rate"].value - 0.3) < 4 * (0.21 / 10**4) ** 0.5
    assert noted(one, "channel.snr_db and receiver.cancellation have no effect on the Erasures")
    assert warning(one, "overloaded").keys == ("terminals.traffic.load",)


def test_it_is_traced_and_searched_like_any_other(cli, write, tmp_path, undrawn):
    keys = {"receiver": {"model": CODED}, "frame": {"slots": 20}, "duration": "50 frames"}
    path = write(keys | {"terminals": {"traffic": {"load": 0.2}, "policy": {"replicas": 4}}})
    assert cli(path, "--trace", "--jobs=1")[0] == 0
    results = sim.read("results/link")
    frames = results.trace()["frames"].to_pandas()
    assert frames[frames.measured].solved.sum() == results.points[0].counts.delivered
    assert (
        cli("inspect", "results/link", "--frame", 30)[0] == cli("inspect", "results/link")[0] == 0
    )
    assert sim.run("results/link/resolved.yaml").points[0].counts == results.points[0].counts
    (found,) = sim.capacity(path, max_loss=0.1, solve="receiver.model.k=1..4", jobs=1).points
    assert (found.solved.end, found.solved.value) == ("largest", 1)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("return 1 / 0", r"mine.py:4: .* raised ZeroDivisionError in frame 1"),
        ("yield 1 / 0", r"mine.py:4: .* raised ZeroDivisionError in frame 1"),
        ("return [frame.packets]", r"mine.py:3: .* in frame 1.* numbers from 0 to 14"),
        ("return [True] * frame.packets", "numbers from 0 to 14"),
        ("return None", "numbers from 0 to 14"),
    ],
)
def test_a_fault_in_it_names_its_line(body, cause, write):
    source = f"import sim\nclass R(sim.FrameReceiver):\n def receive(self, frame):\n  {body}"
    with pytest.raises(sim.InputError, match=cause):
        point({}, receiver__model=f"{write(source, 'mine.py')}:R", terminals__traffic="constant")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"receiver.model.k": 0}, "at least one segment"),
        ({"receiver.model.n": 4}, "not a key"),
        ({"experiment": "slot"}, "waveform"),
        ({"receiver.model": f"{ROOT}/scenarios/last_chance.py:LastChance"}, "sim.FrameReceiver"),
    ],
)
def test_what_it_cannot_do_is_refused_before_the_run(keys, cause):
    with pytest.raises(sim.InputError, match=cause):
        sim.load({"receiver": {"model": CODED}}, keys)


def test_two_built_in_models_cannot_share_the_name_of_an_option():
    source = (
        "from sim.radio.models import MODELS, base\n"
        "MODELS['collision'].options = {'residual': base.Option(0.5, '', (0.0, 1.0))}\n"
        "import sim.scenario.schema.settings"
    )
    run = subprocess.run([sys.executable, "-c", source], cwd=ROOT, capture_output=True, check=False)
    assert b"collision and sinr both declare receiver.residual" in run.stderr


def test_an_optimised_scenario_finds_its_receiver_from_its_own_folder(write, tmp_path):
    write((ROOT / "scenarios/coded_aloha.py").read_text(), "csa.py")
    for model in "csa.py:CodedAloha", {"name": "csa.py:CodedAloha", "k": 1}:
        scenario = rewriting.joined("x", sim.load(write({"receiver": {"model": model}})).points)
        path = write(rewriting.as_yaml(scenario, tmp_path / "out"), "out/optimized.yaml")
        assert sim.load(path).points[0].settings.receiver.model.plugin

import json
import math

import numpy as np
import pandas as pd
import pytest
import scipy
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

import sim
from sim.measure.results.score import Score
from sim.scenario import rewriting
from sim.scenario.fingerprint import fingerprint
from sim.study.execution.study import Study
from sim.study.search import scaling
from sim.study.search.optimizer import runner, search, trial, verdict
from sim.study.search.optimizer.confirmation import AtTheLimit, confirm, difference
from sim.study.search.optimizer.degree_space import energy_of
from sim.study.search.optimizer.goal import LOAD, Goal
from sim.study.search.optimizer.importance_sampling import weighted_frames
from sim.study.search.optimizer.options import SearchOptions
from sim.study.search.optimizer.runner import FRESH, SEARCH, Candidate, TrialRunner
from sim.study.storage.journal import Journal
from tests.support import COLLISION, aloha

SINR = {"receiver": {"model": "sinr", "threshold_db": 1, "cancellation": "hard"}}
SEAT = """
import mac
class Seat(mac.RepetitionPolicy):
    def __init__(self, spread: float = 0.1, file: str = "label"): self.spread = spread
    def choose_slots(self, context):
        return [int(context.rng.random() * context.slots * min(self.spread, 2 - self.spread))]
"""


@pytest.fixture
def brisk(monkeypatch):
    """Small trials, and a clock on which each round takes a second, so no machine is too slow."""
    ticks = iter(range(10**9))
    monkeypatch.setattr(runner, "time", type("Clock", (), {"monotonic": lambda: next(ticks)}))
    monkeypatch.setattr(trial, "_FRAMES", 40_000)
    monkeypatch.setattr(trial, "_NETWORK", 400)
    monkeypatch.setattr(search, "_SCREENED", 0.2)


def settings_of(keys):
    return sim.load(keys).points[0].settings


@pytest.mark.parametrize(("experiment", "count"), [("frames", 10**6), ("network", 8)])
def test_tilted_frames_give_the_loss_of_slotted_aloha(experiment, count):
    own = settings_of(aloha(0.2, count=count) | {"experiment": experiment})
    scores = [weighted_frames(own.model_copy(update={"seed": s}), 20_000, 0.01) for s in range(16)]
    losses = [score.ratio("failure_rate") for score in scores]
    assert abs(np.mean(losses) - (1 - (1 - 0.2 / count) ** (count - 1))) < np.std(losses) < 0.004


class Drawn:
    """A bench whose loss is load^8 × a candidate's factor, with noise that the seeds share."""

    seconds = last_s = 0

    def __init__(self, seed):
        self.seed = seed

    def run(self, requests, effort):
        self.seconds += 1
        return [self._score(*each) for each in requests]

    def _score(self, candidate, load, stream, number):
        shared = np.random.default_rng([self.seed, number]).gamma(8) / 8
        own = np.random.default_rng([self.seed, number, int(load * 1e6)])
        failed = own.poisson(10**4 * shared * min(load**8 * candidate.keys["factor"], 0.3))
        return Score(runs=1, slots=10**4, finished=10**4, failed=failed, delivered=10**4 - failed)


def test_the_intervals_of_both_loads_and_of_their_difference_hold():
    goal, own, hits, widths = Goal(LOAD, 0.01), settings_of(aloha(0.5)), [], []
    truths = 0.01 ** (1 / 8), 0.005 ** (1 / 8)
    for seed in range(40):
        pair = [AtTheLimit(Candidate({"factor": factor}, own), goal, 0.7) for factor in (1, 2)]
        confirm(pair, Drawn(seed), 1, 12, lambda: None)
        a, b = (each.goal() for each in pair)
        gap = difference(a, b)
        expected = zip((a, b, gap), (*truths, truths[0] - truths[1]), strict=True)
        hits.append([each.low < truth < each.high for each, truth in expected])
        widths.append([each.high - each.low for each in (a, b, gap)])
    assert (np.sum(hits, axis=0) >= scipy.stats.binom.ppf(0.001, 40, 0.95)).all()
    *apart, paired = np.mean(widths, axis=0)
    assert paired < 0.75 * np.hypot(*apart) < 0.05


@pytest.mark.parametrize("powers", [False, True])
@settings(max_examples=15)
@given(st.lists(st.floats(-5, 10), min_size=17, max_size=17), st.floats(1, 5))
def test_every_candidate_and_finalist_keeps_the_energy(powers, place, energy):
    space = SearchOptions.read(0.01, None, 8, energy, powers, (), None).space(
        sim.load(SINR).points[0]
    )
    place = np.array(place[: space.dimensions])
    for keys in space.finalists(place):
        spent = energy_of(space.changed(keys).settings.terminals[0], 10)
        assert energy * 10**-0.01 * powers < spent <= energy + 1e-9
    assert energy_of(space.changed(space.keys(place)).settings.terminals[0], 10) < energy * 1.001


def test_the_shipped_best_policies_keep_the_energy_of_two_replicas():
    spent = [energy_of(point.settings.terminals[0], 10) for point in sim.load("best_policy").points]
    assert 1.95 < min(spent) <= max(spent) <= 2


def test_without_cancellation_one_replica_has_the_highest_peak(brisk):
    (found,) = sim.optimize(
        aloha(0.3, policy={"replicas": 3}), max_replicas=3, max_time=30, jobs=1
    ).points
    assert found.best.keys == {"terminals.policy": "{name: fixed, replicas: 1}"}
    assert found.best.value.value == pytest.approx(1 / math.e, rel=0.02)
    assert found.verdict == "better"


def test_the_verdict_rests_on_seeds_that_the_search_never_saw(brisk, monkeypatch):
    seeds, stage, run = {"search": set(), "verdict": set()}, ["search"], trial.Trial.do

    def do(self, own, *others):
        seeds[stage[-1]].add(own.seed)
        return run(self, own, *others)

    monkeypatch.setattr(trial.Trial, "do", do)
    monkeypatch.setattr(verdict, "confirm", lambda *a: stage.append("verdict") or confirm(*a))
    sim.optimize(aloha(0.3), max_loss=0.2, max_replicas=2, max_time=12, jobs=1)
    assert min(map(len, seeds.values())) >= 4
    assert not seeds["search"] & seeds["verdict"]


def test_the_command_writes_a_scenario_that_meets_its_target_and_resumes(
    brisk, cli, write, undrawn, monkeypatch, tmp_path
):
    path = write(SINR | {"experiment": "frames", "duration": "20000 frames"})
    words = "optimize", path, "--max-loss", "1 %", "--powers", "--max-replicas=4", "--jobs=1"
    status, out, err = cli(*words, "--max-time=30 s", "--json")
    (found,) = json.loads(out)["points"]
    assert (status, found["verdict"]) == (0, "better")
    assert found["difference"]["low"] > 0
    assert "energy was held at the scenario's own, 2" in err
    (run,) = sim.run(tmp_path / "results/link/optimized.yaml", jobs=1).points
    assert run.metrics["failure_rate"].value == pytest.approx(0.01, rel=0.2)
    assert run.metrics["energy_per_packet"].value < 2.03
    for contender in found["best"], found["own"]:  # its figures are those of its load
        figures = {name: each["value"] for name, each in contender["figures"].items()}
        assert figures["failure_rate"] == pytest.approx(0.01)
        assert figures["throughput"] == pytest.approx(0.99 * contender["load"], rel=0.002)
    table = pd.read_csv(tmp_path / "results/link/optimize.csv", keep_default_na=False)
    assert dict(zip(table.policy, table.verdict, strict=True)) == {"own": "", "best": "better"}
    units = pd.read_csv(tmp_path / "results/link/optimize_units.csv").query("policy == 'best'")
    sums = units.groupby("load")[["failed", "finished"]].sum()
    crossed = np.interp(math.log(0.01), np.log(sums.failed / sums.finished), np.log(sums.index))
    assert math.exp(crossed) == pytest.approx(found["best"]["load"])
    assert "paired" in (tmp_path / "results/link/optimize.html").read_text()

    (journal,) = tmp_path.glob("results/link/points/*.search")
    rounds, computed, compute = journal.read_bytes(), [], TrialRunner._compute
    journal.write_bytes(rounds[:-40])
    monkeypatch.setattr(TrialRunner, "_compute", lambda *a: computed.append(1) or compute(*a))
    assert cli(*words, "--max-time=30 s", "--json")[1] == out
    assert len(computed) == 1


def test_a_policy_does_not_beat_itself_at_another_load(brisk, monkeypatch):
    """Each search for a peak ends elsewhere, as it can with short trials."""
    ends = iter([0.9, 0.5])
    monkeypatch.setattr(search.Search, "run", lambda self: self._at(self._space.starts()[0]))
    monkeypatch.setattr(search.Search, "peak", lambda *_: next(ends))
    (found,) = sim.optimize(aloha(0.5), max_replicas=1, max_time="10 s", jobs=1).points
    assert found.best.keys == found.own.keys
    assert (found.verdict, found.difference.value) == ("unclear", 0)
    assert found.own.load == found.best.load


def test_a_policy_that_cannot_be_beaten_is_kept_and_that_is_said(brisk, cli, write):
    words = "--max-loss=0.3", "--max-replicas=1", "--max-time=20 s", "--no-plots", "--jobs=1"
    _, out, _ = cli("optimize", write(aloha(0.5)), *words)
    assert "not better than the scenario's own policy, but the same" in " ".join(out.split())
    with open("results/link/optimized.yaml") as file:  # noqa: PTH123
        group = yaml.safe_load(file)["terminals"]
    assert group["policy"] == {"replicas": 1}
    assert group["traffic"]["load"] == pytest.approx(-math.log(0.7), rel=0.03)


def test_vary_tunes_a_plugin_and_the_file_runs_from_its_own_folder(brisk, write, tmp_path, undrawn):
    write(SEAT, "seat.py")
    path = write(
        aloha(0.3, policy={"name": "seat.py:Seat", "file": "seat.py"}) | {"duration": "30 frames"}
    )
    vary = {"terminals.policy.spread": (0.1, 1.9)}
    found = sim.optimize(
        path, vary=vary, minimize="failure_rate", max_time=24, out=tmp_path / "a/b", jobs=1
    )
    assert float(found.points[0].best.keys["terminals.policy.spread"]) == pytest.approx(1, abs=0.2)
    assert found.points[0].own.keys == {"terminals.policy.spread": "its default"}
    stored = settings_of(tmp_path / "a/b/optimized.yaml")
    assert fingerprint(stored) == fingerprint(found.scenario.points[0].settings)


def test_a_delay_limit_holds_the_backoff_of_a_burst_back(brisk):
    group = {
        "count": 150,
        "traffic": {"model": "burst", "window": "0.3 s"},
        "retries": 1,
        "backoff": 0,
    }
    keys = COLLISION | {
        "terminals": group | {"policy": {"replicas": 1}},
        "warmup": 0,
        "duration": "5 s",
    }
    vary = ["terminals.backoff=0..40 frames"]
    (found,) = sim.optimize(keys, vary=vary, max_delay="2.4 s", max_time=20, jobs=1).points
    # A retry is delivered a round trip, its back-off and up to two frames later: 0.95 s and more.
    assert 15 <= int(found.best.keys["terminals.backoff"].removesuffix(" frames")) <= 21
    assert (found.goal, found.verdict) == ("failure_rate", "better")


@pytest.mark.parametrize("name", ["compare_receivers", "leo_rush", "smart_meters", "irsa_curves"])
def test_a_rewritten_scenario_means_the_same(name, tmp_path):
    points = sim.load(name).points
    points = points[:: max(len(points) // 3, 1)]
    (tmp_path / "x.yaml").write_text(rewriting.as_yaml(rewriting.joined(name, points), tmp_path))
    again = sim.load(tmp_path / "x.yaml").points
    assert [fingerprint(p.settings) for p in again] == [fingerprint(p.settings) for p in points]


@pytest.mark.parametrize(
    ("group", "goal", "expected"),
    [
        ({}, Goal(LOAD, 0.1), True),
        ({}, Goal(LOAD, 0.1, 2.0), False),
        ({"retries": 1}, Goal(LOAD, 0.1), False),
        ({"count": 6}, Goal(LOAD, 0.1), False),
        ({"queue": "newest"}, Goal(LOAD, 0.1), False),
    ],
)
def test_frames_stand_in_only_where_there_is_no_memory(group, goal, expected):
    assert trial.is_memoryless(settings_of(aloha(0.5, **group)), goal) == expected


def test_a_long_scenario_is_searched_in_short_trials_and_judged_whole(brisk):
    own = settings_of(aloha(0.2, retries=1) | {"duration": "1600 frames"})
    asked = ([runner.Request(Candidate({}, own), None, each, 0)] for each in (SEARCH, FRESH))
    with Study(None, 1).executor() as executor:
        runs = TrialRunner(executor, Goal("delay_mean"), Journal(None))
        assert [runs.run(each, 1)[0].slots for each in asked] == [2000, 16000]


def test_the_terminals_of_the_answer_are_those_of_its_scenario(brisk):
    keys = COLLISION | {"terminals": {"count": 1000, "traffic": {"interval": "20 s"}}}
    keys["variants"] = {name: {"seed": seed} for seed, name in enumerate("abcd")}
    found = sim.optimize(keys, max_loss=0.1, max_replicas=1, max_time=16, jobs=1)
    assert [(each.best if each.adopted else each.own).terminals for each in found.points] == [
        point.settings.terminal_count for point in found.scenario.points
    ]


def test_a_load_that_a_surge_would_jam_is_outside_the_limits():
    own, goal = settings_of(aloha(0.3, retries=20) | {"link": {"propagation": 0}}), Goal(LOAD, 0.01)
    scores = [trial.Trial(goal, 0.1).do(scaling.scaled(own, x), None, None) for x in (0.15, 0.3)]
    assert [goal.excess(score) > 0 for score in scores] == [False, True]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"powers": True}, "collision model cannot represent power"),
        ({"max_loss": 1}, "--max-loss: 1 is out of range"),
        ({"max_replicas": 11}, "do not fit"),
        ({"max_energy": 0.5}, "no packet takes less"),
        ({"max_delay": "10 ms"}, "a frame plus propagation"),
        ({"minimize": "age"}, "did you mean age_mean"),
        ({"vary": ["terminals.retries=3"]}, "not KEY=LOW..HIGH"),
        ({"vary": ["terminals.retries=3..1"]}, "lower end first"),
        ({"vary": ["terminals.retrys=1..3"]}, "did you mean terminals.retries"),
        ({"vary": ["terminals.backoff=1..9 frames"]}, "no effect without terminals.retries"),
        ({"vary": ["terminals.traffic.load=1..2"]}, "sets the load itself"),
        ({"vary": ["seed=1..9"]}, "shapes the study"),
        ({"vary": ["terminals.retries=1..3"], "max_replicas": 2}, "in place of the degrees"),
    ],
)
def test_what_cannot_be_searched_is_refused_at_once(options, words):
    with pytest.raises(sim.InputError, match=words):
        sim.optimize(COLLISION, **options)

import numpy as np
import pytest
import scipy

import sim
from sim.streams import derived_seed
from sim.study.execution.study import Study
from sim.study.experiments import RUNNERS
from sim.study.running import conduct
from tests.support import COLLISION, agrees, aloha, point

BURST = COLLISION | {
    "duration": "60 frames",
    "terminals": {"count": 300, "traffic": {"model": "burst", "start": "2 s", "window": "3 s"}},
}


def test_a_bursts_interval_comes_from_the_spread_between_its_runs():
    pooled = point(BURST, replications=5)
    seeds = [1, *(derived_seed(1, "replication", number) for number in range(1, 5))]
    runs = [point(BURST, seed=seed) for seed in seeds]
    values = [run.metrics["queue_mean"].value for run in runs]
    expected = scipy.stats.t.interval(0.95, 4, np.mean(values), scipy.stats.sem(values))
    found = pooled.metrics["queue_mean"]
    assert (found.low, found.high) == pytest.approx(expected)
    assert (pooled.slots, pooled.counts.generated) == (3000, 1500)
    assert pooled.causes == {"collision_limit": sum(run.counts.lost for run in runs)}
    assert [(step.time_s, step.offered) for step in pooled.timeline] == [
        (steps[0].time_s, pytest.approx(np.mean([step.offered for step in steps])))
        for steps in zip(*(run.timeline for run in runs), strict=True)
    ]


def test_two_runs_of_poisson_traffic_are_as_good_as_one_of_twice_the_length():
    s = np.exp(-1)
    assert agrees(
        point(aloha(1), replications=2).metrics["throughput"], s, (s * (1 - s) / 2e4) ** 0.5
    )


def test_runs_of_unequal_length_share_one_timeline():
    keys = {"stop": {"lost_packets": 25}, "duration": "1e4 frames", "replications": 6}
    result = point(aloha(0.1), **keys)
    assert result.stopped_by == "lost_packets"
    assert result.counts.lost >= 150
    assert np.mean([step.offered for step in result.timeline]) == pytest.approx(0.1, rel=0.25)


def test_replications_share_no_run_with_the_next_seed():
    first, second = (point(BURST, replications=2, seed=seed).counts.lost for seed in (1, 2))
    assert first - point(BURST, seed=1).counts.lost != point(BURST, seed=2).counts.lost != second


def test_runs_spread_over_cores_and_resume_one_by_one(tmp_path, monkeypatch):
    scenario, made, run = sim.load(BURST | {"replications": 4}), [], RUNNERS["network"]
    unbroken = sim.run(scenario, jobs=2)

    def interrupted_once(settings, which, *rest):
        made.append(which.number)
        if len(made) == 3:
            raise KeyboardInterrupt
        return run(settings, which, *rest)

    monkeypatch.setitem(RUNNERS, "network", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        conduct(scenario, Study(tmp_path, 1, trace=True))
    assert conduct(scenario, Study(tmp_path, 1, trace=True)).results == unbroken
    assert made == [0, 1, 2, 2, 3]
    assert [path.suffix for path in tmp_path.glob("points/*")] == [".json"]
    assert len(list(tmp_path.glob("traces/*"))) == 1


def test_slots_are_replicated_and_the_bound_is_not():
    assert point({"experiment": "slot", "duration": 40, "replications": 3}).slots == 120
    with pytest.raises(sim.InputError, match="replications: the bound is a formula"):
        sim.load({"experiment": "bound", "replications": 2, "terminals": {"policy": "bernoulli"}})

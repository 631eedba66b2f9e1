"""Programs written against release 0.2.0 keep working, and what it stored still opens."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import sim
from sim.radio.stores import curve_store
from sim.study.execution.study import Study
from sim.study.running import conduct
from sim.study.storage.folder import MANIFEST, Folder
from sim.study.storage.journal import Journal
from sim.study.storage.store import Store
from sim.views.exports import as_json
from tests.release.frozen import Release, files
from tests.support import leaves, radio

release = Release("0.2.0")
SEARCH = release.path / "scenarios/search.yaml", "--max-loss", 0.2, "--json", "--no-plots"


def contents(folder):
    return {data for path, data in files(folder).items() if path.name != MANIFEST}


@pytest.mark.parametrize("name", ["hooks", "carrier", "frames", "seeds"])
def test_a_scenario_and_its_plugins_give_the_same_figures(name):
    release.assert_same_figures(sim.run(release.scenario(name), jobs=1), name)


def test_a_scenario_of_two_satellites_keeps_its_fields_and_its_packets():
    """That release let the satellite over the middle of the area serve all terminals, wrongly."""
    now, then = (
        json.loads(as_json(sim.run(release.scenario("files"), jobs=1))),
        release.json("results/files"),
    )
    assert {path for path in leaves(then) if "notes" not in path} <= leaves(now).keys()
    (now,), (then,) = now["points"], then["points"]
    assert now["counts"]["generated"] == then["counts"]["generated"]
    assert then["counts"]["delivered"] <= now["counts"]["delivered"]
    for name in "delay_mean", "esn0_db", "energy_joules":
        assert (
            then["metrics"][name]["low"]
            < now["metrics"][name]["value"]
            < then["metrics"][name]["high"]
        )


@pytest.mark.parametrize("name", ["sky", "seeds"])
def test_a_stored_run_opens_whole(name):
    now = leaves(json.loads(as_json(sim.read(release.path / name))))
    for path, leaf in leaves(release.json(f"results/{name}")).items():
        # Differences are worked out on opening, and their last digit depends on the processor.
        assert now[path] == (pytest.approx(leaf, abs=1e-9) if "difference" in path else leaf), path


def test_stored_seeds_are_pooled_to_the_same_values(cli, tmp_path, undrawn):
    folder = release.copy("seeds", tmp_path)
    assert cli("report", folder)[0] == 0
    then, now = (pd.read_csv(each / "pooled.csv") for each in (release.path / "seeds", folder))
    ends = then.filter(regex="_(low|high)$").columns
    pd.testing.assert_frame_equal(now[then.columns].drop(columns=ends), then.drop(columns=ends))
    assert (now[ends].isna() == then[ends].isna()).all(axis=None)
    delay = ["delay_mean_low", "delay_mean_high"]
    pd.testing.assert_frame_equal(now[delay], then[delay])


def test_a_trace_under_a_satellite_opens_and_is_traced_the_same_again(cli, tmp_path):
    folder = release.copy("sky", tmp_path)
    delivered = release.json("results/sky")["points"][0]["counts"]["delivered"]
    assert f" {delivered} " in cli("inspect", folder)[1]
    assert "waiting for a pass" in cli("inspect", folder, "--packet", 20)[1]
    before, ((old, _),) = contents(folder), Folder(folder).manifest.points
    results = conduct(release.scenario("sky"), Study(folder, 1, trace=True)).results
    release.assert_same_figures(results, "sky")
    assert before <= contents(folder)
    for table in "packets", "slots", "frames":
        then = pd.read_parquet(Store(folder).trace(old) / table)
        pd.testing.assert_frame_equal(results.trace()[table].to_pandas()[then.columns], then)


@pytest.mark.parametrize("name", ["replications", "long_frames"])
def test_an_interrupted_point_ends_on_the_same_figures(name, tmp_path):
    """Its files get today's key, so that they are met, whether to be resumed or redone."""
    folder, scenario = release.copy(f"interrupted/{name}", tmp_path), release.scenario(name)
    study, (unfinished,) = Study(folder, 1), (folder / "points").iterdir()
    unfinished.rename(unfinished.with_stem(study.task(scenario.points[0]).key))
    release.assert_same_figures(conduct(scenario, study).results, name)


@pytest.mark.parametrize("stored", ["capacity", "interrupted/capacity"])
def test_capacity_keeps_its_fields_its_answer_and_its_folder(stored, cli, tmp_path):
    folder = release.copy(stored, tmp_path)
    before = contents(folder)
    assert all(Store(folder).get(path.stem).metrics for path in folder.glob("points/*.json"))
    (now,) = json.loads(cli("capacity", *SEARCH, "--jobs=1", "--out", folder)[1])["points"]
    (then,) = release.json("results/capacity")["points"]
    assert leaves(then).keys() <= leaves(now).keys()
    for name in "load", "terminals":
        assert then[name]["low"] <= now[name]["value"] <= then[name]["high"]
    assert before <= contents(folder)
    for table in "capacity.csv", "capacity_trials.csv":
        assert set(pd.read_csv(release.path / "capacity" / table)) <= set(
            pd.read_csv(folder / table)
        )


@pytest.mark.parametrize("stored", ["optimize", "interrupted/optimize"])
def test_optimize_keeps_its_fields_its_answer_and_its_folder(stored, cli, tmp_path):
    folder = release.copy(stored, tmp_path)
    before, (rounds,) = contents(folder), folder.glob("points/*.search")
    assert len(list(Journal(rounds).entries())) == len(rounds.read_bytes().split(b"\n")[1::2])
    words = "--max-replicas=2", "--max-time=1 s", "--jobs=1", "--out", folder
    (now,) = json.loads(cli("optimize", *SEARCH, *words)[1])["points"]
    (then,) = release.json("results/optimize")["points"]
    assert leaves(then | {"notes": []}).keys() <= leaves(now).keys()
    assert now["own"]["value"]["value"] == pytest.approx(-np.log(0.8), rel=0.01)
    assert before <= contents(folder)
    columns = pd.read_csv(release.path / "optimize/optimize.csv").columns
    assert set(columns) <= set(pd.read_csv(folder / "optimize.csv"))


def test_an_optimised_scenario_still_meets_its_target():
    (point,) = sim.run(release.path / "optimize/optimized.yaml", jobs=1).points
    assert point.metrics["failure_rate"].low < 0.2 < point.metrics["failure_rate"].high


def test_a_cached_curve_opens(tmp_path, monkeypatch):
    monkeypatch.setenv("SEEKDECODE_CACHE", str(tmp_path))
    setup = radio({"code": "nr-128-64", "receiver": {"model": "sinr"}}).setup
    curve_store.path_of(setup).parent.mkdir()
    shutil.copy(release.path / "curve.npz", curve_store.path_of(setup))
    with np.load(release.path / "curve.npz") as then:
        assert (curve_store.stored(setup).errors == then["errors"]).all()

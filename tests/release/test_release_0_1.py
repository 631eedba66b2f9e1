"""Programs written against release 0.1.0 keep working, and what it stored still opens."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sim
from sim.radio.models.waveform import WaveformModel
from sim.radio.stores import table_store
from sim.study.execution.study import Study
from sim.study.running import conduct
from sim.study.storage.folder import Folder
from sim.study.storage.store import Store
from sim.views.exports import point_as_json
from tests.release.frozen import Release, files
from tests.support import leaves, radio

release = Release("0.1.0")
RELEASE, frozen, scenario = release.path, release.json, release.scenario
assert_same_figures = release.assert_same_figures


@pytest.mark.parametrize("name", ["groups", "policy", "traffic_and_decoder", "receivers", "slots"])
def test_a_scenario_and_its_plugins_give_the_same_figures(name):
    assert_same_figures(sim.run(scenario(name), jobs=1), name)


def test_the_table_model_and_the_bound_stay_within_their_intervals():
    points = sim.run(scenario("table"), jobs=1).points
    for now, then in zip(points, frozen("results/table")["points"], strict=True):
        throughput = then["metrics"]["throughput"]
        assert throughput["low"] < now.metrics["throughput"].value < throughput["high"]


def test_capacity_keeps_its_fields_and_its_answer(cli):
    out = cli("capacity", RELEASE / "capacity.yaml", "--max-loss", 0.2, "--json")[1]
    (now,), (then,) = json.loads(out)["points"], frozen("capacity")["points"]
    assert leaves(then).keys() <= leaves(now).keys()
    assert then["load"]["low"] <= now["load"]["value"] <= then["load"]["high"]
    assert now["limited_by"] == then["limited_by"]


def test_stored_points_open_whole():
    keys = [key for key, _ in Folder(RELEASE / "stored").manifest.points]
    for key, then in zip(keys, frozen("results/stored")["points"], strict=True):
        point = Store(RELEASE / "stored").get(key)
        assert len(point.timeline) == 20
        assert point.delay_cdf[-1][1] == 1
        now = json.loads(json.dumps(point_as_json(point))) | {"parameters": then["parameters"]}
        assert leaves(then).items() <= leaves(now).items()


def test_a_stored_trace_opens_in_inspect(cli, tmp_path):
    folder = shutil.copytree(RELEASE / "stored", tmp_path / "stored")
    delivered = frozen("results/stored")["points"][1]["counts"]["delivered"]
    assert f" {delivered} " in cli("inspect", folder, "--point", 1)[1]
    for subject, words in (
        ("--packet", "Packet 9 "),
        ("--frame", "Frame 9 "),
        ("--terminal", "near"),
    ):
        assert words in cli("inspect", folder, "--point", 0, subject, 9)[1]


def test_running_into_a_stored_folder_loses_nothing_and_traces_the_same_rows(tmp_path):
    folder = shutil.copytree(RELEASE / "stored", tmp_path / "stored")
    before, old = files(folder), Folder(folder).manifest.points
    assert_same_figures(conduct(scenario("stored"), Study(folder, 1, trace=True)).results, "stored")
    del before[Path(".seekdecode.json")]
    assert set(before.values()) <= set(files(folder).values())
    for keys in zip(old, Folder(folder).manifest.points, strict=True):
        for table in "packets", "slots", "frames":
            then, now = (pd.read_parquet(Store(folder).trace(key) / table) for key, _ in keys)
            pd.testing.assert_frame_equal(now[then.columns], then)


def test_an_interrupted_points_journal_is_replayed(tmp_path, monkeypatch):
    folder, decoded = shutil.copytree(RELEASE / "interrupted", tmp_path / "out"), set()
    study, loaded, decode = Study(folder, 1), scenario("interrupted"), WaveformModel.decode
    (journal,) = folder.glob("points/*.journal")
    journal.rename(study.task(loaded.points[0]).run.journal)

    def watched(self, frames, *more):
        if self.setup.seed == 1:  # and not the trial of a surge
            decoded.update(frame.first for frame in frames)
        return decode(self, frames, *more)

    monkeypatch.setattr(WaveformModel, "decode", watched)
    assert_same_figures(conduct(loaded, study).results, "interrupted")
    assert decoded - set(range(40, 64)) == set(range(25, 40))  # a block may go past the end


def test_a_cached_table_opens(tmp_path, monkeypatch):
    monkeypatch.setenv("SEEKDECODE_CACHE", str(tmp_path))
    settings = radio(scenario("table")).setup
    path = table_store.path_of(settings, 2)
    path.parent.mkdir()
    shutil.copy(RELEASE / "table.npz", path)
    with np.load(RELEASE / "table.npz") as then:
        assert (table_store.stored(settings, 2).subsets == then["subsets"]).all()

import shutil
from importlib import metadata

import pytest
import yaml

import sim
from benchmarks.sky_checks import START, tle
from sim import source
from sim.scenario.resolved import resolved_yaml
from sim.study.storage.folder import Folder, reserved
from tests.support import COLLISION, start, wait_for

QUICK = COLLISION | {"name": "quick", "duration": "30 frames"}


def test_a_second_run_into_a_folder_is_refused_until_the_first_has_ended(cli, write, policy):
    gate = write("", "x").with_name("gate")
    slow = QUICK | {"name": "slow", "terminals": {"policy": {"name": policy, "gate": str(gate)}}}
    out, quick = gate.with_name("out"), write(QUICK, "quick.yaml")
    with start(write(slow), "--out", out, "--no-plots", "--jobs=1") as first:
        try:
            wait_for(lambda: list(gate.parent.glob("gate-*")))
            status, _, err = cli(quick, "--out", out, "--no-plots")
        finally:
            gate.touch()
            first.communicate()
    assert (status, first.returncode) == (2, 0)
    assert "another run is writing" in err
    assert (
        yaml.safe_load((out / "resolved.yaml").read_text())["name"] == sim.read(out).name == "slow"
    )
    assert cli(quick, "--out", out, "--no-plots")[0] == 0


def test_a_run_from_python_takes_the_lock_too(tmp_path):
    with reserved(tmp_path), pytest.raises(sim.InputError, match="another run is writing"):
        sim.run(QUICK, out=tmp_path)


def test_two_writers_keep_each_others_files_and_stay_with_their_study(tmp_path):
    one, other = Folder(tmp_path), Folder(tmp_path)
    one.write({"a.csv": b"a"})
    other.write({"b.png": b"b"})
    assert Folder(tmp_path).read("a.csv") == b"a"
    other.begin("next", "next", [], [])
    with pytest.raises(sim.InputError, match="another run has taken over"):
        one.write({"a.csv": b"stale"})


def test_a_folder_moves_without_its_authors_files_and_names_none_of_them(
    cli, write, tmp_path, policy, undrawn
):
    orbit = {"file": write("\n".join(tle(15, 98)), "ada/one.tle"), "start": START}
    group = {
        "policy": policy,
        "location": {"file": write("lat,lon\n80,9", "ada/sites.csv")},
        "traffic": {"model": "replay", "file": write("time,node\n1,0\n2,0", "ada/log.csv")},
    }
    curve = write("Es/N0,FER\n-2,0.5\n0,0.001", "ada/curve.csv")
    keys = {"link": {"orbit": orbit | {"min_elevation": 10}}, "terminals": group}
    keys |= {"receiver": {"model": "sinr", "curve": curve}, "warmup": 0}
    first = sim.run(keys, out=tmp_path / "out", jobs=1, trace=True)
    sim.run(keys | {"seed": 2}, out=tmp_path / "out", jobs=1)
    shutil.rmtree(tmp_path / "ada")
    (tmp_path / "mine.py").unlink()
    moved = (tmp_path / "out").rename(tmp_path / "moved")
    files = [path for path in moved.rglob("*") if path.is_file()]
    assert not [path for path in files if tmp_path.name.encode() in path.read_bytes()]
    (earlier,) = moved.glob("earlier/*/resolved.yaml")
    again = sim.run(earlier, out=tmp_path / "again", jobs=1, trace=True)
    assert again.points[0].metrics == first.points[0].metrics
    assert cli(moved / "resolved.yaml", "--out", moved, "--no-plots")[0] == 0
    assert len(list(moved.glob("points/*.json"))) == 2


def test_an_edited_copy_is_neither_overwritten_nor_named(tmp_path, policy, undrawn):
    keys = QUICK | {"terminals": {"policy": policy}}
    sim.run(keys, out=tmp_path / "out", jobs=1)
    (copy,) = tmp_path.glob("out/inputs/*/helper.py")
    copy.write_text("REPLICAS = 3")
    with pytest.raises(sim.InputError, match="has been edited"):
        sim.run(keys, out=tmp_path / "out", jobs=1)


def test_a_plugin_that_opens_files_beside_it_is_named_by_a_relative_path(write, policy, undrawn):
    write(
        "import pathlib\nREPLICAS = int(pathlib.Path(__file__).with_name('n').read_text())",
        "helper.py",
    )
    out = write("2", "n").with_name("out")
    first = sim.run(QUICK | {"terminals": {"policy": policy}}, out=out, jobs=1)
    assert "../mine.py:Mine" in (out / "resolved.yaml").read_text()
    assert sim.run(out / "resolved.yaml", jobs=1).points[0].counts == first.points[0].counts


@pytest.mark.parametrize("library", ["sgp4", "skyfield"])
def test_the_orbit_libraries_are_in_the_key_and_in_the_versions(library, monkeypatch):
    versions = yaml.safe_load(resolved_yaml(sim.load(QUICK)))["versions"]
    version = metadata.version
    assert versions[library] == version(library)
    monkeypatch.setattr(metadata, "version", lambda name: "0" if name == library else version(name))
    assert source.model_version.__wrapped__() != versions["model"]


@pytest.mark.parametrize("command", ["capacity", "optimize"])
def test_a_search_keeps_out_of_a_folder_that_is_in_use(command, cli, write, tmp_path):
    path = write({"receiver": {"model": "collision"}})
    with reserved(tmp_path / "out"):
        status, _, err = cli(command, path, "--max-loss=0.1", "--out=out")
        with pytest.raises(sim.InputError, match="another run is writing"):
            getattr(sim, command)(path, max_loss=0.1, out=tmp_path / "out")
    assert (status, "another run is writing" in err) == (2, True)

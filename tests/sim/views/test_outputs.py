import json
import re
import subprocess
import sys

import pandas as pd
import pytest
from matplotlib.text import Text

import sim
from sim.scenario import bundled
from sim.views.figures.drawing import render
from tests.support import COLLISION, HOSTILE, ROOT

SHORT = COLLISION | {"duration": "40 frames"}


def test_the_shipped_scenario_runs_and_the_same_seed_gives_the_same_json(cli, tmp_path):
    words = "satellite_m2m", "--set", "duration=40 frames", "--json", "--jobs", 1
    status, out, err = cli(*words)
    assert status == 0
    assert "load of 1.408" in err
    assert cli(*words, "--out", "again")[1] == out
    (point,) = json.loads(out)["points"]
    assert point["counts"].pop("generated") == sum(point["counts"].values())
    for name, metric in point["metrics"].items():
        assert list(metric) == ["value", "low", "high"]
        assert (
            name in ("queue_max", "delay_p99", "age_mean")
            or metric["low"] <= metric["value"] <= metric["high"]
        )
    row = pd.read_csv(tmp_path / "results/satellite_m2m/results.csv").iloc[0]
    assert row.throughput_low == pytest.approx(point["metrics"]["throughput"]["low"])


def test_names_stay_text_in_the_terminal_the_csv_and_the_report(cli, write, tmp_path):
    keys = {
        "name": HOSTILE,
        "terminals": [{"name": HOSTILE}, {}],
        "variants": {HOSTILE: {}, "_b": {"seed": 2}},
    }
    status, out, _ = cli(write(SHORT | keys), "--jobs", 1)
    assert status == 0
    assert out.startswith(f"{HOSTILE}\n  {HOSTILE}: throughput")
    assert len({out.count(word) for word in ("=1+1", "$\\frac$", "[bold]", ":smile:")}) == 1
    assert {path.name for path in tmp_path.iterdir()} == {"link.yaml", "results"}
    folder = tmp_path / "results/link"
    assert pd.read_csv(folder / "results.csv").variant[0] == f"'{HOSTILE}"
    assert pd.read_csv(folder / "groups.csv").group[0] == f"'{HOSTILE}"
    assert (folder / "plots/throughput.pdf").read_bytes().startswith(b"%PDF")
    page = (folder / "report.html").read_text()
    assert "<script>document" not in page
    assert re.findall(r'<section id="(\w+)"', page) == ["answer", "plots", "table", "scenario"]


def test_plots_have_units_error_bars_a_log_axis_for_loss_and_names_as_typed():
    keys = {
        "variants": {HOSTILE: {}, "_b": {"seed": 2}},
        "sweep": {"terminals.traffic.load": [0.5, 1]},
    }
    figure = sim.run(SHORT | keys, jobs=1).plot("packet_loss_rate")
    (axes,) = figure.axes
    assert (axes.get_xlabel(), axes.get_yscale()) == ("Load (packets/slot)", "log")
    assert [bars.has_yerr for bars in axes.containers] == [True, True]
    assert render(figure, "png").startswith(b"\x89PNG")
    texts = (" ".join(text.get_text().split()) for text in figure.findobj(Text))
    assert {HOSTILE, "_b"} <= {text.replace(r"\$", "$") for text in texts}


def test_no_plots_writes_the_table_and_loads_no_library_for_drawing(write, tmp_path):
    script = (
        "import sys; from sim.cli import main\n"
        "status = main([sys.argv[1], '--no-plots', '--out', sys.argv[2]])\n"
        "print(status, {'matplotlib', 'jinja2', 'pyarrow', 'networkx', 'numba'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, write(SHORT), tmp_path / "out"]
    assert subprocess.check_output(command, text=True, cwd=ROOT).endswith("0 set()\n")
    assert {path.name for path in tmp_path.glob("out/[a-z]*")} == {
        "points",
        "resolved.yaml",
        "results.csv",
    }


def test_out_keeps_the_users_files_and_an_earlier_studys(cli, write, tmp_path, undrawn):
    path, theirs = write(SHORT), write("mine", "out/results.csv")
    status, _, err = cli(path, "--out", "out")
    assert (status, theirs.read_text()) == (2, "mine")
    assert "will not be overwritten" in err
    notes = theirs.rename(theirs.with_name("notes.txt"))
    assert cli(path, "--out", "out")[0] == 0
    first = theirs.read_text()
    assert cli(path, "--out", "out", "--set", "seed=2")[0] == 0
    assert [old.read_text() for old in tmp_path.glob("out/earlier/*/results.csv")] == [first]
    theirs.write_text("edited")
    assert cli(path, "--out", "out")[0] == cli(path, "--out", notes)[0] == 2
    assert (theirs.read_text(), notes.read_text()) == ("edited", "mine")


def test_a_bundled_scenario_is_listed_and_copied_with_its_plugin(cli, tmp_path):
    assert "last_chance" in cli("list")[1]
    assert cli("copy", "last_chance", "mine")[0] == 0
    assert len(sim.load(tmp_path / "mine/last_chance.yaml").points) == 3
    (tmp_path / "mine/last_chance.py").write_text("edited")
    assert cli("copy", "last_chance", "mine")[0] == 2
    assert (tmp_path / "mine/last_chance.py").read_text() == "edited"


def test_every_bundled_scenario_with_a_plugin_loads_from_its_copy(cli, tmp_path):
    named = [name for name, path in bundled.scenarios().items() if ".py:" in path.read_text()]
    assert "coded_aloha" in named
    for name in named:
        assert cli("copy", name, name)[0] == 0
        assert sim.load(tmp_path / name / f"{name}.yaml").points

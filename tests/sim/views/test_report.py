import json
import shutil
import sys

import pandas as pd
import pytest

import sim
from sim.views.exports import as_json
from sim.views.figures import drawing
from sim.views.summary import answer
from sim.views.sweep_plots import sweep_charts
from tests.support import COLLISION, HOSTILE, ROOT, hover, leaves

RELEASE = ROOT / "tests/release/0.1.0"
STUDY = COLLISION | {
    "name": HOSTILE,
    "duration": "20 frames",
    "terminals": [{"name": name, "retries": 1, "traffic": {"load": 0.1}} for name in "abc"],
    "variants": {HOSTILE: {}, "b": {"terminals.policy.replicas": 1}},
}


@pytest.mark.parametrize("sweep", [{}, {"terminals.traffic.load": [0.05, 0.1, 0.15, 0.2, 0.25]}])
def test_the_first_screen_has_the_answer_and_curves_show_values(sweep, tmp_path, undrawn, visit):
    results = sim.run(STUDY | {"sweep": sweep}, out=tmp_path, jobs=1)
    page = visit(tmp_path / "report.html")
    assert page.title() == HOSTILE
    tables = page.locator(".leading table")
    assert [len(each.locator("tbody tr").all()) for each in tables.all()] == [2, 6]
    box = page.locator(".top").bounding_box()
    assert box["y"] + box["height"] < 900
    titles = page.locator("figcaption").all_text_contents()
    assert len(set(titles)) == len(titles) == page.locator("figure:has(.main-svg)").count()
    hover(page.locator("figure .scatterlayer .point").first)
    value = results.points[0].metrics["throughput"].value
    assert f"{value:#.4g} (" in page.locator(".reading:visible").text_content()


def test_the_answer_names_the_clear_differences_and_no_others():
    variants = {"a": {}, "same": {"terminals.queue_limit": 99}, "far": {"link.propagation": "1 s"}}
    keys = COLLISION | {"duration": "64 frames", "link": {"propagation": "0 s"}}
    own, same, far = answer(sim.run(keys | {"variants": variants}, jobs=1))
    assert own.startswith("a: throughput ")
    assert own.count(";") == 2
    assert same == "same, against a: no clear difference"
    assert far.startswith("far, against a: mean delay +1")


def test_a_sweep_over_numbers_with_a_unit_is_a_curve_whose_legend_names_its_key():
    sweep = {
        "terminals.backoff": [0, "8 frames", "2 frames"],
        "receiver.cancellation": ["none", "hard"],
    }
    results = sim.run(STUDY | {"variants": None, "sweep": sweep}, jobs=1)
    (panel,) = next(c for c in sweep_charts(results, {}) if c.file == "delay_mean").panels
    assert panel.x.label == "Back-off (frames)"
    assert [(s.name, s.kind, s.x) for s in panel.series] == [
        (f"cancellation {kind}", "curve", [0, 2, 8]) for kind in ("none", "hard")
    ]


def test_stored_results_open_as_they_were_without_computing(cli, tmp_path, undrawn, monkeypatch):
    keys = STUDY | {"sweep": {"seed": [1, 2]}, "channel": {"snr_db": 3}}
    results = sim.run(keys, out="out", jobs=1)
    table = (tmp_path / "out/results.csv").read_bytes()
    other = sim.run(COLLISION | {"duration": "3 frames"}, out="out")
    monkeypatch.setattr("sim.study.execution.study.Study.compute", None)
    (earlier,) = tmp_path.glob("out/earlier/*")
    assert (sim.read("out"), sim.read(earlier)) == (other, results)
    for name in "results.csv", "report.html":
        (earlier / name).unlink()
    assert cli("report", earlier, "--json")[1] == as_json(results) + "\n"
    assert (earlier / "results.csv").read_bytes() == table
    assert "Pooled over 2 seeds" in (earlier / "report.html").read_text("utf-8")
    next(tmp_path.glob("out/.seekdecode.json")).unlink()
    assert "holds no stored run" in cli("report", "out")[2]


def test_a_folder_of_the_first_release_is_reported_and_loses_nothing(cli, tmp_path, undrawn):
    folder = shutil.copytree(RELEASE / "stored", tmp_path / "stored")
    table = (folder / "results.csv").read_bytes()
    then = json.loads((RELEASE / "results/stored.json").read_text())
    assert leaves(json.loads(cli("report", folder, "--json")[1])).items() >= leaves(then).items()
    assert table in [path.read_bytes() for path in folder.rglob("results.csv")]
    assert "Decoder sic" in (folder / "report.html").read_text("utf-8")
    assert len(sim.read(folder).trace(1)["packets"]) > 150
    min(folder.glob("points/*.json")).write_text("{")
    (folder / "results.csv").unlink()
    first, second = sim.read(folder).points
    assert "damaged" in first.error
    assert second.parameters == {"variant": "decoder sic"}


def test_results_serve_a_notebook(tmp_path, undrawn, monkeypatch):
    results = sim.run(STUDY, out=tmp_path, trace=True, jobs=1)
    assert isinstance(results, sim.Results)
    assert "<script" not in results._repr_html_()
    assert "<table>" in results._repr_html_()
    stored = pd.read_csv(tmp_path / "results.csv")
    assert list(results.to_pandas().throughput) == pytest.approx(list(stored.throughput))
    assert list(results.to_pandas(groups=True).group) == list("abcabc")
    assert list(results.to_pandas().notes) == ["\n".join(p.notes) for p in results.points]
    assert results.points[1].notes[0] in results.to_pandas(groups=True).notes[3]
    assert results.plot("delay_parts").axes[1].get_title() == "Slowest 1 %"
    packets = results.trace(1)["packets"].to_pandas()
    assert packets.measured.sum() == results.points[1].counts.generated
    with pytest.raises(sim.InputError, match="did you mean throughput"):
        results.plot("thruput")
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        results.to_pandas()


def test_a_plot_that_fails_costs_neither_the_numbers_nor_the_report(tmp_path, monkeypatch):
    monkeypatch.setattr(drawing, "render", lambda *_: 1 / 0)
    with pytest.warns(UserWarning, match=r"could not draw .*timeline.*ZeroDivisionError"):
        assert sim.run(COLLISION | {"duration": "3 frames"}, out=tmp_path).points[0].metrics
    assert {"results.csv", "report.html"} <= {path.name for path in tmp_path.iterdir()}

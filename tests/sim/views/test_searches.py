"""The pages of `capacity` and `optimize`, and `report` on their folders."""

import json
import shutil
from dataclasses import replace

import pandas as pd
import pytest

import sim
from sim.measure.results.capacity import Targets
from sim.measure.results.optimum import Contender, Optimum
from sim.study.storage.folder import Folder
from sim.views import capacity, exports, optimum
from sim.views.capacity_plot import trials_chart
from tests.support import ROOT, aloha

RELEASE = ROOT / "tests/release/0.2.0"
FLEET = aloha(0, count=2000, traffic={"interval": "100 s"})
FLEET |= {"experiment": "frames", "duration": "400 frames"}


@pytest.fixture
def unpictured(monkeypatch):
    monkeypatch.setattr("sim.study.storage.publishing.pictures", lambda *_: {})


@pytest.mark.parametrize(
    "words", [["capacity"], ["optimize", "--max-replicas=1", "--max-time=0.1 s"]]
)
def test_report_redraws_a_search_without_computing(
    words, cli, write, tmp_path, unpictured, monkeypatch
):
    command, out = words[0], tmp_path / "out"
    more = "--max-loss=0.2", "--set=seed=7", "--jobs=1", "--json", "--out=out"
    printed = cli(*words, write(FLEET), *more)[1]
    files = {path: path.read_bytes() for path in out.glob(f"{command}.*")}
    assert b"seed=7" in files[out / f"{command}.html"]
    for path in files:
        path.unlink()
    shutil.rmtree(out / "points")
    (out / "optimized.yaml").write_text("edited")
    monkeypatch.setattr("sim.study.execution.study.Study.executor", None)
    assert cli("report", "out", "--json")[:2] == (0, printed)
    assert {path: path.read_bytes() for path in files} == files
    assert (out / "optimized.yaml").read_text() == "edited"
    (found,) = json.loads(printed)["points"]
    count = found["terminals"]["value"] if command == "capacity" else found["best"]["terminals"]
    assert f"{count:,} terminals" in " ".join(cli("report", "out")[1].partition("\n\n")[0].split())
    Folder(out).begin("another study", "", [], [])
    (earlier,) = out.glob("earlier/*")
    assert cli("report", earlier, "--json")[:2] == (0, printed)
    (earlier / f".seekdecode.{command}.json").write_text("{")
    assert "is missing or has been edited" in cli("report", earlier)[2]


@pytest.mark.parametrize("command", ["capacity", "optimize"])
def test_report_says_why_it_cannot_redraw_an_old_search(command, cli, tmp_path):
    status, _, err = cli("report", shutil.copytree(RELEASE / command, tmp_path / "old"))
    assert status == 2
    assert "a release before 0.3 made it" in err
    assert f"Its answer is in {command}.csv" in err


def test_a_folder_with_a_run_and_a_search_gets_both_pages_and_one_json(cli, tmp_path, unpictured):
    results = sim.run(FLEET, out=tmp_path, jobs=1)
    sim.capacity(FLEET, max_loss=0.2, out=tmp_path, jobs=1)
    for page in (pages := sorted(tmp_path.glob("*.html"))):
        page.unlink()
    assert cli("report", tmp_path, "--json")[:2] == (0, exports.as_json(results) + "\n")
    assert sorted(tmp_path.glob("*.html")) == pages
    assert len(pages) == 2


def test_a_fleet_s_answer_and_trials_are_in_terminals(tmp_path, unpictured):
    found = sim.capacity(FLEET, max_loss=0.2, out=tmp_path, jobs=1).points
    (one,), targets = found, Targets(0.2, None)
    slot_s = sim.load(FLEET).points[0].settings.slot_s
    counts = [round(trial.at * 100 / slot_s) for trial in one.trials]
    question, answer = capacity.answers(found, targets)
    assert question.startswith("The most terminals with at most 20 %")
    assert answer.startswith(f"{one.terminals.value:,} terminals ({one.terminals.low:,} to ")
    assert [row[0] for row in capacity.trial_grid(one).rows] == [f"{n:,}" for n in counts]
    assert list(pd.read_csv(tmp_path / "capacity_trials.csv").terminals) == counts
    (panel,) = trials_chart(found, targets).panels
    assert (panel.x.label, panel.series[0].x) == ("Terminals", counts)
    assert panel.rules[-1].at == one.terminals.value


def test_the_optimiser_says_what_it_found_and_what_its_scenario_holds():
    own, best = (
        Contender(
            {"terminals.policy": f"{{name: fixed, replicas: {n}}}"}, sim.Estimate(x), x, count
        )
        for n, x, count in ((1, 0.2, 2000), (2, 0.3, 3000))
    )
    won = Optimum({}, "load", best, own, sim.Estimate(0.1), "better", True)
    asked = optimum.Asked(0.1, None, None)
    _, found, held = optimum.answers([won], asked)
    assert found.startswith(
        "The best found is 2 replicas a packet, which carries 0.3000 packets/slot, or 3,000 term"
    )
    assert "optimized.yaml holds the scenario with 2 replicas a packet, at 3,000 terminals" in held
    lost = replace(won, verdict="worse", adopted=False)
    assert (
        "own choice, 1 replica a packet, at 2,000 terminals" in optimum.answers([lost], asked)[-1]
    )
    assert "best found in 1, and the scenario's own" in optimum.answers([won, lost], asked)[-1]


def test_on_a_phone_the_optimiser_s_table_is_whole(cli, write, tmp_path, unpictured, visit):
    quick = "--max-replicas=1", "--max-time=0.01 s", "--max-loss=0.2", "--jobs=1"
    cli("optimize", write(FLEET), *quick, "--out=out")
    page = visit(tmp_path / "out/optimize.html", width=390)
    assert "had time for no whole generation" in page.locator(".warnings").inner_text()
    seen = "e => [getComputedStyle(e, '::before').content, e.getBoundingClientRect().right]"
    cells = [cell.evaluate(seen) for cell in page.locator(".leading td:visible").all()]
    assert [head for head, _ in cells].count('"Terminals"') == 2
    assert max(right for _, right in cells) <= 390

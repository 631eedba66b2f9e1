import json
import re
import shutil

import pandas as pd
import pytest

import sim
from sim.study.execution.study import Study
from sim.study.running import conduct
from sim.views.traces import contents, packing, selection
from sim.views.traces.choice import Choice
from sim.views.traces.reader import Trace
from sim.views.traces.summary import TraceSummary
from tests.support import COLLISION, HOSTILE, ROOT, settled, unplotted

MARKUP = "<b>x</b> %{y} <img src=//a>"
SUM_OF = "name => sum(Address.view().point.bins.sent[name].flat().filter((value) => value > 0))"


@pytest.fixture(scope="module")
def meters(tmp_path_factory):
    """smart_meters on the quick SINR model. Return the folder, its result and its packets."""
    out = tmp_path_factory.mktemp("meters")
    keys = {"replications": 1, "receiver.model": "sinr", "receiver.threshold_db": -3}
    results = conduct(sim.load("smart_meters", keys), Study(out, 1, trace=True)).results
    packets = results.trace()["packets"].to_pandas()
    delays = (packets.finished_s - packets.generated_s).where(packets.fate == "delivered")
    return out, results.points[0], packets.assign(delay=delays)


def data_of(folder):
    text = (folder / "inspect/explorer.html").read_text("utf-8")
    (point,) = json.loads(re.search(r'type="application/json">(.*?)</script>', text)[1])["points"]
    return point, text


def test_clicks_lead_from_the_burst_to_the_slowest_alarm_and_its_frame(meters, cli, undrawn, visit):
    out, _, packets = meters
    assert cli("inspect", out)[0] == 0
    page = visit(out / "inspect/explorer.html")
    page.wait_for_selector("body.ready")
    box = page.locator("#timeline .nsewdrag").first.bounding_box()

    def point_at(share):
        page.mouse.move(box["x"] + share * box["width"], box["y"] + box["height"] / 2, steps=3)

    point_at(0.4)
    assert "alarms, offered" in page.locator("#timeline .hoverlayer .legend").text_content()
    point_at(0.3)
    page.mouse.down()
    point_at(0.52)
    page.mouse.up()
    page.locator("#from").evaluate(
        "async n => { while (n.value < 1) await new Promise(requestAnimationFrame) }"
    )
    start_s, end_s = (float(page.input_value(name)) for name in ("#from", "#to"))
    assert 17 < start_s < 20 < 30 < end_s < 34
    page.select_option("#by", "generated")
    page.select_option("#group", label="alarms")
    settled(page)
    alarms = packets[(packets.group == "alarms") & packets.generated_s.between(start_s, end_s)]
    assert page.inner_text("#count").endswith(f"of {len(alarms):,}")

    for column in "Attempts", "Delay (s)":
        page.get_by_role("button", name=column).click()
        settled(page)
    page.locator("#packets tbody tr").first.click()
    slowest, detail = alarms.loc[alarms.delay.idxmax()], page.locator("#detail")
    assert settled(page)["packet"] == str(slowest.packet)
    assert re.search(rf"after {slowest.delay:.3f} s: \d+ % backing off", detail.inner_text())
    detail.get_by_role("link", name=f"frame {slowest.finished_frame:.0f}").click()
    page.wait_for_selector("#frame .burst")
    assert f"Frame {slowest.finished_frame:.0f}," in detail.inner_text()
    assert "first pass" in page.text_content("#frame")
    detail.get_by_role("link", name=f"Back to packet {slowest.packet}").click()
    page.wait_for_selector("#detail .life")

    page.select_option("#group", label="all")
    page.select_option("#fate", "lost")
    settled(page)
    lost = packets[(packets.fate == "lost") & packets.generated_s.between(start_s, end_s)]
    assert page.inner_text("#count").endswith(f"of {len(lost):,}")
    page.locator("#timeline .nsewdrag").first.click(force=True)
    page.wait_for_url("**frame=*")
    assert int(settled(page)["frame"]) * 0.0704 == pytest.approx((start_s + end_s) / 2, abs=0.3)
    page.locator("#frame .burst").first.click(force=True)
    assert {"packet", "origin"} <= settled(page).keys()


def test_inspect_gives_the_runs_own_split_and_the_slowest_of_a_window(meters, cli, undrawn):
    out, result, packets = meters
    found = json.loads(cli("inspect", out, "--json")[1])
    assert (sim.Counts(**found["counts"]), found["causes"]) == (result.counts, result.causes)
    for name, group in result.groups.items():
        for kind, parts in group.delay_parts.items():
            assert found["groups"][name]["delay_parts"][kind] == pytest.approx(parts)
    words = "--group", "Alarms", "--from", "22 s", "--to", 24, "--slowest", 7, "--json"
    found = json.loads(cli("inspect", out, *words, "--by", "generated")[1])
    chosen = packets.query("group == 'alarms' and 22 <= generated_s < 24")
    assert found["counts"]["generated"] == len(chosen)
    assert set(chosen.packet) <= {packet[0] for packet in data_of(out)[0]["packets"]}
    assert [each["packet"] for each in found["slowest"]] == list(chosen.nlargest(7, "delay").packet)
    assert all(sum(p["parts"].values()) == pytest.approx(p["delay_s"]) for p in found["slowest"])
    story = cli("inspect", out, "--packet", found["slowest"][0]["packet"])[1]
    assert all(words in story for words in ("s backing off", "s waiting for an answer"))
    for words in ["--group", "x"], ["--from", "1 h"], ["--to", "0"], ["--slowest", 1, "--frame", 1]:
        assert cli("inspect", out, *words)[0] == 2


def test_the_table_over_time_leaves_no_frame_out(meters):
    out, result, _ = meters
    survey = TraceSummary(Trace(next(out.glob("traces/*"))), Choice(), 0)
    (whole,) = survey.timeline(1)
    assert whole.throughput == pytest.approx(result.metrics["throughput"].value)
    assert whole.delay_s == pytest.approx(result.metrics["delay_mean"].value)
    assert len(survey.timeline(10)) == 10


def test_a_long_trace_keeps_its_timelines_and_the_selected_packets(
    meters, cli, undrawn, monkeypatch
):
    out, _, packets = meters
    monkeypatch.setattr(selection, "MOST", 900)
    monkeypatch.setattr(contents, "_MOST_BURSTS", 2000)
    cli("inspect", out)
    data, text = data_of(out)
    assert f"holds only 900 of {len(packets):,} packets" in text
    kept = packets.set_index("packet").loc[[packet[0] for packet in data["packets"]]]
    for _, group in packets.groupby("group"):
        assert set(group.nlargest(20, "delay").packet) <= set(kept.index)
    assert set(kept.cause.dropna()) == set(packets.cause.dropna())
    assert kept.finished_frame[kept.delay.idxmax()] in [frame[0] for frame in data["frames"]]
    sums = {  # a negative number stands for so many zeros
        name: sum(max(value, 0) for row in rows for value in row)
        for name, rows in data["bins"]["sent"].items()
    }
    assert sums["attempts"] == packets.attempts.sum()
    weights = pd.Series([packet[packing.WEIGHT] for packet in data["packets"]], kept.index)
    for name, group in packets.dropna(subset="delay").groupby("group"):
        own = weights[kept.group == name]
        assert own.sum() == pytest.approx(len(group), rel=1e-3)
        error = group.delay.std() / (own > 1).sum() ** 0.5
        assert abs((own * kept.delay).sum() / len(group) - group.delay.mean()) < 3 * error
    assert (sums["generated"], sums["delivered"]) == (len(packets), packets.delay.count())
    assert sums["backlog"] == pd.read_parquet(next(out.glob("traces/*/frames"))).backlog.sum()


def test_names_stay_text_and_a_trace_knows_its_variant(cli, tmp_path, undrawn, visit):
    keys = COLLISION | {"name": HOSTILE, "duration": "9 frames", "warmup": 0}
    keys |= {"terminals": [{"name": name, "traffic": {"load": 0.2}} for name in (MARKUP, HOSTILE)]}
    for name in "old", MARKUP:  # the second run reuses the trace
        sim.run(keys | {"variants": {"a": {"seed": 2}, name: {}}}, out="out", trace=True, jobs=1)
    headers = [json.loads(path.read_text()) for path in tmp_path.glob("out/traces/*/trace.json")]
    assert {header["parameters"]["variant"] for header in headers} == {"a", MARKUP}
    assert MARKUP in cli("inspect", "out", "--point", MARKUP)[1]
    page = visit(tmp_path / "out/inspect/explorer.html")
    page.wait_for_selector("body.ready")
    assert (page.title(), page.inner_text("h1 small")) == (HOSTILE, MARKUP)
    entries = page.locator("#delay :is(.legendtext, .entries button)")
    assert {MARKUP, HOSTILE} <= set(entries.all_text_contents())
    page.locator("#timeline .nsewdrag").first.hover(force=True)
    assert f"{MARKUP}, offered" in page.locator("#timeline .hoverlayer .legend").text_content()
    page.set_viewport_size({"width": 390, "height": 800})
    page.evaluate(
        "Promise.all(['timeline', 'tail'].map((id) => Plotly.Plots.resize(id))).then(() => {})"
    )
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_a_trace_of_the_first_release_has_the_same_waits_as_todays(cli, tmp_path, undrawn, visit):
    release = ROOT / "tests/release/0.1.0"
    old = shutil.copytree(release / "stored", tmp_path / "old")
    conduct(sim.load(release / "scenarios/stored.yaml"), Study("new", 1, trace=True))
    words = "--point", 1, "--json", "--slowest", 30
    (_, then, err), (_, now, _) = (cli("inspect", folder, *words) for folder in (old, "new"))
    assert "earlier release" in err
    then, now = json.loads(then), json.loads(now)
    assert then["delay_parts"]["mean"]["backoff"] > 0

    def merged(parts):
        return parts | {"queue": 0, "backoff": parts["backoff"] + parts["queue"]}

    assert merged(then["delay_parts"]["mean"]) == pytest.approx(merged(now["delay_parts"]["mean"]))
    for a, b in zip(then["slowest"], now["slowest"], strict=True):
        assert (a["frames"], merged(a["parts"])) == (b["frames"], pytest.approx(merged(b["parts"])))
    page = visit(old / "inspect/explorer.html")
    page.locator("#detail ol a", has_text="frame").last.click()
    page.wait_for_selector("#frame .burst")
    assert "recovered" in page.text_content("#frame")
    active = sim.read(old).trace(1)["frames"].to_pandas().active
    assert page.evaluate(SUM_OF, "attempts") == active.sum()
    assert page.evaluate(SUM_OF, "attempts") - page.evaluate(SUM_OF, "failed") == page.evaluate(
        SUM_OF, "delivered"
    )


def test_a_trace_of_the_second_release_has_its_passes(cli, tmp_path, undrawn, visit):
    old = shutil.copytree(ROOT / "tests/release/0.2.0/sky", tmp_path / "old")
    assert cli("inspect", old)[0] == 0
    page = visit(unplotted(old / "inspect/explorer.html"))
    page.wait_for_selector("body.ready")
    attempts = page.locator("#passes td[data-title=Attempts]").all_inner_texts()
    assert sum(map(int, attempts)) == sim.read(old).trace()["frames"].to_pandas().active.sum()
    assert re.search(r"elevation \d+\.\d°, Es/N0", page.inner_text("#detail"))

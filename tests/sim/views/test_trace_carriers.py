"""What is shown of traces with several carriers, a controller and shadows."""

import json
import re

import networkx as nx
import numpy as np
import pyarrow.dataset as ds
import pytest

import sim
from sim.cli import main
from sim.study.execution.study import Study
from sim.study.running import conduct
from sim.views.figures.traces import frame_figure
from sim.views.figures.window import window_figure
from sim.views.traces import stories, window
from sim.views.traces.choice import Choice
from sim.views.traces.frame import frame_views
from sim.views.traces.reader import Trace
from sim.views.traces.summary import TraceSummary
from tests.support import settled, unplotted

CARRIERS, FRAME = 3, 8
KEYS = {
    "duration": "12 frames",
    "warmup": 0,
    "frame": {"carriers": CARRIERS},
    "link": {"propagation": "20 ms"},
    "channel": {"fading": "none", "shadowing": {"sigma_db": 4, "lasts": "1 s"}},
    "terminals": {"count": 300, "traffic": {"load": 0.35}, "retries": 1},
    "receiver": {"model": "sinr", "threshold_db": 8, "cancellation": "hard", "control": "target"},
    "variants": {"common": {}, "any": {"frame.start": "any", "receiver.memory": "2 frames"}},
}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """Return the folder, and by variant its result, its trace and a row for each burst."""
    out = tmp_path_factory.mktemp("carriers")
    results, found = conduct(sim.load(KEYS), Study(out, 1, trace=True)).results, {}
    for point, trace in zip(results.points, map(Trace, results._traces), strict=True):
        slots = trace.tables()["slots"].to_pandas()
        bursts = slots.explode(["packets", "esn0_db", *(["starts_s"] if trace.own_frames else [])])
        starts_s = bursts.starts_s if trace.own_frames else bursts.start_s
        bursts["start"] = starts_s.astype(float) / trace.header.slot_s
        found[point.parameters["variant"]] = point, trace, bursts
    return out, found


@pytest.fixture(scope="module")
def page(runs, browser):
    assert main(["inspect", str(runs[0])]) == 0
    with browser.new_page() as page:
        page.goto(unplotted(runs[0] / "inspect/explorer.html").as_uri())
        yield page


@pytest.fixture(params=["common", "any"])
def variant(request):
    return request.param


def test_loads_are_per_slot_and_carrier_as_the_runs_are(runs, variant):
    result, trace, _ = runs[1][variant]
    summary = TraceSummary(trace, Choice(), 0)
    (whole,) = summary.timeline(1)
    assert summary.overview().slots == result.slots == 12 * 10 * CARRIERS
    assert (whole.offered, whole.throughput) == pytest.approx(
        [result.metrics[name].value for name in ("offered_load", "throughput")]
    )


def test_a_story_has_its_carriers_its_levels_and_only_the_bursts_that_it_met(runs, variant):
    _, trace, bursts = runs[1][variant]
    for row in trace.packets((ds.field("attempts") == 2) & (ds.field("fate") != "pending"))[:3]:
        story = "\n".join(stories.packet_story(trace, row))
        own = bursts[bursts.packets == row["packet"]].sort_values("start")
        told = re.findall(r"on carrier (\d), at \S+ dB, (.*):", story)
        assert [int(carrier) for carrier, _ in told] == list(own.carrier)
        for (_, company), burst in zip(told, own.itertuples(), strict=True):
            met = bursts[
                (bursts.carrier == burst.carrier) & (abs(bursts.start - burst.start) < 0.9999)
            ]
            named = re.findall(r"\d+", re.sub(r"over \d+ %", "", company))
            assert set(map(int, named)) == set(met.packets) - {row["packet"]}
        levels = [f"{level:.1f}" for level in own.esn0_db.unique()]
        assert re.findall(r"at an Es/N0 of (\S+) dB", story) == levels
        last = trace.rows("packets", "packet", [row["packet"]])[0]["esn0_db"]
        assert own.esn0_db.iloc[-1] == pytest.approx(last)
    assert len(levels) == 2


def test_a_frames_graph_and_story_keep_the_carriers_apart(runs, variant, cli, undrawn):
    words = "inspect", runs[0], "--point", variant, "--frame", FRAME
    slots = json.loads(cli(*words, "--json", "--graphml", "g.xml")[1])["slots"]
    graph = nx.read_graphml("g.xml")
    cells = [
        (own["carrier"], graph.degree[n]) for n, own in graph.nodes.items() if "over_limit" in own
    ]
    assert cells == [(slot["carrier"], len(slot["packets"])) for slot in slots]
    assert len({(slot["frame"], slot["slot"]) for slot in slots}) < len(slots)
    trace = runs[1][variant][1]
    recorded = {row["name"]: row["value"] for row in trace.rows("recorded", "frame", [FRAME])}
    story = cli(*words)[1]
    assert f"The controller recorded: estimated load {recorded['estimated load']:.4g};" in story
    assert re.findall(r"on carrier (\d) holds", story) == [str(s["carrier"]) for s in slots]


def test_the_explorer_counts_by_carrier_too(runs, variant, page):
    result, trace, bursts = runs[1][variant]
    row = trace.packets((ds.field("attempts") == 2) & (ds.field("fate") != "pending"))[0]
    page.evaluate("Address.go", {"point": int(variant == "any"), "packet": row["packet"]})
    settled(page)
    rates = page.evaluate("byId('timeline').data.find(({ name }) => /delivered/.test(name)).y")
    assert np.mean(rates) == pytest.approx(result.metrics["throughput"].value)
    failed = page.evaluate("byId('timeline').data.find(({ name }) => /failed/.test(name)).y")
    assert (failed[-1] is None) == trace.own_frames  # its last attempts have no verdict yet
    own = bursts[bursts.packets == row["packet"]].sort_values("start")
    lines = page.locator("#detail ul li:not(.seen)").all()
    for line, burst in zip(lines, own.itertuples(), strict=True):
        met = bursts[(bursts.carrier == burst.carrier) & (abs(bursts.start - burst.start) < 0.9999)]
        assert f"on carrier {burst.carrier}," in line.inner_text()
        assert set(map(int, line.locator("a").all_text_contents())) == set(met.packets) - {
            row["packet"]
        }
    assert page.locator("#detail .seen").all_inner_texts() == [
        f"Es/N0 {x:.1f} dB" for x in own.esn0_db.unique()
    ]


def test_the_figures_show_each_bursts_carrier(runs):
    _, trace, bursts = runs[1]["common"]
    boxes = frame_figure(trace, frame_views(trace, [FRAME])[FRAME], "").axes[0].containers[0]
    own = bursts[bursts.frame == FRAME]
    assert np.sort([box.get_center()[0] for box in boxes]) == pytest.approx(
        np.sort(own.slot * CARRIERS + own.carrier)
    )
    _, trace, bursts = runs[1]["any"]
    view = window.window_view(trace, FRAME)
    texts = window_figure(trace, view, "").axes[0].texts
    own = bursts[bursts.start.between(view.shown.start - 1, view.shown.stop)]
    assert sorted(int(t.get_text()) for t in texts if t.get_text()[0] == " ") == sorted(own.carrier)

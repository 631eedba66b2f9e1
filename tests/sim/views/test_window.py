"""What is shown of runs in which each packet has a frame of its own."""

import json
import re
from collections import Counter

import networkx as nx
import numpy as np
import pyarrow.dataset as ds
import pytest

import sim
from sim.measure.results.capacity import COLLAPSE_GAP, Capacity, Trial
from sim.notes import warning
from sim.study.execution.study import Study
from sim.study.running import conduct
from sim.views import capacity, grids, report
from sim.views.figures.traces import terminal_figure
from sim.views.figures.window import window_figure
from sim.views.traces import contents, stories, window
from sim.views.traces.attempts import own_slots
from sim.views.traces.choice import Choice
from sim.views.traces.reader import Trace
from sim.views.traces.summary import TraceSummary
from tests.support import unplotted

SLOT_S, PROPAGATION_S, MEMORY = 0.00704, 0.02, 25
BASE = {
    "duration": "30 frames",
    "warmup": 0,
    "frame": {"start": "slot"},
    "link": {"propagation": f"{PROPAGATION_S} s"},
    "terminals": {"count": 30, "traffic": {"load": 0.45}, "retries": 1},
    "receiver": {"model": "collision", "cancellation": "hard", "memory": f"{MEMORY} slots"},
}
VARIANTS = {
    "slot": {"receiver.step": "3 slots"},
    "any": {"frame.start": "any", "terminals.traffic.load": 0.3},
    "late": {"terminals.deadline": "80 ms"},
    "two": {"link.receivers": 2, "receiver.model": "sinr", "receiver.threshold_db": 8},
}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """Return the folder, and by variant its result and its trace."""
    out = tmp_path_factory.mktemp("own")
    results = conduct(sim.load(BASE | {"variants": VARIANTS}), Study(out, 1, trace=True)).results
    points = zip(results.points, results._traces, strict=True)
    return out, {p.parameters["variant"]: (p, Trace(folder)) for p, folder in points}


def every_packet(trace):
    return trace.packets(ds.field("packet") >= 0)


@pytest.mark.parametrize("variant", ["slot", "any", "late"])
def test_verdicts_agree_with_the_frames_table_and_with_the_answers(runs, variant):
    trace = runs[1][variant][1]
    slots = own_slots(trace, range(trace.frames))
    attempts = {attempt for slot in slots for attempt in slot.attempts}
    frames = trace.rows("frames", "frame", range(trace.frames))
    recovered = Counter((a.settled - 1) // 10 for a in attempts if a.outcome == "recovered")
    assert recovered == Counter({row["frame"]: row["solved"] for row in frames})
    begun = Counter(frame for row in every_packet(trace) for frame in row["sent"])
    assert begun == Counter({row["frame"]: row["active"] for row in frames})
    retried = [row for row in every_packet(trace) if row["attempts"] > 1]
    assert retried or variant == "late"
    for row in retried:  # its terminal heard a round trip later, at its next turn
        first = min((a for a in attempts if a.packet == row["packet"]), key=lambda a: a.start)
        heard_s = next(until_s for part, until_s in row["waits"] if part == "answer")
        assert first.outcome == "given up"
        assert -1e-9 < heard_s - first.settled * SLOT_S - 2 * PROPAGATION_S < SLOT_S


@pytest.mark.parametrize("variant", VARIANTS)
def test_attempts_count_in_the_period_in_which_they_began_and_fail_unless_decoded(runs, variant):
    trace = runs[1][variant][1]
    bins, frames = TraceSummary(trace, Choice(), 0).bins, trace.tables()["frames"].to_pandas()
    assert list(bins["attempts"][0]) == list(frames.active)
    assert (bins["attempts"] - bins["failed"] - bins["open"]).sum() == frames.solved.sum()


def test_the_picture_has_each_burst_of_the_memory_at_its_true_time(runs):
    trace = runs[1]["any"][1]
    view = window.window_view(trace, 20)
    starts = np.concatenate(trace.tables()["slots"]["starts_s"].to_pylist()) / SLOT_S
    starts = np.sort(starts[(starts > 210 - MEMORY - 1) & (starts < 210)])
    boxes = window_figure(trace, view, "").axes[0].containers[0]
    drawn = sorted((box.get_x(), box.get_x() + box.get_width()) for box in boxes)
    assert np.array(drawn) == pytest.approx(np.clip([starts, starts + 1], 210 - MEMORY, 210).T)
    edges = [a.settled for a, _ in view.lanes if a.outcome == "recovered"]
    assert edges == sorted(edges)
    assert window_figure(trace, view._replace(lanes=[], slots=[]), "").axes


def test_a_crowded_memory_is_cut_to_its_last_frames(runs, monkeypatch):
    trace = runs[1]["slot"][1]
    monkeypatch.setattr(window, "_MOST_BURSTS", 1)
    view = window.window_view(trace, 20)
    assert {slot.row["frame"] for slot in view.slots} == {20}
    assert f"the last 10 of the {MEMORY} in" in window.extent(trace, view)


def test_inspect_exports_the_window_of_each_receiver(runs, cli, undrawn):
    words = "inspect", runs[0], "--point", "two", "--frame", 20
    found = json.loads(cli(*words, "--json", "--graphml", "window.xml")[1])
    assert list(found["window"].values()) == pytest.approx([185 * SLOT_S, 210 * SLOT_S])
    packets = runs[1]["two"][1].tables()["packets"].to_pandas().set_index("packet")
    recovered = [each for each in found["packets"] if each["outcome"] == "recovered"]
    assert len({each["by"] for each in recovered}) == 2
    for each in recovered:
        assert each["by"] == packets.receiver[each["packet"]]
        assert each["settled_s"] + PROPAGATION_S == pytest.approx(
            packets.finished_s[each["packet"]]
        )
    edges = nx.read_graphml("window.xml").edges.data("start_s")
    starts_s = [start_s for slot in found["slots"] for start_s in slot["starts_s"]]
    assert sorted(start_s for *_, start_s in edges if start_s) == sorted(starts_s)
    assert "The window at its end: slots 185 to 209" in cli(*words)[1]


def test_a_story_names_what_overlaps_a_burst_also_from_other_slots(runs):
    trace = runs[1]["any"][1]
    slots = trace.tables()["slots"]
    senders, starts = (np.concatenate(slots[n].to_pylist()) for n in ("packets", "starts_s"))
    row = next(row for row in every_packet(trace) if row["cause"] == "collision_limit")
    story = "\n".join(stories.packet_story(trace, row))
    expected = [
        (str(other), f"{100 * (1 - gap):.0f}")
        for start_s in starts[senders == row["packet"]]
        for other, gap in zip(senders, abs(starts - start_s) / SLOT_S, strict=True)
        if gap < 1 and other != row["packet"]
    ]
    assert sorted(re.findall(r"(\d+) over (\d+) %", story)) == sorted(expected)
    assert story.count("given up at slot") == 2
    assert "were not recovered in time" in story


def test_a_late_packet_is_told_from_one_that_was_given_up(runs):
    trace = runs[1]["late"][1]
    rows = [row for row in every_packet(trace) if row["cause"] == "deadline"]
    told = ["\n".join(stories.packet_story(trace, row)) for row in rows]
    late = [story for story in told if "decoded, but arrived after" in story]
    frames = trace.tables()["frames"].to_pandas()
    assert 0 < len(late) == frames.solved.sum() - runs[1]["late"][0].counts.delivered < len(told)


def test_an_acknowledgement_takes_one_propagation_from_the_delivery(runs):
    trace = runs[1]["slot"][1]
    figure = terminal_figure(trace, stories.terminal_rows(trace, "3"), "")
    marks = {line.get_marker(): line.get_xdata() for line in figure.axes[1].lines}
    assert marks["*"] - marks["o"] == pytest.approx(PROPAGATION_S)


def test_a_summary_has_the_runs_percentiles_though_they_are_under_a_frame(runs):
    result, trace = runs[1]["late"]
    found = TraceSummary(trace, Choice(), 0).overview()
    assert result.metrics["delay_p50"].value < PROPAGATION_S + trace.frame_s
    for name in "delay_p50", "delay_p99", "throughput":
        assert found.metrics[name].value == pytest.approx(result.metrics[name].value)


def test_the_explorer_draws_the_window_that_inspect_does(runs, cli, undrawn, visit, monkeypatch):
    out, trace = runs[0], runs[1]["any"][1]
    monkeypatch.setattr(contents, "_MOST_BURSTS", 120)
    assert "awaiting decoding" in cli("inspect", out, "--point", "any")[1]
    page = visit(unplotted(out / "inspect/explorer.html"))
    page.wait_for_selector("body.ready")
    assert "given up at slot" in page.inner_text("#detail")  # the slowest packet was retried
    page.locator("#detail ol a", has_text="frame").first.click()
    page.wait_for_selector("#frame .burst")
    view = window.window_view(trace, int(re.search(r"frame=(\d+)", page.url)[1]))
    assert window.extent(trace, view)[1:] in page.inner_text("#detail")
    labels = page.locator("#frame a .name").all_inner_texts()
    assert labels == [str(attempt.packet) for attempt, _ in view.lanes]
    starts = [max(start, view.shown.start) for slot in view.slots for start in slot.starts]
    lefts = page.locator("#frame .burst").evaluate_all(
        "all => all.map((b) => parseFloat(b.style.left))"
    )
    drawn = view.shown.start + len(view.shown) * (1.12 * np.sort(lefts) / 100 - 0.06)  # the margins
    assert drawn == pytest.approx(sorted(starts), abs=1e-3)
    held = set(page.evaluate("Address.view().point.frames.map(([number]) => number)"))
    cut = min(frame for frame in held if frame and frame - 1 not in held)
    page.evaluate(f"Address.go(Address.toFrame({cut}))")
    page.get_by_text("This page does not hold it").wait_for()


def test_frames_show_no_backlog_and_no_difference_in_a_delay_that_one_variant_lacks():
    keys = {"experiment": "frames", "duration": "200 frames", "receiver": {"model": "collision"}}
    results = sim.run(keys | {"sweep": {"frame.start": ["common", "slot"]}}, jobs=1)
    charts = {chart.file: chart for chart in report.charts(results, None, {})}
    assert [panel.y.label[:10] for panel in charts["timeline"].panels] == [
        "Throughput",
        "Mean delay",
    ]
    assert grids.grids(results)[0].header[0] == "Frame start"
    variants = {"common": {}, "own": {"frame.start": "slot"}}
    values, differences = grids.grids(sim.run(keys | {"variants": variants}, jobs=1))
    assert "Delay, mean (s)" in set(values.header) - set(differences.header)
    common, own = (
        Capacity({}, diagnoses=(warning(COLLAPSE_GAP, "A gap"),), run=p, trials=(Trial(1, p),))
        for p in results.points
    )
    assert ["stall" in capacity.verdict(each) for each in (common, own)] == [False, True]

"""One study with long names, on its page, in its figures and in a notebook."""

import itertools
import warnings

import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import sim
from sim.measure.types import Counts, PointResult
from sim.scenario import bundled
from sim.study.running import described
from sim.study.storage.publishing import pictures
from sim.views.chart import Axis, Chart, Panel, Series
from sim.views.figures import drawing, lettering
from sim.views.run_plots import run_charts
from tests.support import hover

TWO, THREE = (f"CRDSA with {count} replicas and hard cancellation" for count in ("two", "three"))
LOADS = [0.1, 0.3, 0.7, 0.9]
STUDY = {
    "experiment": "frames",
    "receiver": {"model": "collision", "cancellation": "hard"},
    "frame": {"slots": 100},
    "variants": {TWO: {}, THREE: {"terminals.policy.replicas": 3}},
    "sweep": {"terminals.traffic.load": LOADS},
}
FLOOR, THRESHOLD = "Floor from stopping sets", "Threshold by density evolution"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    out = tmp_path_factory.mktemp("study")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sim.study.storage.publishing.pictures", lambda *_: {})
        return sim.run(sim.load(STUDY, ["duration=60 frames"]), out=out, jobs=1), out


def test_the_page_says_what_ran_cuts_nothing_and_reads_every_curve(study, visit):
    results, out = study
    page = visit(out / "report.html")
    rows = dict(
        zip(*(page.locator(f".setup {tag}").all_inner_texts() for tag in ("dt", "dd")), strict=True)
    )
    assert rows["Scheme"].startswith("2 replicas or 3 replicas; common frames; 100 slots")
    assert "hard cancellation" in rows["Receiver"]
    assert rows["Channel"] == "no noise or fading"
    assert rows["Duration"].startswith("60 frames")
    assert rows["Set"] == "duration=60 frames"
    page.set_viewport_size({"width": 1440, "height": 400})
    box = page.locator(".setup").bounding_box()
    assert box["y"] + box["height"] < 400
    assert page.locator(".note").count() > 2
    is_cut = (
        "e => e.scrollHeight > e.clientHeight + 1 && getComputedStyle(e).overflowY != 'visible'"
    )
    assert page.evaluate(f"[...document.querySelectorAll('#answer *')].filter({is_cut})") == []

    loss = page.locator("figure", has_text="Packet loss rate against")
    loss.scroll_into_view_if_needed()

    def read(at):
        page.mouse.move(0, 0)
        page.wait_for_timeout(60)  # Plotly answers the pointer every 50 ms
        hover(loss.locator(".trace").first.locator(".point").nth(at))
        loss.locator(".reading").wait_for()
        return loss.locator(".reading span").all_inner_texts()

    heading, two, three = read(-2)
    assert heading == "Load (packets/slot): 0.7"
    for line, name, point in (two, TWO, results.points[2]), (three, THREE, results.points[6]):
        assert line.startswith(f"{name}: {point.metrics['packet_loss_rate'].value:#.4g} (")
    assert ("floor" in two, "floor" in three) == (False, True)  # past and under its threshold

    drawn = """e => [e._fullData.map(t => t.visible && (t.meta.owner || t.meta.name)),
        e.querySelectorAll(".shapelayer path").length]"""
    owners, rules = loss.locator(".js-plotly-plot").evaluate(drawn)
    assert (set(owners), rules) == ({TWO, THREE}, 2)
    loss.get_by_role("button", name=THREE).click()
    owners, rules = loss.locator(".js-plotly-plot").evaluate(drawn)
    assert (set(owners), rules) == ({TWO, False}, 1)
    assert [line.partition(":")[0] for line in read(-2)[1:]] == [TWO]


def named(names):
    marks = Series("", 0, "marks", list(range(len(names))), [1] * len(names))
    bars = Series(" and ".join(names), 0, "bars", marks.y, marks.x)
    return [
        Chart("columns", "", [Panel(Axis("", ticks=names), Axis(""), [marks])]),
        Chart("rows", "", [Panel(Axis(""), Axis("", ticks=names), [bars])], size=(8, 1.5)),
    ]


LONG = [TWO, THREE, "Slotted ALOHA without any cancellation"]


def test_long_names_are_whole_and_apart_on_a_phone(tmp_path, visit):
    from sim.views.report import _page

    pages, _ = _page("page.html", "", named(LONG), [], [], [], [], [], "")
    (tmp_path / "page.html").write_bytes(pages["page.html"])
    page = visit(tmp_path / "page.html", width=390)
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    for figure, axis, start, end in (0, "x", "left", "right"), (1, "y", "top", "bottom"):
        plot = page.locator("figure").nth(figure)
        labels = plot.locator(f".{axis}tick text")
        letters = [text.replace(" ", "") for text in labels.all_text_contents()]
        assert letters == [name.replace(" ", "") for name in LONG]
        boxes = labels.evaluate_all("all => all.map(e => e.getBoundingClientRect().toJSON())")
        assert all(box["left"] >= 0 and box["right"] <= 390 for box in boxes)
        assert all(one[end] <= two[start] for one, two in itertools.pairwise(boxes))
        assert plot.locator(".nsewdrag").bounding_box()["width"] > 170


@pytest.mark.parametrize("count", [3, 9])
def test_long_names_are_whole_in_a_figure_whose_panel_keeps_its_size(count):
    names = [f"{name} {at}" for at in range(count // 3) for name in LONG]
    sizes = []
    for chart in *named(["a", "b", "c"]), *named(names):
        figure = drawing.figure_of(chart, chart.panels[0].series[0].name)
        figure.draw_without_rendering()
        (axes,) = figure.axes
        sizes.append(axes.get_window_extent().size)
        labels = axes.get_xticklabels() if chart.file == "columns" else axes.get_yticklabels()
        boxes = [label.get_window_extent() for label in labels]
        assert not any(one.overlaps(two) for one, two in itertools.pairwise(boxes))
        assert figure.bbox_inches.padded(0.01).count_contains(figure.get_tightbbox().corners()) == 4
    assert [label.get_text().replace("\n", " ") for label in labels] == names
    assert all(sizes[2] > 0.9 * sizes[0])
    assert all(sizes[3] > 0.6 * sizes[1])


def test_a_name_that_is_broken_anywhere_never_turns_into_mathematics():
    for start in "", "x":
        figure = drawing.figure_of(named([start + "$^" * 60] * 3)[0], "")
        (label, *_) = figure.axes[0].get_xticklabels()
        assert label.get_text().count("\\$") == 60


def test_other_scripts_get_a_font_that_has_them_or_one_warning(undrawn):
    figure = Figure()
    text = figure.text(0, 0, "Имя の")  # matplotlib's own STIX has that kana, and its default not
    lettering.cover(figure)
    with warnings.catch_warnings(action="error"):
        figure.draw_without_rendering()
    assert len(text.get_fontfamily()) == 2
    with pytest.warns(UserWarning, match="no font .* has the TANGUT letters") as caught:
        pictures("\N{TANGUT COMPONENT-001}", named(["a"]), "")
    assert len(caught) == 1


def test_a_notebook_s_plot_keeps_the_theory_and_takes_axes(study):
    results, out = study
    for each in results, sim.read(out):
        words = {text.get_text() for text in each.plot("packet_loss_rate").findobj(Text)}
        assert {FLOOR, THRESHOLD} <= words
    figure = Figure()
    left, right = figure.subplots(1, 2)
    assert results.plot("packet_loss_rate", ax=right) is figure
    assert (left.has_data(), right.get_yscale(), len(right.containers)) == (False, "log", 2)
    results.plot(ax=left)
    assert left.get_ylabel() == "Throughput (packets/slot)"
    with pytest.raises(sim.InputError, match="needs 2 Axes"):
        results.plot("overview", ax=left)


def test_the_chart_of_causes_explains_them():
    one = PointResult(counts=Counts(9, 8, 1), causes={"silent": 1}, parameters={"variant": "a"})
    (alone,), (both,) = run_charts([one]), run_charts([one, one])
    told = "silent: its policy drew no slot for it"
    assert alone.panels[0].y.ticks == [told] == [series.name for series in both.panels[0].series]


def test_what_was_simulated_leaves_out_keys_without_effect_and_this_machine_s_paths():
    sinr = dict(described(sim.load("dvb_rcs2", ["receiver.model=sinr"])))
    assert sinr["Receiver"] == "by each burst's SINR (sinr); hard cancellation"
    assert "carriers: 4" in sinr["Scheme"]
    assert "phase" not in sinr["Channel"]
    assert "random phases" in dict(described(sim.load("dvb_rcs2")))["Channel"]
    scheme = dict(described(sim.load(bundled.scenarios()["channel_inversion"])))["Scheme"]
    assert "3 replicas or channel_inversion.py:ChannelInversion (" in scheme
    levels = {"sweep": {"channel.snr_db": [9, 20, 3, 5, 7]}}
    assert "SNR 3 to 20 dB" in dict(described(sim.load(levels)))["Channel"]

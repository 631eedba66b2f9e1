"""Carriers, messages, batteries, lasting fades and load control, as the views give them."""

import json

import pytest

import sim
from sim.measure.results.optimum import Contender, Optimum
from sim.measure.types import Interval, PointResult, Recording, Spread
from sim.study.search.optimizer.options import SearchOptions
from sim.study.search.optimizer.running import asked_by
from sim.views import optimum, service, wording
from sim.views.run_plots import run_charts
from sim.views.summary import answer
from sim.views.sweep_plots import sweep_charts

SERVICE = {
    "duration": "200 frames",
    "receiver": {"model": "sinr", "threshold_db": 3},
    "channel": {"shadowing": {"sigma_db": 4, "lasts": "1 s"}},
    "terminals": {
        "count": 50,
        "traffic": {"interval": "4 s", "message": "60 B"},
        "battery": {"capacity": "1 Wh", "transmit": "1 W", "receive": "5 mW", "sleep": "30 uW"},
    },
}


def swept(key, values):
    return sim.run(SERVICE | {"sweep": {key: values}}, jobs=1)


def test_a_sweep_up_to_forever_gives_json_and_a_folder_that_opens(cli, write):
    path = write(SERVICE | {"sweep": {"channel.shadowing.lasts": ["1 s", "forever"]}})
    status, out, err = cli(path, "--json", "--no-plots", "--jobs=1")
    assert status == 0
    assert "Shadowing lasts forever: done" in err
    expected = [{"channel.shadowing.lasts": each} for each in (1, "forever")]
    assert [point["parameters"] for point in json.loads(out)["points"]] == expected
    assert [point.parameters for point in sim.read("results/link").points] == expected


def test_a_sweep_over_batteries_is_answered_in_their_life_and_in_watt_hours():
    results = swept("terminals.battery.capacity", ["1 Wh", "2.5 Ah at 4 V"])
    short, long = (wording.brief(point.metrics["battery_years"]) for point in results.points)
    assert answer(results) == [
        f"Battery life from {short} years (battery 1 Wh) to {long} years (battery 10 Wh)"
    ]
    (panel,) = next(c for c in sweep_charts(results, {}) if c.file == "battery_years").panels
    assert (panel.x.label, panel.series[0].x) == ("Battery (Wh)", [1, pytest.approx(10)])
    assert wording.setting("terminals.near.battery.sleep", 3e-5) == "near: Sleeping power 30 µW"


def test_an_interval_with_one_end_does_not_pass_for_an_exact_figure():
    assert wording.brief(sim.Estimate(6.506, 4.1, None)) == "6.51 [4.10, –]"
    assert wording.brief(sim.Estimate(6.506)) == "6.506"


def test_the_optimiser_s_table_names_the_battery_target():
    options = SearchOptions.read(0.1, None, None, None, False, (), None, "5 years")
    best = Contender({}, sim.Estimate(1), 1)
    found = Optimum({}, "load", best, best, sim.Estimate(), "unclear", False)
    assert "a battery life of 5 years" in optimum.grid(found, asked_by(options)).title


def test_message_sizes_make_a_curve():
    results = swept("terminals.traffic.message", ["120 B", "30 B"])
    (panel,) = next(c for c in sweep_charts(results, {}) if c.file == "throughput").panels
    assert (panel.x.label, panel.series[0].x) == ("Message (B)", [30, 120])


def test_a_controller_is_drawn_from_zero_and_in_the_colour_of_its_variant():
    steps = (Interval(1, 1, 1, 1, 1),)
    chance = (Recording("chance", "controller", (1,), (0.2,), (0.2,), (0.2,)),)
    points = [
        PointResult(parameters={"variant": "none"}, timeline=steps),
        PointResult(parameters={"variant": "rcs2"}, timeline=steps, recorded=chance),
    ]
    timeline, recorded = (chart.panels[0] for chart in run_charts(points))
    assert timeline.series[-1][:2] == recorded.series[-1][:2] == ("rcs2", 1)
    assert recorded.y.from_zero


@pytest.mark.parametrize(("packets", "is_doubted"), [(1.1, True), (20, False)])
def test_the_spread_of_failures_is_explained_and_doubted_on_few_packets(packets, is_doubted):
    spread = Spread(100, packets, 0.2, 0.01, 0.9, 0, 1, 1)
    point = PointResult(causes={"faded": 9}, by_terminal=spread)
    (grid,) = service.grids([point])
    assert "if packets failed independently" in grid.notes[0]
    assert ("bad luck" in grid.notes[-1]) == is_doubted
    (finding,) = service.findings(point)
    assert finding.startswith("Never heard: 20 % of the terminals")

"""What the terminal shows, and the answer that it shares with the report."""

import re

import pytest

import sim
from sim.cli.display import show
from sim.measure.types import Counts, PointResult, Results
from sim.views import grids, summary
from sim.views.grid import Grid
from sim.views.sweep_plots import sweep_charts
from tests.support import COLLISION

LOAD = "terminals.traffic.load"


def point(parameters, **metrics):
    estimates = {name: sim.Estimate(x, 0.99 * x, 1.01 * x) for name, x in metrics.items()}
    return PointResult(estimates, Counts(9, 9), parameters=parameters)


def test_the_answer_comes_first_and_replications_share_a_line_of_progress(cli, write):
    keys = COLLISION | {"duration": "9 frames", "replications": 3, "sweep": {LOAD: [0.1, 0.2]}}
    _, out, err = cli(write(keys | {"name": "Mine"}), "--no-plots", "--jobs=1")
    assert out.startswith("Mine\n  Throughput is highest at the end of the sweep")
    assert [line for line in err.splitlines() if "done" in line] == [
        "Load 0.1 packets/slot: done (1 of 2)",
        "Load 0.2 packets/slot: done (2 of 2)",
    ]


@pytest.mark.parametrize("columns", [2, 12])
def test_a_wide_table_fits_100_columns_and_loses_no_name_or_figure(columns, capsys):
    name = " ".join(f"word{at}" for at in range(30))
    figures = [f"0.{at:03} [0.00123, 0.456]" for at in range(columns)]
    header = ["Variant", *(f"Metric {at}" for at in range(columns)), "Unit"]
    grid = Grid(name, header, [[name, *figures, "dB"]], [False, *[True] * columns, False])
    show(name, [grid], [name])
    out = capsys.readouterr().out
    assert 90 < max(map(len, out.splitlines())) <= 100
    assert out.count("dB") == out.count("Variant")
    assert all(out.count(figure) == 1 for figure in figures)
    assert {len(re.findall(rf"{word}\b", out)) for word in name.split()} == {
        3 + out.count("Variant")
    }


def test_long_times_are_in_hours_and_short_ones_beside_them_stay_in_seconds():
    slow, quick = (point({LOAD: x}, throughput=x, delay_mean=s) for x, s in [(1, 78_136), (2, 0.5)])
    alone, both = Results("", (slow,)), Results("", (slow, quick))
    assert "Delay, mean: 21.70 ±0.22 h" in summary.answer(alone)
    assert ["Delay, mean", "21.70", "21.49 to 21.92", "h"] in grids.grids(alone)[0].rows
    (table,) = grids.grids(both)
    assert table.header[-1] == "Delay, mean"
    assert [row[-1] for row in table.rows] == ["21.70 ±0.22 h", "0.500 ±0.005 s"]
    (panel,) = next(c for c in sweep_charts(both, {}) if c.file == "delay_mean").panels
    assert (panel.y.label, panel.series[0].y[0]) == (
        "Delay, mean (h)",
        pytest.approx(21.7044, 1e-5),
    )


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ((1, 3, 2), "Peak throughput 3.00"),
        ((1, 3, 2.99), "Highest throughput 3.00"),
        ((1, 2, 3), "Throughput is highest at the end of the sweep"),
        ((3, 2, 1), "Throughput is highest at the end of the sweep"),
    ],
)
def test_only_a_value_clearly_over_both_ends_of_a_sweep_is_a_peak(values, words):
    points = [point({LOAD: at}, throughput=value) for at, value in enumerate(values)]
    (line,) = summary.answer(Results("", (points[1], points[0], points[2])))
    assert line.startswith(words)


def test_a_cause_is_explained_under_the_table_that_counts_it(capsys):
    lossy = PointResult(counts=Counts(9, 8, 1), causes={"unsolved": 1})
    show("", grids.grids(Results("", (lossy,))))
    assert "unsolved: it is in decoded XORs, but they do not" in capsys.readouterr().out


def test_a_range_without_an_answer_says_so_and_prints_no_empty_table(cli, write):
    keys = COLLISION | {"experiment": "frames", "duration": "300 frames"}
    _, out, _ = cli(
        "capacity", write(keys), "--max-loss=0.01", f"--solve={LOAD}=2..3", "--no-plots"
    )
    assert out.splitlines()[1:] == [
        f"  The values of {LOAD} with at most 1 % lost or dropped:",
        "  No answer: the targets are met at both ends of the range, or missed at both",
        "",
    ]

"""A search's course, and its winner beside the scenario's own policy."""

from collections.abc import Iterator, Sequence

from sim.measure.results.optimum import Optimum
from sim.views import wording
from sim.views.chart import NEUTRAL, Axis, Chart, Panel, Rule, Series
from sim.views.optimum import BEST, LABELS, OWN, Asked, loss_of

_MOST_POINTS = 9


def optimum_charts(found: Sequence[Optimum], asked: Asked) -> Iterator[Chart]:
    shown, goal = found[:_MOST_POINTS], LABELS[found[0].goal]
    part = " (in part: see optimize.csv)" if len(shown) < len(found) else ""
    columns = min(len(shown), 3)
    results = [_curves(each, asked) if each.goal == "load" else _values(each) for each in shown]
    course = Panel(Axis("Time (s)"), Axis(str(goal).replace("Largest load", "Load tried")))
    for style_index, (each, panel) in enumerate(zip(shown, results, strict=True)):
        panel.title = wording.describe(each.parameters)
        times, values = [t for t, _ in each.course], [value for _, value in each.course]
        course.series.append(Series(panel.title, style_index, "line", times, values))
    yield Chart(
        "optimized", f"The winner and the scenario's own, on fresh seeds{part}", results, columns
    )
    yield Chart("search", f"The leader over time, on the search's own seeds{part}", [course])


def _curves(optimum: Optimum, asked: Asked) -> Panel:
    panel = Panel(Axis("Load (packets/slot)"), Axis(str(LABELS[loss_of(optimum)]), log=True))
    panel.rules.append(Rule("Target", NEUTRAL, asked.loss or 0, level=True))
    for style_index, (name, each) in enumerate({BEST: optimum.best, OWN: optimum.own}.items()):
        panel.add(name, style_index, each.curve)
        if each.value.low and each.value.high:
            panel.rules.append(Rule("", style_index, each.value.low, each.value.high, owner=name))
    return panel


def _values(optimum: Optimum) -> Panel:
    panel = Panel(Axis("", ticks=[BEST, OWN]), Axis(str(LABELS[optimum.goal]), from_zero=True))
    for style_index, each in enumerate((optimum.best, optimum.own)):
        panel.add("", style_index, [(style_index, each.value)], "marks")
    return panel

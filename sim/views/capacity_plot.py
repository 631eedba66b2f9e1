"""A capacity search's trials, its targets and its answers."""

from collections.abc import Sequence

from sim.results.capacity import Capacity, Targets
from sim.results.types import Estimate
from sim.views import wording
from sim.views.capacity import has_gap
from sim.views.chart import NEUTRAL, Axis, Chart, Panel, Rule, Series

_MOST_CURVES = 10
_MOST_BARS = 40
_IN_PART = " (in part: see capacity.csv)"


def answers_chart(found: Sequence[Capacity], targets: Targets) -> Chart:
    """Return a bar for each search, in groups by the first parameter."""
    rows: dict[str, int] = {}
    series: dict[str, list[tuple[int, Estimate]]] = {}
    for capacity in found[:_MOST_BARS]:
        first, *others = capacity.parameters.items()
        row = rows.setdefault(wording.setting(*first), len(rows))
        series.setdefault(wording.describe(dict(others)), []).append((row, capacity.load))
    label = f"Largest load at a loss of {100 * targets.loss:g} % (packets/slot)"
    panel = Panel(Axis(label), Axis("", ticks=list(rows)), stacked=False)
    for look, (name, loads) in enumerate(series.items()):
        columns = zip(*((e.value, row, e.low, e.high) for row, e in loads), strict=True)
        panel.series.append(Series(name, look, "bars", *columns))
    title = "The answers side by side" + _IN_PART * (len(found) > _MOST_BARS)
    return Chart(
        "capacities", title, [panel], size=(7.5, 0.8 + len(rows) * (0.15 + 0.2 * len(series)))
    )


def trials_chart(found: Sequence[Capacity], targets: Targets) -> Chart:
    x, shown = Axis("Load (packets/slot)"), found[:_MOST_CURVES]
    goals = {"failure_rate": targets.loss, "delay_p99": targets.delay_s}
    panels = {
        metric: Panel(
            x,
            Axis(str(wording.METRICS[metric]), log=metric == "failure_rate"),
            rules=[Rule("Target", NEUTRAL, goal, level=True)],
        )
        for metric, goal in goals.items()
        if goal
    }
    surges = [Panel(x, Axis("Surges survived (share)"))] * any(
        t.surges for c in found for t in c.trials
    )
    for look, capacity in enumerate(shown):
        name = wording.describe(capacity.parameters) or "Trials"
        for metric, panel in panels.items():
            runs = [(t.load, t.result.metrics[metric]) for t in capacity.trials if t.result]
            panel.add(name, look, runs)
        for panel in surges:
            tried = [
                (t.load, Estimate(t.recovered / t.surges)) for t in capacity.trials if t.surges
            ]
            panel.add(name, look, tried)
        for panel in *panels.values(), *surges:
            panel.rules += _marks(capacity, look)
    title = "The trials of the search" + _IN_PART * (len(shown) < len(found))
    return Chart("capacity", title, [*panels.values(), *surges], size=(7.5, 2.7), shares_x=True)


def _marks(capacity: Capacity, look: int) -> list[Rule]:
    load, rules = capacity.load, []
    if load.value is not None:
        ends = load.low or load.value, load.high or load.value
        rules += [Rule("Capacity, with its interval", look, *ends), Rule("", look, load.value)]
    if has_gap(capacity):
        rules.append(Rule("From an empty start", NEUTRAL, capacity.load_from_empty.value or 0))
    return rules

"""A capacity search's trials, its targets and its answers."""

from collections.abc import Sequence

from sim.measure.results.capacity import Capacity, Targets
from sim.stats.estimate import Estimate
from sim.views import capacity as views
from sim.views import wording
from sim.views.chart import NEUTRAL, Axis, Chart, Panel, Rule, Series, time_unit

_MOST_CURVES = 10
_MOST_BARS = 40
_IN_PART = " (in part: see capacity.csv)"


def answers_chart(found: Sequence[Capacity], targets: Targets) -> Chart:
    """Return a bar for each search, in groups by the first parameter."""
    rows, counted = dict[str, int](), views.are_counted(found)
    series: dict[str, list[tuple[int, Estimate]]] = {}
    for capacity in found[:_MOST_BARS]:
        first, *others = capacity.parameters.items()
        row = rows.setdefault(wording.setting(*first), len(rows))
        answer = capacity.terminals if counted else views.found(capacity)
        series.setdefault(wording.describe(dict(others)), []).append((row, answer))
    name, unit = views.subject(found[0]) if found[0].solved else ("Largest load", "packets/slot")
    name, unit = ("Most terminals", "") if counted else (name, unit)
    has_more = targets.delay_s or targets.battery_years
    within = "within the targets" if has_more else f"at a loss of {100 * targets.loss:g} %"
    label = str(wording.Label(f"{name} {within}", unit))
    panel = Panel(Axis(label), Axis("", ticks=list(rows)), stacked=False)
    for style_index, (name, loads) in enumerate(series.items()):
        x, y, low, high = zip(*((e.value, row, e.low, e.high) for row, e in loads), strict=True)
        panel.series.append(Series(name, style_index, "bars", x, y, low, high))
    title = "The answers side by side" + (_IN_PART if len(found) > _MOST_BARS else "")
    return Chart(
        "capacities", title, [panel], size=(7.5, 0.8 + len(rows) * (0.15 + 0.2 * len(series)))
    )


def trials_chart(found: Sequence[Capacity], targets: Targets) -> Chart:
    shown, counted = found[:_MOST_CURVES], views.are_counted(found)
    x = Axis("Terminals" if counted else str(views.subject(found[0])))
    aims, limits = views.aims(found), (targets.loss, targets.delay_s, targets.battery_years)
    goals = dict(zip(aims.values(), limits, strict=True))
    panels, scales = dict[str, Panel](), dict[str, float]()
    for metric, goal in goals.items():
        if goal:
            name, unit = wording.METRICS[metric]
            scales[metric], unit = time_unit(goal) if unit == "s" else (1, unit)
            y = Axis(str(wording.Label(name, unit)), log=metric == aims["loss"], from_zero=True)
            target = Rule("Target", NEUTRAL, goal / scales[metric], level=True)
            panels[metric] = Panel(x, y, rules=[target])
    has_surges = any(t.surges for c in found for t in c.trials)
    surges = (
        [Panel(x, Axis("Surges survived (share)", from_zero=True, top=1))] if has_surges else []
    )
    for style_index, capacity in enumerate(shown):
        name = wording.describe(capacity.parameters) or "Trials"
        trials = [((t.terminals or 0) if counted else t.at, t) for t in capacity.trials]
        for metric, panel in panels.items():
            runs = [
                (at, t.run.metrics[metric].scaled(1 / scales[metric]))
                for at, t in trials
                if t.run and metric in t.run.metrics
            ]
            panel.add(name, style_index, runs)
        for panel in surges:
            tried = [(at, Estimate(t.recovered / t.surges)) for at, t in trials if t.surges]
            panel.add(name, style_index, tried)
        for panel in *panels.values(), *surges:
            panel.rules += [
                rule._replace(owner=name) for rule in _marks(capacity, style_index, counted)
            ]
    title = "The trials of the search" + (_IN_PART if len(shown) < len(found) else "")
    return Chart("capacity", title, [*panels.values(), *surges], size=(7.5, 2.7), shares_x=True)


def _marks(capacity: Capacity, style_index: int, counted: bool) -> list[Rule]:
    load, rules = capacity.terminals if counted else views.found(capacity), []
    if load.value is not None:
        low, high = (load.value if end is None else end for end in (load.low, load.high))
        rules += [
            Rule("The answer, with its interval", style_index, low, high),
            Rule("", style_index, load.value),
        ]
    if views.has_gap(capacity):
        at = capacity.load_from_empty.value or 0
        if counted:  # that load is a trial's
            at = min(capacity.trials, key=lambda trial: abs(trial.at - at)).terminals or 0
        rules.append(Rule("From an empty start", NEUTRAL, at))
    return rules

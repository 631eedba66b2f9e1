"""The plots of a study, and one page that holds them with its answer and its tables."""

from collections.abc import Iterable, Iterator, Sequence

from sim.measure.results.capacity import Capacity, Targets
from sim.measure.results.optimum import Optimum
from sim.measure.types import Results
from sim.notes import Note, warnings_first
from sim.views import capacity, delay_parts, grids, hover, optimum, summary, wording
from sim.views.capacity_plot import answers_chart, trials_chart
from sim.views.chart import Chart
from sim.views.grid import Grid
from sim.views.optimum_plot import optimum_charts
from sim.views.pages import page
from sim.views.run_plots import run_charts
from sim.views.setup import Rows
from sim.views.sweep_plots import Theories, sweep_charts

Documents = tuple[dict[str, bytes], list[Chart]]
"""The page by its name in the output folder, and the charts that go beside it as files."""


def charts(results: Results, pooled: Results | None, theory: Theories) -> Iterator[Chart]:
    curves = pooled if pooled and len(pooled.points) > 1 else results
    if len(curves.points) > 1:
        yield from sweep_charts(curves, theory)
    yield from run_charts(results.points)


def documents(
    results: Results,
    pooled: Results | None,
    theory: Theories,
    about: Rows,
    scenario: str,
    remarks: Sequence[Note] = (),
) -> Documents:
    """`scenario` is the resolved YAML."""
    leading = summary.leading(results, pooled)
    tables = [*grids.grids(results, pooled), *delay_parts.grid((pooled or results).points)]
    return _page(
        "report.html",
        results.name,
        charts(results, pooled, theory),
        summary.answer(results, pooled),
        about,
        warnings_first([*remarks, *wording.notes_of(results.points)]),
        leading,
        [grid for grid in tables if not any(grid.rows == each.rows for each in leading)],
        scenario,
        [(wording.describe(p.parameters), p.error) for p in results.points if p.error],
    )


def capacity_documents(
    name: str,
    found: Sequence[Capacity],
    targets: Targets,
    about: Rows,
    scenario: str,
    remarks: Sequence[Note] = (),
) -> Documents:
    figures = [answers_chart(found, targets)] if len(found) > 1 else []
    if any(each.trials for each in found):
        figures.append(trials_chart(found, targets))
    answers = capacity.grids(found)
    trials = [capacity.trial_grid(each) for each in found if each.trials]
    leading = answers if len(found) == 1 else []
    return _page(
        "capacity.html",
        name,
        figures,
        capacity.answers(found, targets),
        about,
        warnings_first([*remarks, *wording.notes_of(found)]),
        leading,
        [*answers[len(leading) :], *trials, *capacity.budgets(found)],
        scenario,
    )


def optimum_documents(
    name: str,
    found: Sequence[Optimum],
    asked: optimum.Asked,
    about: Rows,
    scenario: str,
    remarks: Sequence[Note] = (),
) -> Documents:
    tables = [optimum.grid(each, asked) for each in found]
    return _page(
        "optimize.html",
        name,
        optimum_charts(found, asked),
        optimum.answers(found, asked),
        about,
        warnings_first([*remarks, *wording.notes_of(found)]),
        tables[:2],
        tables[2:],
        scenario,
    )


def _page(
    path: str,
    name: str,
    figures: Iterable[Chart],
    answer: Sequence[str],
    about: Rows,
    notes: Sequence[Note],
    leading: Sequence[Grid],
    tables: Sequence[Grid],
    scenario: str,
    errors: Sequence[tuple[str, str]] = (),
) -> Documents:
    every = list(figures)
    shown = [chart for chart in every if chart.on_page]
    text = page(
        "report",
        {"charts": list(map(hover.plots, shown))},
        name=wording.printable(name),
        answer=list(map(wording.tied, answer)),
        setup=about,
        notes=notes,
        errors=errors,
        leading=leading,
        charts=shown,
        grids=tables,
        scenario=scenario,
    )
    return {path: text}, every

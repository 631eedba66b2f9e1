"""The plots of a study, and one page that holds them with its answer and its tables."""

import base64
import itertools
from collections.abc import Iterable, Sequence
from importlib import resources

import jinja2
from matplotlib.figure import Figure

from sim.results.capacity import Capacity, Targets
from sim.results.optimum import Optimized
from sim.results.types import Results
from sim.views import capacity, grids, optimum, wording
from sim.views.capacity_plot import answers_figure, capacity_figure
from sim.views.drawing import render
from sim.views.optimum_plot import optimum_figures
from sim.views.run_plots import run_figures
from sim.views.sweep_plots import sweep_figures
from sim.views.theory_plots import Theories

_CAPTIONS = {
    "overview": "Overview",
    "timeline": "Throughput, delay and backlog over time",
    "delay_cdf": "The distribution of delay",
    "elevation": "Loss and delay against elevation",
    "recorded": "What the policies recorded",
    "causes": "Losses by cause",
    "capacities": "The answers side by side",
    "optimize": "The winner, and the course of the search",
    "capacity": "The trials of the search",
} | {name: label.name for name, label in wording.METRICS.items()}


def documents(
    results: Results, pooled: Results | None, theory: Theories, scenario: str
) -> dict[str, bytes]:
    """Return each file by its name in the output folder. `scenario` is the resolved YAML."""
    curves = pooled if pooled and len(pooled.points) > 1 else results
    sweeps = sweep_figures(curves, theory) if len(curves.points) > 1 else iter(())
    return _page(
        "report.html",
        itertools.chain(sweeps, run_figures(results.name, results.points)),
        name=wording.printable(results.name),
        answer=grids.answer(results, pooled),
        notes=grids.notes(results),
        errors=[(wording.describe(p.parameters), p.error) for p in results.points if p.error],
        grids=grids.grids(results, pooled),
        scenario=scenario,
    )


def capacity_documents(
    name: str, found: Sequence[Capacity], targets: Targets, scenario: str
) -> dict[str, bytes]:
    delay = f", and 99 % of the delays within {targets.delay_s:g} s" if targets.delay_s else ""
    figures = [("capacities", answers_figure(name, found, targets))] if len(found) > 1 else []
    if any(each.trials for each in found):
        figures.append(("capacity", capacity_figure(name, found, targets)))
    return _page(
        "capacity.html",
        figures,
        name=wording.printable(name),
        answer=[
            f"The largest load with at most {100 * targets.loss:g} % lost or dropped{delay}:",
            *map(capacity.answer, found),
        ],
        notes=[capacity.prefix(each) + note for each in found for note in capacity.notes(each)],
        errors=[],
        grids=[
            *capacity.budgets(found),
            *(draw(each) for each in found for draw in (capacity.grid, capacity.trial_grid)),
        ],
        scenario=scenario,
    )


def optimum_documents(found: Optimized, asked: optimum.Asked, scenario: str) -> dict[str, bytes]:
    return _page(
        "optimize.html",
        optimum_figures(found, asked),
        name=wording.printable(found.name),
        answer=[
            f"{optimum.question(found.points[0].goal, asked)}:",
            *(line for each in found.points for line in optimum.answer(each)),
        ],
        notes=[optimum.prefix(each) + note for each in found.points for note in each.notes],
        errors=[],
        grids=[optimum.grid(each, asked) for each in found.points],
        scenario=scenario,
    )


def _page(path: str, figures: Iterable[tuple[str, Figure]], **parts: object) -> dict[str, bytes]:
    files, pictures = {}, []
    for name, figure in figures:
        for kind in ("png", "pdf"):
            files[f"plots/{name}.{kind}"] = render(figure, kind)
        pictures.append((_CAPTIONS[name], base64.b64encode(files[f"plots/{name}.png"]).decode()))
    source = resources.files(__package__).joinpath("report.html.jinja").read_text("utf-8")
    template = jinja2.Template(source, autoescape=True, undefined=jinja2.StrictUndefined)
    page = template.render(pictures=pictures, **parts)
    return files | {path: page.encode(errors="backslashreplace")}

"""Everything that a study leaves for its reader: tables, plots, and one page that holds them."""

import base64
import itertools
from importlib import resources

import jinja2

from sim.results.types import Results
from sim.results.views import exports, grids, wording
from sim.results.views.drawing import render
from sim.results.views.run_plots import run_figures
from sim.results.views.sweep_plots import sweep_figures

_CAPTIONS = {
    "overview": "Throughput, loss, energy and delay",
    "timeline": "Throughput, delay and backlog over time",
    "delay_cdf": "The distribution of delay",
    "causes": "Losses by cause",
} | {name: label.name for name, label in wording.METRICS.items()}


def documents(results: Results, scenario: str) -> dict[str, bytes]:
    """Return each file by its name in the output folder. `scenario` is the resolved YAML."""
    files = {"results.csv": exports.points_csv(results).encode(errors="backslashreplace")}
    if any(point.groups for point in results.points):
        files["groups.csv"] = exports.groups_csv(results).encode(errors="backslashreplace")
    sweeps = sweep_figures(results) if len(results.points) > 1 else iter(())
    pictures = []
    for name, figure in itertools.chain(sweeps, run_figures(results.name, results.points)):
        for kind in ("png", "pdf"):
            files[f"plots/{name}.{kind}"] = render(figure, kind)
        pictures.append((_CAPTIONS[name], base64.b64encode(files[f"plots/{name}.png"]).decode()))
    source = resources.files(__package__).joinpath("report.html.jinja").read_text("utf-8")
    page = jinja2.Template(source, autoescape=True, undefined=jinja2.StrictUndefined).render(
        name=wording.printable(results.name),
        answer=grids.answer(results),
        notes=grids.notes(results),
        errors=[(wording.describe(p.parameters), p.error) for p in results.points if p.error],
        pictures=pictures,
        grids=grids.grids(results),
        scenario=scenario,
    )
    return files | {"report.html": page.encode(errors="backslashreplace")}

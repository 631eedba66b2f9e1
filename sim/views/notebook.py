"""Results as a notebook shows them. The libraries for that load only when they are used."""

import html
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sim.errors import InputError
from sim.measure import types
from sim.measure.results.sample import Sample
from sim.scenario.syntax.suggestions import suggestion
from sim.views import exports, grids, unit_exports, wording
from sim.views.grid import Grid
from sim.views.sweep_plots import Theories

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Results(types.Results):
    """A study's points, in the order of its variants and sweep."""

    _pooled: types.Results | None = field(default=None, kw_only=True, repr=False, compare=False)
    _traces: tuple[Path, ...] = field(default=(), kw_only=True, repr=False, compare=False)
    _samples: tuple[Sample | None, ...] = field(default=(), kw_only=True, repr=False, compare=False)
    _theory: Callable[[], Theories] = field(default=dict, kw_only=True, repr=False, compare=False)

    def to_pandas(self, *, groups: bool = False) -> "pd.DataFrame":
        """Return the rows of `results.csv`, or those of `groups.csv`, with the point's `notes`."""
        rows = exports.group_rows(self) if groups else exports.point_rows(self)
        points = [p for p in self.points for _ in p.groups] if groups else self.points
        notes = ["\n".join(point.notes) for point in points]
        return _data_frame(rows).assign(notes=notes)

    def units(self) -> "pd.DataFrame":
        """Return the rows of `units.csv`: the sums of which every metric is a function."""
        return _data_frame(unit_exports.unit_rows(samples_of(self)))

    def plot(
        self, name: str | None = None, *, ax: "Axes | Iterable[Axes] | None" = None
    ) -> "Figure":
        """Return one of the figures of `plots/` by its name, or the first.

        With `ax`, draw it there: on one Axes for each of its panels.
        """
        from sim.views import report
        from sim.views.figures import drawing, lettering

        charts = {chart.file: chart for chart in report.charts(self, self._pooled, self._theory())}
        places = None if ax is None else drawing.listed(ax)
        usual = ["timeline"] if len(self.points) == 1 and "timeline" in charts else []
        fitting = (
            n for n in [*usual, *charts] if not places or len(charts[n].panels) == len(places)
        )
        name = name or next(fitting, next(iter(charts), ""))
        if name not in charts:
            fix = suggestion(name, charts) if charts else "they have none, so sweep a key"
            raise InputError(f"these results have no plot {name!r}; {fix}")
        chart = charts[name]
        if places is not None and (count := len(chart.panels)) != len(places):
            raise InputError(f"the plot {name!r} needs {count} Axes in `ax`; got {len(places)}")
        figure = drawing.draw_on(places, chart) if places else drawing.figure_of(chart, self.name)
        lettering.cover(figure)
        return figure

    def trace(self, point: int = 0) -> dict[str, "pa.Table"]:
        """Return a point's trace tables by name. Each has `to_pandas()`."""
        from sim.views.traces.reader import Trace

        if not -len(self.points) <= point < len(self.points):
            raise InputError(f"points run from 0 to {len(self.points) - 1}; got {point}")
        if not self._traces or not self._traces[point].is_dir():
            raise InputError("this point has no trace; run it with `out` and `trace=True`")
        return Trace(self._traces[point]).tables()

    def _repr_html_(self) -> str:
        finished = any(point.metrics for point in self.points)
        tables = map(_table, grids.grids(self, self._pooled) if finished else ())
        errors = [
            f"{wording.describe(p.parameters)} failed: {p.error}" for p in self.points if p.error
        ]
        notes = [f"<p>{html.escape(error)}</p>" for error in errors]
        for note in wording.notes_of(self.points):
            label = "<b>Warning:</b> " if note.severity == "warning" else ""
            notes.append(f"<p>{label}{html.escape(note.text)}</p>")
        body = f"<h4>{html.escape(self.name)}</h4>{''.join([*tables, *notes])}"
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def samples_of(results: Results) -> unit_exports.Samples:
    return [(p.parameters, s) for p, s in zip(results.points, results._samples, strict=False)]


def theories_of(results: Results) -> Theories:
    return results._theory()


def _data_frame(rows: list[dict[str, Any]]) -> "pd.DataFrame":
    try:
        import pandas as pd
    except ImportError:
        raise ImportError("this needs pandas; run pip install pandas") from None
    return pd.DataFrame(rows)


def _table(grid: Grid) -> str:
    def row(tag: str, cells: list[str]) -> str:
        sides = ("right" if numeric else "left" for numeric in grid.numeric)
        each = zip(sides, map(html.escape, cells), strict=True)
        return f"<tr>{''.join(f'<{tag} style=text-align:{s}>{c}</{tag}>' for s, c in each)}</tr>"

    body = "".join(row("td", cells) for cells in grid.rows)
    head = f"<caption>{html.escape(grid.title)}</caption><thead>{row('th', grid.header)}</thead>"
    notes = "".join(f"<p><small>{html.escape(line)}</small></p>" for line in grid.notes)
    return f"<table>{head}<tbody>{body}</tbody></table>{notes}"

"""Results as a notebook shows them. The libraries for that load only when they are used."""

import html
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sim.errors import InputError
from sim.measure import types
from sim.measure.results.sample import Sample
from sim.scenario.syntax.suggestions import suggestion
from sim.views import exports, grids, unit_exports, wording
from sim.views.grid import Grid

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Results(types.Results):
    """A study's points, in the order of its variants and sweep."""

    _pooled: types.Results | None = field(default=None, kw_only=True, repr=False, compare=False)
    _traces: tuple[Path, ...] = field(default=(), kw_only=True, repr=False, compare=False)
    _samples: tuple[Sample | None, ...] = field(default=(), kw_only=True, repr=False, compare=False)

    def to_pandas(self, *, groups: bool = False) -> "pd.DataFrame":
        """Return the rows of `results.csv`, or those of `groups.csv`."""
        return _data_frame(exports.group_rows(self) if groups else exports.point_rows(self))

    def units(self) -> "pd.DataFrame":
        """Return the rows of `units.csv`: the sums of which every metric is a function."""
        return _data_frame(unit_exports.unit_rows(samples_of(self)))

    def plot(self, name: str | None = None) -> "Figure":
        """Return one of the figures of `plots/` by its name, or the first."""
        from sim.views import report
        from sim.views.figures import drawing

        charts = {chart.file: chart for chart in report.charts(self, self._pooled, {})}
        name = name or (
            "timeline" if len(self.points) == 1 and "timeline" in charts else next(iter(charts), "")
        )
        if name not in charts:
            fix = suggestion(name, charts) if charts else "they have none, so sweep a key"
            raise InputError(f"these results have no plot {name!r}; {fix}")
        return drawing.figure_of(charts[name], self.name)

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

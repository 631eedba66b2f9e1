"""What all figures share."""

import io
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.container import ErrorbarContainer
from matplotlib.figure import Figure

from sim.results.types import Estimate
from sim.views.wording import printable

# Colours that stay apart under colour blindness: Okabe and Ito's without their yellow, then grey
# and two of Paul Tol's.
COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#000000",
    "#777777",
    "#882255",
    "#332288",
)
_MARKERS = "os^DPX*<>h"
_DASHES = ("-", "--", "-.", ":")


def style(index: int, **changes: Any) -> dict[str, Any]:
    """Return the look of curve `index`, which does not rest on colour alone."""
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": _DASHES[index // 2 % len(_DASHES)],
        "markersize": 4.5,
        "linewidth": 1.3,
    } | changes


def literal(text: object) -> str:
    """Return a text that matplotlib draws as typed, not as mathematics."""
    return printable(str(text)).replace("$", r"\$")


def canvas(
    rows: int, columns: int, size: tuple[float, float] = (4.6, 3.3), **options: Any
) -> tuple[Figure, list[Axes]]:
    """Return a figure and its panels, each of `size` inches."""
    figure = Figure((max(size[0] * columns, 6), size[1] * rows + 0.6), layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for axes in panels:
        axes.grid(alpha=0.3)
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, panels


def plot_estimates(
    axes: Axes, points: Sequence[tuple[float, Estimate]], look: dict[str, Any], *, log: bool
) -> ErrorbarContainer:
    """Draw a curve with error bars. A `log` axis has no zero, so the upper bound stands in."""
    table = np.array([(x, e.value, e.low, e.high) for x, e in points], float).reshape(-1, 4)
    xs, value, low, high = table[np.argsort(table[:, 0])].T
    if log:
        axes.plot(xs[value == 0], high[value == 0], "v", color=look["color"], fillstyle="none")
        value[value == 0] = np.nan
    bars = np.nan_to_num([value - low, high - value]).clip(0)
    return axes.errorbar(xs, value, bars, capsize=2, elinewidth=0.8, **look)


def legend(figure: Figure, entries: Iterable[tuple[str, Any]]) -> None:
    """Put a legend under the panels. Entries without a name are left out."""
    named = {literal(name): handle for name, handle in entries if name}
    if named:
        fitting = int(figure.get_figwidth() / (0.7 + 0.075 * max(map(len, named))))
        columns = max(1, min(fitting, len(named)))
        figure.set_figheight(figure.get_figheight() + 0.22 * -(-len(named) // columns))
        figure.legend(
            named.values(),
            named,
            loc="outside lower center",
            ncols=columns,
            frameon=False,
            fontsize=9,
        )


def render(figure: Figure, kind: str) -> bytes:
    """Return the figure as `png` or `pdf`, with fonts that publishers accept."""
    data = io.BytesIO()
    with mpl.rc_context({"pdf.fonttype": 42}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|constrained_layout")
        figure.savefig(
            data, format=kind, dpi=150, metadata={"CreationDate": None} if kind == "pdf" else None
        )
    figure.set_layout_engine("none")  # the next rendering keeps this layout, and is quicker
    return data.getvalue()

"""A code's Tanner graph, laid out for the kernels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Offsets = NDArray[np.uint32]


class Graph(NamedTuple):
    """Edges are numbered check by check. The joint decoder stores messages variable by variable."""

    check_start: Offsets
    """(checks + 1,) the first edge of each check."""
    variable: Offsets
    """(edges,) the variable of each edge."""
    variable_start: Offsets
    """(variables + 1,) the first message row of each variable."""
    row: Offsets
    """(edges,) the message row of each edge."""
    others: Offsets
    """(edges, 4) where the other messages of each edge's variable are: two rows, then the start
    and end of a range in which rows from the edge's own onwards count one further. A variable with
    fewer than two others names the spare row after the last, which spares the kernel a branch."""
    widest_check: int

    @property
    def variables(self) -> int:
        return self.variable_start.size - 1


def tanner_graph(length: int, checks: Sequence[Sequence[int]]) -> Graph:
    """Return the graph in which check i joins the variables `checks[i]`."""
    variable = np.array([v for check in checks for v in check], np.uint32)
    row = np.empty_like(variable)
    row[np.argsort(variable, kind="stable")] = np.arange(variable.size)
    variable_start = np.cumsum([0, *np.bincount(variable, minlength=length)])
    start, end = variable_start[variable], variable_start[variable + 1] - 1
    nearest = [np.where(at < end, at + (at >= row), row.size) for at in (start, start + 1)]
    return Graph(
        np.cumsum([0, *map(len, checks)]).astype(np.uint32),
        variable,
        variable_start.astype(np.uint32),
        row,
        np.column_stack([*nearest, np.minimum(start + 2, end), end]).astype(np.uint32),
        max(map(len, checks), default=0),
    )

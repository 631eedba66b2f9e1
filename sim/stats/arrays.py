"""Arrays with a row for each unit."""

from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import PlainSerializer, PlainValidator

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]


def _listed(array: Floats) -> Any:
    """Most sums are counts, which are shorter without a decimal point."""
    is_whole = (np.abs(array) < 2**53).all() and (array == np.rint(array)).all()
    return (array.astype(np.int64) if is_whole else array).tolist()


Array = Annotated[
    Floats, PlainValidator(lambda rows: np.array(rows, np.float64)), PlainSerializer(_listed)
]
"""One that can be stored as JSON."""


def merged(rows: Floats, starts: Indices, stop: int) -> Floats:
    """Return the sums of the rows from each start up to the next, or up to `stop`."""
    return np.add.reduceat(rows[:stop], starts, axis=0)


def stacked(parts: Sequence[Floats]) -> Floats:
    """Return all rows of all parts, with zeros behind the shorter ones."""
    width = max(part.shape[1] for part in parts)
    rows, first = np.zeros((sum(map(len, parts)), width), np.result_type(*parts)), 0
    for part in parts:
        rows[first : first + len(part), : part.shape[1]] = part
        first += len(part)
    return rows

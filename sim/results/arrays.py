"""Arrays with a row for each batch."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from phy.arrays import Floats, Indices

Array = Annotated[
    Floats,
    PlainValidator(lambda rows: np.array(rows, np.float64)),
    PlainSerializer(lambda array: array.tolist()),
]
"""One that can be stored as JSON."""


def merged(rows: Floats, starts: Indices, stop: int) -> Floats:
    """Return the sums of the rows from each start up to the next, or up to `stop`."""
    return np.add.reduceat(rows[:stop], starts, axis=0)


def stacked(parts: Sequence[Floats]) -> Floats:
    """Return all rows of all parts, with zeros behind the shorter ones."""
    width = max(part.shape[1] for part in parts)
    return np.vstack([np.pad(part, ((0, 0), (0, width - part.shape[1]))) for part in parts])

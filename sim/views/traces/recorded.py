"""What policies and the controller recorded, over time."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds

from phy.arrays import Floats
from sim.network.records import GATEWAY
from sim.views.traces.reader import Trace


class Recorded(NamedTuple):
    name: str
    group: str | None
    """None for the controller, whose name a group may have too."""
    width: int
    """The frames in a bin."""
    rows: Floats
    """For each bin with a value: its number, their count, their sum, the least and the greatest."""


def recorded(trace: Trace, frames: range, group: str | None, cells: int) -> list[Recorded]:
    """Return a series for each name of each group, with about `cells` bins in all."""
    if not trace.has_recorded:
        return []
    where = (ds.field("frame") >= frames.start) & (ds.field("frame") < frames.stop)
    where &= (ds.field("group") == group) | (ds.field("terminal") == GATEWAY) if group else True
    keys = dict.fromkeys(key for key, _, _ in _series(trace, where))
    width = max(-(-len(frames) * len(keys) // cells), 1)
    count = -(-len(frames) // width)
    sums = {key: np.repeat([[0], [0], [np.inf], [-np.inf]], count, axis=1) for key in keys}
    for key, own_frames, values in _series(trace, where):
        places, (counts, totals, least, most) = (own_frames - frames.start) // width, sums[key]
        np.add.at(counts, places, 1)
        np.add.at(totals, places, values)
        np.minimum.at(least, places, values)
        np.maximum.at(most, places, values)
    return [
        Recorded(*key, width, np.column_stack([np.arange(own.shape[1]), own.T])[own[0] > 0])
        for key, own in sums.items()
    ]


def _series(trace: Trace, where: Any) -> Iterator[tuple[tuple[str, str | None], Any, Any]]:
    """Yield a name and its group, with some of its frames and their values."""
    for batch in trace.scan("recorded", where, ["frame", "terminal", "group", "name", "value"]):
        whose = pc.if_else(pc.equal(batch["terminal"], GATEWAY), None, batch["group"])
        table = pa.table(batch).append_column("whose", whose)
        lists = table.group_by(["name", "whose"], use_threads=False).aggregate(
            [("frame", "list"), ("value", "list")]
        )
        for name, group, *columns in zip(
            *(lists[each] for each in ("name", "whose", "frame_list", "value_list")), strict=True
        ):
            frames, values = (np.asarray(column.values) for column in columns)
            yield (name.as_py(), group.as_py()), frames, values

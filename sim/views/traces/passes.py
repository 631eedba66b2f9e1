"""A trace's passes, each of one satellite, and what was sent in them.

One satellite's passes over the area are in the header, but not those of the warm-up. Those, and the
passes of a constellation's satellites, run from the first frame with a burst to the last.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds

from phy.arrays import Indices
from sim.views.traces.batches import PacketBatch
from sim.views.traces.reader import Trace

COUNTS = "Attempts", "Failed", "Delivered", "Not arrived"
"""The last two count the packets whose last attempt was in the pass."""
_GAP_S = 1200
"""A longer silence ends a pass. A low orbit's pass is shorter, and its return takes longer."""


class Pass(NamedTuple):
    number: int
    """From 1, in the order of their starts."""
    satellite: int
    """Its position among the header's `receivers`, or 0."""
    frames: range


class Passes:
    """Those that reach into some `frames`, cut to these."""

    def __init__(self, trace: Trace, frames: range, groups: int) -> None:
        self._trace, self._stride = trace, trace.frames + 1
        cut = (
            Pass(number, satellite, range(max(first, frames.start), min(end, frames.stop)))
            for number, (first, satellite, end) in enumerate(sorted(_spans(trace)), 1)
        )
        self.listed = [each for each in cut if each.frames]
        self.counts = np.zeros((len(self.listed), groups, len(COUNTS)), np.int64)
        edges = sorted(
            (each.satellite * self._stride + each.frames.start, len(each.frames), at)
            for at, each in enumerate(self.listed)
        )
        self._keys, self._lengths, self._places = np.array(edges, np.int64).reshape(-1, 3).T

    def add(self, batch: PacketBatch) -> None:
        """Count attempts. In a constellation, each counts at all that heard its packet."""
        if not self.listed:
            return
        sent, names = batch.sent, self._trace.header.receivers
        attempts, keys = np.arange(sent.owners.size), sent.frames
        if len(names) > 1:
            heard = batch.rows["heard_by"].take(sent.owners)
            attempts = np.asarray(heard.value_parent_indices())
            keys = _positions(heard.flatten(), names) * self._stride + sent.frames[attempts]
        found = np.searchsorted(self._keys, keys, "right") - 1
        inside = (found >= 0) & (keys < self._keys[found] + self._lengths[found])
        own, places = attempts[inside], self._places[found[inside]]
        owners, is_last = sent.owners[own], sent.is_last[own]
        fates = is_last & batch.is_delivered[owners], is_last & (batch.causes[owners] >= 0)
        cells = np.column_stack([np.ones_like(own), sent.has_failed[own], *fates])
        np.add.at(self.counts, (places, batch.groups[owners]), cells)


def _positions(column: Any, names: Iterable[str]) -> Indices:
    return np.asarray(pc.index_in(column, pa.array(names)), np.int64)


def _spans(trace: Trace) -> Iterator[tuple[int, int, int]]:
    """Yield each pass's first frame, its satellite, and the frame after its last."""
    header, gap = trace.header, math.ceil(_GAP_S / trace.frame_s)
    heard: dict[int, list[tuple[int, int]]] = defaultdict(list)
    if len(header.receivers) > 1 and _moves(trace):
        for batch in trace.scan("slots", None, ["frame", "receiver"]):
            satellites = _positions(batch["receiver"], header.receivers)
            # With own frames, an attempt may begin in the period before that of its first burst.
            frames, lead = np.asarray(batch["frame"]), int(trace.own_frames)
            for each in np.unique(satellites).tolist():
                found = _stretches(frames[satellites == each], gap)
                heard[each] += [(max(first - lead, 0), end) for first, end in found]
        for each, spans in heard.items():
            yield from ((first, each, end) for first, end in _joined(spans, gap))
    elif header.passes:
        starts_s, ends_s = np.array(header.passes).T / trace.frame_s
        firsts, ends = np.floor(starts_s + 1e-6).astype(int), np.ceil(ends_s - 1e-6).astype(int)
        for batch in trace.scan("frames", ds.field("active") > 0, ["frame"]):
            frames = np.asarray(batch["frame"])
            at = np.searchsorted(firsts, frames, "right") - 1
            heard[0] += _stretches(frames[(at < 0) | (frames >= ends[at])], gap)
        spans = [*zip(firsts.tolist(), ends.tolist(), strict=True), *_joined(heard[0], gap)]
        yield from ((first, 0, end) for first, end in _joined(spans, 0))


def _moves(trace: Trace) -> bool:
    """Terminals have places only under satellites that move."""
    batches = trace.scan("packets", None, ["packet", "latitude_deg"])
    return any(
        batch.slice(0, 1).to_pylist()[0].get("latitude_deg") is not None for batch in batches
    )


def _stretches(frames: Indices, gap: int) -> list[tuple[int, int]]:
    busy = np.unique(frames)
    parts = np.split(busy, np.flatnonzero(np.diff(busy) > gap + 1) + 1)
    return [(int(part[0]), int(part[-1]) + 1) for part in parts if part.size]


def _joined(spans: Iterable[tuple[int, int]], gap: int) -> list[tuple[int, int]]:
    """Join the spans that have at most `gap` frames between them."""
    joined: list[tuple[int, int]] = []
    for first, end in sorted(spans):
        if joined and first - joined[-1][1] <= gap:
            joined[-1] = joined[-1][0], max(joined[-1][1], end)
        else:
            joined.append((first, end))
    return joined

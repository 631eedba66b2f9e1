"""Which of a trace's packets and frames a page of limited size holds."""

import itertools
import json
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow.dataset as ds

from sim.views.traces import packing, window
from sim.views.traces.reader import Trace, among
from sim.views.traces.summary import TraceSummary

_MOST_BURSTS, _MOST_FRAMES, _EVEN_FRAMES = 200_000, 20_000, 400
_LEAST_PACKET_BYTES, _LEAST_BURST_BYTES = 60, 10
"""These spare the reading of what cannot fit."""


class Contents(NamedTuple):
    """Packets or frames, as `packing` gives them."""

    items: list[list[Any]]
    size: int
    is_whole: bool


def packets_within(size: int, summary: TraceSummary) -> Contents:
    """Return the selected packets that fit in `size` bytes of JSON."""
    selection = summary.selection
    numbers = selection.packets()[1][: size // _LEAST_PACKET_BYTES]
    packets, used = _within(size, packing.packets(summary.trace, numbers))
    for packet, weight in zip(packets, selection.weights(len(packets)).tolist(), strict=True):
        packet[packing.WEIGHT] = int(weight) if weight.is_integer() else round(weight, 3)
    return Contents(packets, used, len(packets) == selection.offered)


def frames_within(size: int, summary: TraceSummary, packets: Contents, shown: int) -> Contents:
    """Return the frames of some packets, and others. `shown` is the length of a sliding window."""
    trace = summary.trace
    wanted = _wanted(summary, [packet[packing.SENT] for packet in packets.items])
    if trace.own_frames:  # a window needs its earlier periods, and a story the next one
        needed = (each for f in wanted for each in (*window.periods(trace, f, shown), f + 1))
        wanted = [*dict.fromkeys(needed)]
    fitting = _fitting(trace, wanted, min(_MOST_BURSTS, size // _LEAST_BURST_BYTES))
    frames, used = _within(size, packing.frames(trace, fitting))
    held = {frame[0] for frame in frames}
    is_whole = all(held.issuperset(batch["frame"].to_pylist()) for batch in _busy_frames(summary))
    return Contents(frames, used, is_whole)


def _within(size: int, items: Iterable[list[Any]]) -> tuple[list[list[Any]], int]:
    """Return the first items, as many as fit in `size` bytes of JSON, and their bytes."""
    kept, used = [], 0
    for item in items:
        if used + (own := len(json.dumps(item, separators=(",", ":")))) > size:
            break
        kept.append(item)
        used += own
    return kept, used


def _busy_frames(summary: TraceSummary) -> Any:
    frame, span = ds.field("frame"), summary.bins.frames
    where = (frame >= span.start) & (frame < span.stop) & (ds.field("active") > 0)
    return summary.trace.scan("frames", where, ["frame"])


def _wanted(summary: TraceSummary, attempts: list[list[int]]) -> list[int]:
    """Return frames by priority: alternately a selected packet's, and an evenly spaced one."""
    step = max(sum(map(len, _busy_frames(summary))) // _MOST_FRAMES, 1)
    busy = [
        frame for batch in _busy_frames(summary) for frame in batch["frame"][::step].to_pylist()
    ]
    even = np.random.default_rng(0).permutation(busy[:: max(len(busy) // _EVEN_FRAMES, 1)]).tolist()
    of_packets = list(dict.fromkeys(itertools.chain.from_iterable(attempts)))[:_MOST_FRAMES]
    turns = itertools.chain.from_iterable(itertools.zip_longest(of_packets, even))
    return [*dict.fromkeys(frame for frame in itertools.chain(turns, busy) if frame is not None)]


def _fitting(trace: Trace, wanted: Sequence[int], room: int) -> list[int]:
    """Return those frames that the trace has, and whose bursts there is `room` for."""
    sizes: dict[int, int] = {}
    for batch in trace.scan("frames", among("frame", wanted), ["frame", "replicas"]):
        sizes |= dict(zip(*batch.to_pydict().values(), strict=True))
    kept = []
    for frame in wanted:
        if sizes.get(frame, room + 1) <= room:
            kept.append(frame)
            room -= sizes[frame]
    return kept

"""A batch of a trace's packets, and their attempts, as arrays."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from phy.arrays import Floats, Indices
from sim.views.traces.reader import PART_COLUMNS, Trace
from sim.views.wording import CAUSES

COLUMNS = (
    *("packet", "group", "generated_s", "first_sent_s", "finished_s", "finished_frame"),
    *("attempts", "fate", "cause", "measured", "waits", "waits_until_s", *PART_COLUMNS),
)
RELAY_COLUMNS = "heard_by", "receiver"


class Sent(NamedTuple):
    """The attempts of a batch's packets. Those of one packet are together, and in order."""

    owners: Indices
    """The position of each one's packet."""
    starts_s: Floats
    frames: Indices
    is_last: np.ndarray
    has_failed: np.ndarray
    is_open: np.ndarray
    """Whether a sliding receiver could still have recovered it when the trace ended."""


class PacketBatch:
    """Made from a batch of `COLUMNS`. Each array has an entry for each packet."""

    def __init__(self, trace: Trace, rows: Any, groups: Sequence[str]) -> None:
        self.rows = rows
        self.groups = np.asarray(pc.index_in(rows["group"], pa.array(groups)), np.int64)
        causes = pc.index_in(rows["cause"], pa.array(CAUSES))
        self.causes = np.asarray(causes.fill_null(-1), np.int64)
        """Positions in `CAUSES`, and -1 for a packet that is delivered or pending."""
        self.is_delivered = np.asarray(pc.equal(rows["fate"], "delivered"))
        self.generated_s = np.asarray(rows["generated_s"])
        self.finished_s = np.asarray(rows["finished_s"].fill_null(-1))
        self.delays_s = np.where(self.is_delivered, self.finished_s - self.generated_s, 0)
        self.generated_frames = (self.generated_s / trace.frame_s).astype(np.int64)
        self.finished_frames = np.asarray(rows["finished_frame"].fill_null(-1))
        self.sent = self._sent(trace)

    def _sent(self, trace: Trace) -> Sent:
        header = trace.header
        owners, starts_s, was_judged = trace.attempts(self.rows)
        frames = trace.frames_of(starts_s)
        is_last = np.diff(owners, append=-1) != 0
        is_solved = np.asarray(pc.is_in(self.rows["fate"], pa.array(["delivered", "corrupted"])))
        if header.receivers:  # what was decoded on board may be lost on its way down
            is_solved = is_solved | np.asarray(self.rows["receiver"].is_valid())
        is_late = self.causes == list(CAUSES).index("deadline")
        was_decoded = is_last & (is_solved[owners] | (is_late[owners] & was_judged))
        forgotten_s = starts_s + (header.slots + header.memory_slots) * header.slot_s
        is_open = is_last & (self.finished_frames[owners] < 0) & trace.own_frames
        is_open &= forgotten_s > trace.frames * trace.frame_s
        return Sent(owners, starts_s, frames, is_last, ~was_decoded & ~is_open, is_open)

"""Which of a trace's packets are looked at."""

import math
from typing import Literal, NamedTuple

import numpy as np

from phy.arrays import Floats
from sim.views.traces.batches import PacketBatch

By = Literal["sent", "generated"]
VERBS: dict[By, str] = {"sent": "sent or finished", "generated": "generated"}
TOLERANCE_S = 1e-6
"""A frame that begins on a window's edge is at that edge, however its start was rounded."""


class Choice(NamedTuple):
    """Without a start or an end, the warm-up is left out."""

    group: str | None = None
    start_s: float | None = None
    end_s: float | None = None
    by: By = "sent"
    """What a packet must have done in the window: see `VERBS`."""

    @property
    def is_window(self) -> bool:
        return self.start_s is not None or self.end_s is not None

    def members(self, batch: PacketBatch) -> dict[By, np.ndarray]:
        """Return which packets belong to the window, by either rule."""
        if not self.is_window:
            return dict.fromkeys(VERBS, np.ones(len(batch.rows), bool))
        active = self._holds(batch.finished_s)
        active[batch.sent.owners[self._holds(batch.sent.starts_s)]] = True
        return {"sent": active, "generated": self._holds(batch.generated_s)}

    def _holds(self, times_s: Floats) -> np.ndarray:
        times_s = times_s + TOLERANCE_S
        return (times_s >= (self.start_s or 0)) & (times_s < (self.end_s or math.inf))

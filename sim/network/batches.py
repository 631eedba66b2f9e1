"""How the measured frames are shared out into batches, from which intervals come."""

from dataclasses import dataclass

from sim.scenario.schema import Settings

BATCHES = 32
_FIRST_STAGE = 4 * BATCHES


@dataclass(frozen=True)
class BatchPlan:
    """A run of known length is cut into 32 stretches, one for each batch.

    A run under a stop rule goes in stages that each double its length. Every stage is cut into 32
    stretches, and stretch i joins batch i. So a frame's batch is known before the run's length is.
    """

    warmup: int
    frames: int
    staged: bool

    @classmethod
    def of(cls, settings: Settings) -> "BatchPlan":
        frames, stop = settings.frames(settings.duration), settings.stop
        staged = bool(stop.lost_packets or stop.precision) and frames > _FIRST_STAGE
        return cls(settings.frames(settings.warmup), frames, staged)

    def batch(self, frame: int) -> int:
        """Return the batch of a frame, which is counted from the start of the warm-up."""
        at = frame - self.warmup
        if not 0 <= at < self.frames:
            return frame % BATCHES
        if not self.staged:
            return at * BATCHES // self.frames
        if at < _FIRST_STAGE:
            return at * BATCHES // _FIRST_STAGE
        stage = 1 << at.bit_length() - 1
        return (at - stage) * BATCHES // stage

    def may_stop(self, measured: int) -> bool:
        """Return whether every batch has frames once `measured` are done."""
        return self.staged and measured >= _FIRST_STAGE
